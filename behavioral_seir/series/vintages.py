"""A series as it was published at several times."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.extraction import extract_counts
from behavioral_seir.series.kinds import Kind
from behavioral_seir.series.layouts import Options
from behavioral_seir.series.tables.reading import Source, read_table
from behavioral_seir.series.tables.releases import Releases, additions_in, releases_in
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError

RECENT, APART = 238, 7  # days: how far back earlier vintages are read, and how closely spaced
ONE_ROW_A_DATE = ("first", "last")  # values of `duplicates` that set vintages aside


def as_releases(source: Any, reading: Mapping[str, Any] | None = None) -> Any:
    """`Releases` for a file or a DataFrame that says when its rows came out, given its options.

    Any other source stays as it is.
    """
    day_first, duplicates = map((reading or {}).get, ("day_first", "duplicates"))
    if isinstance(source, Releases) or duplicates in ONE_ROW_A_DATE:
        return source
    try:
        table = read_table(source)
    except InputError:  # a name, say. Whoever reads it will say what is wrong, if anything is.
        return source
    return releases_in(table, day_first) or additions_in(table, day_first) or source


def extract_with_vintages(source: Source, table: Table, kind: Kind, options: Options) -> Deaths:
    """The counts in `table`, which was read from `source`: its latest vintage, if it has any."""
    releases = source if isinstance(source, Releases) else None
    if not releases and options.duplicates not in ONE_ROW_A_DATE:
        releases = releases_in(table, options.day_first)
    if not releases:
        return extract_counts(table, kind, options)

    def vintage(day: date) -> Deaths:
        if (key := (day, kind.name, options)) not in releases.read:
            own = replace(releases.table_of(day), signal=table.signal)
            releases.read[key] = replace(extract_counts(own, kind, options), as_of=day)
        return releases.read[key]

    days = _recent(list(releases.tables))
    latest, vintages, unread = vintage(days[-1]), [], []
    for day in days:
        try:
            vintages.append(vintage(day))
        except InputError:
            unread.append(str(day))
    notes = [f"These are the counts as of {days[-1]}, the last of {len(releases.tables)} vintages."]
    notes += [f"The vintages of {', '.join(unread)} could not be read."] * bool(unread)
    return replace(latest, notes=(*notes, *latest.notes), vintages=tuple(vintages))


def _recent(days: list[date]) -> list[date]:
    kept = [days[-1]]
    for day in reversed(days):
        if (kept[0] - day).days >= APART and (days[-1] - day).days <= RECENT:
            kept.insert(0, day)
    return kept
