"""A guess that changes a number is confirmed by the data, or refused. All figures are invented."""

import io
import sys
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from behavioral_seir.series import incomplete_tail, load_deaths, same_place
from behavioral_seir.spec.errors import InputError

DAYS = pd.date_range("2020-10-01", periods=70)
SATURDAYS = pd.date_range("2020-10-03", periods=14, freq="7D")


def wave(peak, seed=0, size=70):
    shape = 0.1 + np.exp(-(np.linspace(-2.5, 2.5, size) ** 2))
    return np.random.default_rng(seed).poisson(peak * shape)


A, B, C = wave(60, 1), wave(25, 2), wave(10, 3)
WEEKS = wave(400, 4, 14)
ALL = int((A + B + C).sum())


def stacked(heading, series, counts="new_deaths", **columns):
    frames = [
        pd.DataFrame({"date": DAYS, **columns, heading: label, counts: values})
        for label, values in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def daily(heading, values):
    return pd.DataFrame({"date": pd.date_range(DAYS[0], periods=len(values)), heading: values})


def weekly(heading, values):
    dates = pd.date_range(SATURDAYS[0], periods=len(values), freq="7D")
    return pd.DataFrame({"date": dates, heading: values})


def refused(message, source, **options):
    with pytest.raises(InputError, match=message):
        load_deaths(source, **options)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="figures.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


# Sums


@pytest.mark.parametrize("whole", ["", "Total", "All regions", "Gesamt", "Norvia", "Total Norvia"])
@pytest.mark.parametrize("region", ["all", "Norvia"])
def test_a_whole_is_not_added_to_its_parts(whole, region):
    parts = {"North": A, whole: A + B + C, "South": B, "East": C}
    deaths = load_deaths(stacked("Region", parts, country="Norvia"), region=region)
    assert (deaths.total, deaths.region) == (ALL, "Norvia")


def test_a_column_of_row_kinds_is_no_place():
    table = stacked("RegionName", {"": A + B + C, "North": A, "South": B}, CountryName="Norvia")
    table["Jurisdiction"] = np.where(table["RegionName"] == "", "NAT_TOTAL", "STATE_TOTAL")
    assert load_deaths(table, region="Norvia").total == ALL
    assert load_deaths(table[:70]).region == "Norvia"
    assert load_deaths(table, region="South").total == B.sum()


def test_a_whole_that_exceeds_its_parts_is_refused_unless_it_is_their_country():
    parts = {"North": A, "South": B, "East": C}
    whole = A + B + C + wave(2, 9)
    refused("twice", stacked("area", {**parts, "Norvia": whole}), region="all")
    deaths = load_deaths(stacked("area", {**parts, "Spain": whole}), region="all")
    assert (deaths.total, deaths.region) == (whole.sum(), "Spain")


def test_subtotals_and_unknown_parts():
    north = stacked("county", {"": A + B, "Hill": A, "Lake": B}, country="Norvia", state="North")
    south = stacked("county", {"Bay": C}, country="Norvia", state="South")
    assert load_deaths(pd.concat([north, south]), region="Norvia").total == ALL
    assert load_deaths(stacked("region", {"N": A, "S": B, "": C}), region="all").total == ALL
    refused("twice", stacked("region", {"N": A, "Total N": A, "S": 3 * B}), region="all")
    refused("overlap", stacked("location", {"Europe": A, "Italy": B, "Peru": C}), region="all")


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Sex", ("Male", "Female", "All Sexes")),
        ("sexo", ("H", "M", "Ambos sexos")),
        ("Geschlecht", ("m", "w", "insgesamt")),
        ("sex", ("M", "F", "T")),
        ("sexe", (1, 2, 0)),
        ("age_group", ("0-64", "65-130", "0-130")),
        ("Altersgruppe", ("00-59", "60+", "00+")),
        ("cl_age90", (59, 90, 0)),
        ("age", ("young", "old", "")),
        ("stratum", ("x", "y", "z")),
    ],
)
@pytest.mark.parametrize("duplicates", [None, "sum"])
def test_total_rows_among_groups(heading, labels, duplicates):
    table = stacked(heading, dict(zip(labels, (A, B, A + B), strict=True)))
    assert load_deaths(table.sample(frac=1, random_state=0), duplicates=duplicates).total == sum(
        A + B
    )


def test_groups_are_added_only_when_asked_and_when_they_do_not_overlap():
    table = stacked("age", {"0-64": B, "65+": A, "unknown": C})
    refused(r"^(?!.*first).*--duplicates sum", table)
    assert load_deaths(table, duplicates="sum").total == ALL
    refused("overlap", stacked("age", {"0-17": C, "0-64": B, "65+": A}), duplicates="sum")
    refused("same people", stacked("source", {"ministry": A, "registry": B}), duplicates="sum")
    refused(r"^(?!.*sum).*--duplicates first", pd.concat([daily("deaths", A)] * 2))


@pytest.mark.parametrize(("order", "latest"), [(1, "last"), (-1, "first")])
def test_releases_are_never_added(order, latest):
    table = stacked("as_of", {"2021-01-01": B, "2021-02-01": A})[::order]
    for duplicates in (None, "sum"):
        assert load_deaths(table, duplicates=duplicates).total == A.sum()
        issued = table.rename(columns={"as_of": "issued"})
        refused(f"--duplicates {latest}", issued, duplicates=duplicates)
    assert load_deaths(table, duplicates=latest).total == A.sum()


@pytest.mark.parametrize("heading", ["denominazione_regione", "Bundesland", "CCAA", "unit"])
def test_a_region_is_never_ignored(heading):
    table = stacked(heading, {"Alta": A, "Bassa": B})
    assert load_deaths(table, region="Bassa", duplicates="sum").total == B.sum()
    refused("--region-column", table, region="Costa", duplicates="sum")


def test_the_sum_of_all_regions_has_a_name_that_finds_it_again():
    table = stacked("region", {"North": A, "South": B, "East": C})
    refused("--region all", table)
    deaths = load_deaths(table, region="all")
    assert (deaths.total, deaths.region) == (ALL, "East + North + South")
    assert load_deaths(table, region=deaths.region).total == ALL
    assert load_deaths(daily("deaths", A), region="all").region is None


@pytest.mark.parametrize(
    ("heading", "sizes", "population"),
    [
        ("age", (9e6, 1e6), 1e7),
        ("age", (8e6, 8e6), 8e6),
        ("province", (9e6, 1e6), 1e7),
        ("province", (8e6, 8e6), None),
    ],
)
def test_the_population_of_a_sum(heading, sizes, population):
    table = stacked(heading, {"a": A, "b": B}).assign(population=np.repeat(sizes, 70))
    assert load_deaths(table, duplicates="sum").population == population


# Totals or new counts


@pytest.mark.parametrize(
    "values",
    [
        [9] * 130,
        [9] * 20,
        [0] * 30 + [1] * 100,
        [3] * 60 + [2] + [3] * 70,
        [0, 1, 6, 1, 2, 3, 5, 5, 6, 8],
    ],
)
def test_a_quiet_total_is_not_summed(values):
    refused("--cumulative", daily("deaths", values))


@pytest.mark.parametrize("slip", [0, 400])
def test_a_long_total_with_a_slip(slip):
    total = np.arange(150) // 12
    total[40] = slip
    assert load_deaths(daily("deaths", total)).total == 12


@pytest.mark.parametrize("heading", ["week_start", "Week commencing", "start_date"])
def test_a_total_beside_first_days(heading):
    total = np.r_[0, wave(400, 5, 21).cumsum()]
    deaths = load_deaths(weekly("deaths", total).rename(columns={"date": heading}))
    assert (deaths.total, deaths.start[0]) == (total[-1], np.datetime64("2020-10-03"))


def test_totals_with_both_ends_of_their_periods():
    table = weekly("deaths", WEEKS.cumsum())
    table.insert(0, "start", SATURDAYS - pd.Timedelta(days=6))
    refused("--cumulative", table)
    since = table.assign(start="2020-09-27").rename(columns={"date": "end"})
    assert load_deaths(since).counts.tolist() == WEEKS.tolist()


@pytest.mark.parametrize("heading", ["Total deaths", "deaths_total", "totale_decessi"])
@pytest.mark.parametrize("values", [WEEKS, WEEKS[:9], [0, 1, 0, 0, 2, 0, 1, 0]])
def test_new_counts_headed_total(heading, values):
    refused("--no-cumulative", weekly(heading, values))
    assert load_deaths(weekly(heading, values), cumulative=False).total == sum(values)


@pytest.mark.parametrize(
    "heading",
    [
        "Weekly deaths",
        "deaths_7d",
        "deaths last 14 days",
        "Todesfälle 7 Tage",
        "deaths_7day_avg",
        "rolling_deaths",
        "deaths",
        "new_deaths",
    ],
)
def test_rolling_sums_on_daily_rows(heading):
    table = daily(heading, np.convolve(A, np.ones(7, int))[:70])
    for options in ({}, {"deaths_column": heading}, {"cumulative": False}):
        refused(heading, table, **options)


def test_windows_that_do_not_overlap_and_counts_that_are_merely_smooth():
    assert load_deaths(weekly("deaths_7d", WEEKS)).total == WEEKS.sum()
    padded = np.kron(WEEKS, [0, 0, 0, 0, 0, 0, 1])
    assert load_deaths(daily("weekly_deaths", padded)).total == WEEKS.sum()
    assert load_deaths(daily("deaths within 28 days", A)).total == A.sum()
    for size in range(40, 400, 24):
        for peak in (8, 90, 3000):
            smooth = np.rint(peak * np.exp(-(np.linspace(-2.5, 2, size) ** 2))).astype(int)
            for values in (smooth, wave(peak, size, size)):
                assert load_deaths(daily("new_deaths", values)).total == values.sum()


# The wrong column


@pytest.mark.parametrize(
    "other",
    [
        "non_covid_deaths",
        "NonCovidDeaths",
        "Deaths not involving COVID-19",
        "all_cause_deaths",
        "deaths (all causes)",
        "other_deaths",
        "cancer_deaths",
        "flu_deaths",
    ],
)
def test_other_causes(other):
    table = weekly(other, WEEKS + 4000)
    refused("--deaths-column", table)
    assert load_deaths(table.assign(deaths=WEEKS)).total == WEEKS.sum()


def test_a_part_of_the_deaths_is_not_preferred_for_saying_covid():
    refused("--deaths-column", daily("deaths", A).assign(covid_deaths_in_care_homes=C))
    assert load_deaths(daily("deaths", A + 900).assign(covid_deaths=A)).total == A.sum()


def test_causes_in_rows():
    table = stacked("cause", {"All causes": A + 900, "COVID-19": A, "Cancer": B})
    assert load_deaths(table, duplicates="sum").total == A.sum()
    assert load_deaths(table, deaths_column="Cancer").total == B.sum()
    refused("All causes", table[:70])


@pytest.mark.parametrize("heading", ["signal", "indicator", "what"])
@pytest.mark.parametrize("label", ["confirmed_incidence_num", "Hospital admissions", "casos"])
def test_a_value_is_what_the_table_says(heading, label):
    table = stacked(heading, {label: A, "deaths_incidence_num": C}, "value")
    refused(rf"^(?!.*--deaths-column).*{label}", table[:70])
    assert load_deaths(table).total == C.sum()


def test_a_file_named_for_cases(saved):
    refused("counts cases", saved("Country,3/12/21,3/13/21\nNorvia,1,5\n", "confirmed_global.csv"))


@pytest.mark.parametrize("stamp", ["date", "Date_of_report", "downloaded", "Datenstand"])
def test_the_date_of_the_download(stamp):
    table = pd.DataFrame({stamp: "2021-01-05 10:00", "Meldedatum": DAYS, "deaths": A})
    assert load_deaths(table, duplicates="sum").end.tolist() == list(DAYS.date)


@pytest.mark.parametrize(
    "heading",
    [
        "week_start_date",
        "WeekStart",
        "week beginning",
        "w/c",
        "first_day_of_week",
        "Wochenbeginn",
        "semaine_début",
        "inicio_semana",
        "Week of",
        "period_start",
        "week",
    ],
)
def test_a_week_dated_by_its_first_day(heading):
    mondays = SATURDAYS + pd.Timedelta(days=2)
    deaths = load_deaths(pd.DataFrame({heading: mondays, "deaths": WEEKS}))
    assert (deaths.start.tolist(), set(deaths.lengths)) == (list(mondays.date), {7})


# Numbers


@pytest.mark.parametrize("code", [999, 9999, 99999, 999999, 8888, -1, -9, -99, -999, -9999])
@pytest.mark.parametrize("rows", [[30, 35], list(range(60, 70))])
def test_codes_for_missing(code, rows):
    new, total = A.copy(), A.cumsum() // 10
    new[rows] = total[rows] = code
    deaths = load_deaths(daily("new_deaths", new))
    assert deaths.total == np.delete(A, rows).sum()
    assert any(f"{code} as a code" in note for note in deaths.notes)
    known = np.delete(total, rows)
    assert load_deaths(daily("cumulative_deaths", total)).total == known[-1] - known[0]


def test_real_numbers_that_look_like_codes():
    assert load_deaths(daily("total_deaths", [9990, 9999, 9999, 9999, 10004])).total == 14
    assert load_deaths(daily("new_deaths", [950, 999, 1010, 999, 99])).total == 4057
    assert load_deaths(daily("new_deaths", [3, 0, -1, 2, 0, -1, 4])).total == 7
    refused("9999", daily("new_deaths", [8000, 9999, 8200, 9999, 9999, 7900]))


@pytest.mark.parametrize(
    ("sep", "cells"),
    [
        (";", ["9,000", "9,143", "11,571", "8,429"]),
        (";", ["9.000", "9.143", "11.571", "8.429"]),
        (",", ['"9,000"', '"9,143"', '"11,571"', '"8,429"']),
        (";", ["1,234", "2,071", "1,902", "1,555"]),
        ("\t", ["1.234", "2.071", "1.902", "1.555"]),
        (";", ["9", "9.125", "8.375", "7.625"]),
    ],
)
def test_three_decimals_are_not_thousands(sep, cells, saved):
    rows = [f"{day:%F}{sep}{cell}\n" for day, cell in zip(DAYS, cells, strict=False)]
    refused("whole", saved(f"date{sep}new_deaths\n" + "".join(rows)))


# Ordinary files


@pytest.mark.parametrize(
    ("columns", "first", "last"),
    [
        ({"Datum": ["2020-W52", "2020-W53", "2021-W01"]}, "2020-12-21", "2021-01-10"),
        ({"year_week": ["2020-52", "2020-53", "2021-01"]}, "2020-12-21", "2021-01-10"),
        ({"Zeit": ["KW 52/2020", "KW 53/2020", "KW 1/2021"]}, "2020-12-21", "2021-01-10"),
        ({"Jahr": [2020, 2020, 2021], "Woche": [52, 53, 1]}, "2020-12-21", "2021-01-10"),
        ({"week": [52, 53, 1], "year": [2020.0, 2020.0, 2021.0]}, "2020-12-21", "2021-01-10"),
        ({"MMWR Year": [2020, 2020, 2021], "MMWR Week": [52, 53, 1]}, "2020-12-20", "2021-01-09"),
        ({"mmwr_week": ["2020-W52", "2020-W53", "2021-W01"]}, "2020-12-20", "2021-01-09"),
        ({"epiweek": [202052, 202053, 202101]}, "2020-12-20", "2021-01-09"),
        ({"year": [2014, 2014, 2015], "week": [52, 53, 1]}, "2014-12-21", "2015-01-10"),
        ({"week": ["2020w51", "2020w52", "2021w1"]}, "2020-12-16", "2021-01-07"),
        ({"year": 2021, "month": [2, 3, 3], "day": [28, 1, 2]}, "2021-02-28", "2021-03-02"),
        ({"día": [28, 1, 2], "mes": [2, 3, 3], "año": 21}, "2021-02-28", "2021-03-02"),
        (
            {"Year": 2021, "Month": ["Feb", "Mar", "Mar"], "Day": [28, 1, 2]},
            "2021-02-28",
            "2021-03-02",
        ),
    ],
)
def test_dates_in_other_forms(columns, first, last, saved):
    table = pd.DataFrame({**columns, "deaths": [50, 70, 60], "updated": "2022-01-01"})
    for source in (table, saved(table.to_csv(index=False))):
        deaths = load_deaths(source)
        assert (str(deaths.start[0]), str(deaths.end[-1]), deaths.total) == (first, last, 180)
        assert deaths.lengths.sum() == (pd.Timestamp(last) - pd.Timestamp(first)).days + 1


def test_weeks_of_an_unclear_calendar():
    refused("mmwr_week", pd.DataFrame({"year": 2015, "week": [5, 6], "deaths": [4, 2]}))
    refused("week 53 of 2021", pd.DataFrame({"year": 2021, "iso_week": [52, 53], "deaths": [4, 2]}))


@pytest.mark.parametrize(
    ("code", "name"), [("location", "location_name"), ("region", "state"), ("cod_ccaa", "ccaa")]
)
def test_a_name_beside_its_code(code, name):
    table = stacked(code, {71: A, 72: B})
    table[name] = table[code].map({71: "East", 72: "West"})
    for region in ("West", "72"):
        deaths = load_deaths(table, region=region)
        assert (deaths.total, deaths.region) == (B.sum(), "West")


@pytest.mark.parametrize("label", ["Uppgift saknas", "unknown", "NA", "?", "9999-12-31"])
def test_a_row_of_unknown_date(label, saved):
    deaths = load_deaths(saved(daily("deaths", A).to_csv(index=False) + f"{label},6\n"))
    assert deaths.total == A.sum()
    assert any(label in note for note in deaths.notes)


def test_missing_rows():
    sparse = wave(1, 6)
    sparse[[0, -1]] = 1
    table = daily("deaths", sparse).query("deaths > 0")
    assert any("--missing-rows zero" in note for note in load_deaths(table).notes)
    assert load_deaths(table, missing_rows="zero", repair=False).counts.tolist() == list(sparse)
    weeks = weekly("deaths", [3, 0, 1, 4, 0, 2, 1]).query("deaths > 0")
    assert load_deaths(weeks, missing_rows="zero").lengths.tolist() == [7] * 7
    parts = stacked("region", {"North": A, "South": sparse}).query("new_deaths > 0")
    assert load_deaths(parts, region="all", missing_rows="zero").total == sum(A + sparse)


def test_line_lists(saved):
    people = pd.DataFrame({"id": range(C.sum()), "date_of_death": DAYS.repeat(C)})
    people["onset"] = people["date_of_death"] - pd.Timedelta(days=19)
    people["sex"] = np.resize(["F", "M", ""], len(people))
    refused("--line-list", people)
    for columns in (list(people), ["date_of_death"], ["sex", "onset", "date_of_death"]):
        path = saved(people[columns].to_csv(index=False))
        deaths = load_deaths(path, line_list=True, repair=False)
        assert deaths.counts.tolist() == np.trim_zeros(C).tolist()
    refused("--date-column", people[["onset", "sex"]], line_list=True)
    cases = pd.DataFrame({"date": DAYS.repeat(2), "outcome": ["died", "recovered"] * 70})
    refused("outcome", cases, line_list=True)
    refused("holds counts", stacked("sex", {"F": A, "M": B}), line_list=True)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def test_other_formats(saved, tmp_path, monkeypatch):
    table = daily("deaths", A)
    text = table.to_csv(index=False)
    paths = [saved(zipped(a_csv=text, readme_txt="About"), "a.zip")]
    for version in (114, 118):
        paths.append(tmp_path / f"{version}.dta")
        table.to_stata(paths[-1], convert_dates={"date": "td"}, version=version)
    for path in paths:
        assert load_deaths(path).counts.tolist() == A.tolist()
    refused("a.csv, b.csv", saved(zipped(a_csv=text, b_csv=text)))
    refused("Stata", saved(paths[-1].read_bytes()[:300]))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    refused(r"\[parquet\]", saved(b"PAR1\0"))


def test_parquet(saved):
    pytest.importorskip("pyarrow")
    content = daily("deaths", A).set_index("date").to_parquet()
    assert load_deaths(saved(content)).counts.tolist() == A.tolist()
    refused("damaged", saved(content[:300]))


def test_stata_weeks(tmp_path):
    table = pd.DataFrame({"t": pd.to_datetime(["2020-12-23", "2021-01-01"]), "deaths": [9, 4]})
    table.to_stata(tmp_path / "a.dta", convert_dates={"t": "tw"}, write_index=False)
    deaths = load_deaths(tmp_path / "a.dta")
    assert (deaths.start[0], deaths.lengths.tolist()) == (np.datetime64("2020-12-23"), [9, 7])


# Places


@pytest.mark.parametrize(
    "heading", ["stato", "Pays", "país", "Land", "kraj", "country_code", "ISO3", "geo", "whatever"]
)
def test_a_file_names_its_place(heading):
    for label, place in (("ITA", "Italy"), ("Deutschland", "Germany"), ("USA", "United States")):
        region = load_deaths(daily("deaths", A).assign(**{heading: label})).region
        assert same_place(region, place)
        assert same_place(region, "United States") == (label == "USA")
    refused("Unknown region", daily("deaths", A).assign(**{heading: "ITA"}), region="Spain")


def test_codes_are_read_by_their_column():
    assert load_deaths(daily("deaths", A).assign(iso_numeric=840)).region == "United States"
    assert load_deaths(daily("deaths", A).assign(fips="04")).region == "Arizona"
    countries = stacked("country_code", {"AZ": A, "IT": B})
    assert load_deaths(countries, region="Italy").total == B.sum()
    refused("Unknown region", countries, region="Arizona")
    assert load_deaths(stacked("state", {"AZ": A, "VT": B}), region="Arizona").total == A.sum()
    refused("Gabon or Georgia", stacked("country", {"Gabon": A, "Georgia": B}), region="GA")


def test_same_place_by_code():
    assert all(same_place(name, "United States") for name in ("840", "usa", "États-Unis"))
    assert same_place("IT", "ITA") and same_place("4", "Arizona")
    assert not same_place("Canada", "California") and not same_place("004", "Arizona")


# An incomplete tail


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([1000, 1040, 990, 1010, 1000, 980, 790, 560], 6),
        ([300, 400, 520, 650, 800, 900, 700, 420, 130], 6),
        ([900, 880, 910, 890, 900, 905, 300], 6),
        ([4000, 2800, 1960, 1370, 960, 670, 470, 330], None),
        ([9, 12, 8, 11, 10, 9, 6, 3], None),
        ([100, 200, 400, 700, 900, 1000, 950, 820], None),
    ],
)
def test_an_incomplete_tail(values, kept):
    deaths = load_deaths(weekly("new_deaths", values))
    assert incomplete_tail(deaths) == (kept and SATURDAYS[kept - 1].date())
    assert any("incomplete" in note for note in deaths.notes) == bool(kept)
    if kept:
        cut = load_deaths(weekly("new_deaths", values), until=incomplete_tail(deaths))
        assert not any("incomplete" in note for note in cut.notes)


def test_incomplete_days_are_told_from_weekends():
    level = np.random.default_rng(0).poisson(200, 67)
    assert incomplete_tail(load_deaths(daily("deaths", [*level, 120, 70, 25]))) == date(2020, 12, 6)
    rhythm = np.tile([200, 210, 190, 205, 195, 60, 25], 10)
    assert incomplete_tail(load_deaths(daily("deaths", rhythm))) is None


# Several guesses at once


def test_wholes_that_no_label_gives_away():
    parts = {"North": A, "South": B}
    table = stacked("RegionName", {"": A + B + C, **parts}, CountryName="Norvia")
    table["Jurisdiction"] = np.where(table["RegionName"] == "", "Federal", "Provincial")
    assert load_deaths(table, region="Norvia").total == ALL
    refused(
        "twice", stacked("region", {"Norvia": 2 * A, "North": A}, country="Norvia"), region="Norvia"
    )
    levels = stacked("areaName", {"Norvia": 3 * A, **parts})
    refused("levels", levels.assign(areaType=["nation"] * 70 + ["region"] * 140), region="all")
    shorter = stacked("area", {"Norvia": A + B + C, **parts, "East": C})[40:]
    assert load_deaths(shorter, region="all").total == (A + B + C)[40:].sum()


def test_a_sum_that_is_mostly_unknown():
    suppressed = np.where(C < 10, np.nan, C)
    refused("no count on", stacked("state", {"North": A, "South": suppressed}), region="all")


def test_a_total_of_all_causes_is_not_the_running_total_of_the_deaths():
    refused("total", weekly("total_deaths", wave(50, 1, 14) + 4000).assign(deaths=WEEKS))
    refused(
        "not their running total", weekly("total_deaths", range(4000, 4014)).assign(deaths=WEEKS)
    )
    refused("--cumulative", weekly("weekly_deaths", wave(400, 5, 30).cumsum()))


def test_second_columns_of_dates():
    table = daily("deaths", A).assign(week_start=DAYS - pd.to_timedelta(DAYS.day_of_week, "D"))
    assert load_deaths(table).counts.tolist() == A.tolist()
    fetched = pd.DataFrame({"date": np.repeat(["2021-01-01", "2021-01-08"], 70)})
    fetched = fetched.assign(date_of_death=[*DAYS, *DAYS], deaths=[*B, *A])
    for duplicates in (None, "sum", "last"):
        refused("--date-column", fetched, duplicates=duplicates)
    assert load_deaths(fetched, date_column="date_of_death", duplicates="last").total == A.sum()


def test_a_region_beside_columns_for_places_or_a_line_list():
    table = daily("North", A).assign(South=B)
    assert load_deaths(table, region="South").total == B.sum()
    refused("not the column for South", table, region="South", deaths_column="North")
    people = pd.DataFrame({"date": DAYS.repeat(3), "unit": ["Alta", "Bassa", "Bassa"] * 70})
    assert load_deaths(people, line_list=True, region="Bassa").total == 140
    refused("--region-column", people, line_list=True, region="Costa")
