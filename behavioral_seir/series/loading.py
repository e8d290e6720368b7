"""`load_deaths` and `load_counts`: a built-in name, a file or a DataFrame, as checked counts."""

from dataclasses import replace
from datetime import date
from os.path import exists, expanduser

import pandas as pd

from behavioral_seir.series import bundled
from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.extraction import extract_counts, is_our_layout
from behavioral_seir.series.kinds import KINDS, kind_named
from behavioral_seir.series.layouts import Options
from behavioral_seir.series.repairs import repaired
from behavioral_seir.series.repeats import DUPLICATES
from behavioral_seir.series.tables.messages import option
from behavioral_seir.series.tables.places import same_place
from behavioral_seir.series.tables.reading import Source, read_table
from behavioral_seir.series.tables.regions import checked_population, is_all
from behavioral_seir.series.tails import with_tail_noted
from behavioral_seir.series.vintages import extract_with_vintages
from behavioral_seir.spec.errors import InputError, unknown_name

READING_OPTIONS = (
    *("region", "population", "until", "date_column", "deaths_column", "region_column"),
    *("cumulative", "day_first", "duplicates", "repair", "missing_rows", "line_list"),
)


def load_deaths(
    source: Source | Deaths,
    *,
    region: str | None = None,
    population: float | None = None,
    until: date | str | None = None,
    date_column: str | None = None,
    deaths_column: str | None = None,
    region_column: str | None = None,
    cumulative: bool | None = None,
    day_first: bool | None = None,
    duplicates: str | None = None,
    repair: bool = True,
    missing_rows: str | None = None,
    line_list: bool = False,
) -> Deaths:
    """Read deaths from a built-in name, a path, a DataFrame, or a Series indexed by date.

    Options left at None are worked out from the data, and an `InputError` names the one that is
    needed where the data is ambiguous. `duplicates` is "sum", "first" or "last". With
    `repair=False`, backlogs and days without a report stay as published; falls in a running total
    are reconciled in any case. `until` cuts the series before it is repaired, so nothing reported
    later reaches back into it. A `Deaths` is not repaired again.

    `region="all"` adds up every place. `missing_rows="zero"` says that a date without a row had no
    deaths, and `line_list=True` that each row is one death. Of a table with vintages, under
    `as_of`, the latest is read, and the others show a fit how its last counts will be revised.
    """
    population = checked_population(population)
    options = Options(
        region=region,
        date_column=date_column,
        column=deaths_column,
        region_column=region_column,
        cumulative=cumulative,
        day_first=day_first,
        duplicates=duplicates,
        missing_rows=missing_rows,
        line_list=line_list,
    )
    _check(options)
    if isinstance(source, Deaths):
        _check_region(source.source, source.region, region)
        deaths = source if until is None else source.until(until)
    else:
        built_in = isinstance(source, str) and source in bundled.SERIES
        if built_in:
            deaths = _built_in(str(source), options)
        else:
            deaths, repair = _from_user(source, options, repair)
        deaths = repaired(deaths if until is None else deaths.until(until), thorough=repair)
        deaths = deaths if built_in else with_tail_noted(deaths)
    if population is None or population == deaths.population:
        return deaths
    if population < deaths.total:
        raise InputError(
            f"{option('population')} is {population:,.0f}, fewer than the {deaths.total:,} deaths. "
            "Give it in people, not in thousands or millions."
        )
    return replace(deaths, population=population)


def load_counts(
    source: Source | Deaths,
    counted: str,
    *,
    region: str | None = None,
    column: str | None = None,
    date_column: str | None = None,
    region_column: str | None = None,
    cumulative: bool | None = None,
    day_first: bool | None = None,
    duplicates: str | None = None,
    missing_rows: str | None = None,
    line_list: bool = False,
) -> Deaths:
    """Read "admissions", "cases", or whatever else is `counted` under a heading with that word.

    The source and the options are those of `load_deaths`; "built-in" is the weekly admissions of
    the United States. The counts are as published and may be negative: see `repaired`.
    """
    options = Options(
        region=region,
        date_column=date_column,
        column=column,
        region_column=region_column,
        cumulative=cumulative,
        day_first=day_first,
        duplicates=duplicates,
        missing_rows=missing_rows,
        line_list=line_list,
    )
    _check(options, counted)
    if isinstance(source, Deaths):
        if source.counted not in ("deaths", counted) or source.source in bundled.SERIES:
            raise InputError(f"{source.source} counts {source.counted}. Give counts of {counted}.")
        _check_region(source.source, source.region, region)
        return _placed(replace(source, counted=counted), region)
    if isinstance(source, str) and source in bundled.SERIES:
        raise InputError(f"{source} counts deaths. Give a file of {counted}.")
    if bundled.is_built_in(source):
        return _built_in_signal(counted, options)
    if isinstance(source, pd.Series) and not isinstance(source.name, str):
        source = source.rename(counted)
    if isinstance(source, pd.Series) and column is None:
        options = replace(options, column=" ".join(str(source.name).split()))
    table = read_table(source, counted)
    return with_tail_noted(extract_with_vintages(source, table, kind_named(counted), options))


def _check(options: Options, signal: str | None = None) -> None:
    for keyword, valid in (("duplicates", DUPLICATES), ("missing_rows", ("zero",))):
        if (value := getattr(options, keyword)) not in (None, *valid):
            raise unknown_name(f"{option(keyword, signal)} value", value, valid)
    for keyword in ("cumulative", "day_first", "line_list"):
        if (value := getattr(options, keyword)) not in (None, True, False):
            raise InputError(f"{option(keyword, signal)} is true or false, not {value!r}.")


def _placed(counts: Deaths, region: str | None) -> Deaths:
    if counts.region or region is None or is_all(region):
        return counts
    note = f"The data names no place: taken to be {region}, as given."
    return replace(counts, region=region, notes=(*counts.notes, note))


def _built_in_signal(counted: str, options: Options) -> Deaths:
    if counted not in bundled.US_SIGNALS:
        raise InputError(f"There is no built-in series of {counted}. Give a file of them.")
    bundled.check_built_in_region(f"series of {counted}", options.region)
    table = read_table(bundled.bundled_path(bundled.US_SIGNALS[counted]), counted)
    counts = extract_counts(table, kind_named(counted), replace(options, region=None))
    return replace(counts, source="built-in", region="United States")


def _check_region(source: str, actual: str | None, wanted: str | None) -> None:
    if actual and wanted and not is_all(wanted) and not same_place(actual, str(wanted)):
        raise InputError(
            f"{source} is for {actual}, not {wanted}. Leave out {option('region')}, "
            "or give a file that has that region."
        )


def _built_in(name: str, options: Options) -> Deaths:
    file, region, _, people = bundled.SERIES[name]
    _check_region(name, region, options.region)
    table = read_table(bundled.bundled_path(file))
    deaths = extract_counts(table, KINDS["deaths"], replace(options, region=None))
    population = people or bundled.bundled_population(region)
    return replace(deaths, source=name, region=region, population=population)


def _from_user(source: Source, options: Options, repair: bool) -> tuple[Deaths, bool]:
    """The counts as published, and whether to repair them."""
    if isinstance(source, pd.Series) and not isinstance(source.name, str):
        source = source.rename("deaths")
    if isinstance(source, pd.Series) and options.column is None:
        options = replace(options, column=" ".join(str(source.name).split()))
    if isinstance(source, str) and not ("://" in source or exists(expanduser(source))):
        hint = unknown_name("built-in series", source, bundled.SERIES)
        raise InputError(f"There is no file '{source}'. {hint}")
    table = read_table(source)
    # What `Deaths.to_frame` writes has been repaired already, and must read back the same.
    ours = is_our_layout(table, KINDS["deaths"])
    if ours and repair:
        table.note("Intervals given as start, date, deaths are kept as they are.")
    return extract_with_vintages(source, table, KINDS["deaths"], options), repair and not ours
