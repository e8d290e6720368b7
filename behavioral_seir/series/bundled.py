"""The files that ship with the package."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from behavioral_seir.series.tables.places import same_place
from behavioral_seir.series.tables.reading import Source, read_table
from behavioral_seir.series.tables.regions import is_all
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import bundled_folder


class BundledSeries(NamedTuple):
    file: str
    region: str
    description: str
    population: float | None = None  # if not today's


SERIES = {
    "us-daily": BundledSeries(
        "us_deaths_daily",
        "United States",
        "United States, daily by date of report, to 2023-03-09 (JHU CSSE)",
    ),
    "us-weekly": BundledSeries(
        "us_deaths_weekly",
        "United States",
        "United States, death certificates by week of death, to 2023-09-30 (CDC NCHS)",
    ),
    "uk-daily": BundledSeries(
        "uk_deaths_daily",
        "United Kingdom",
        "United Kingdom, daily by date of death, to 2022-05-19 (UKHSA)",
    ),
    "italy-2020": BundledSeries(
        "italy_deaths_daily", "Italy", "Italy, daily by date of report, 2020 (JHU CSSE)"
    ),
    "japan-2020": BundledSeries(
        "japan_deaths_daily", "Japan", "Japan, daily by date of report, 2020 (JHU CSSE)"
    ),
    "arizona-2020": BundledSeries(
        "arizona_deaths_daily",
        "Arizona",
        "Arizona, daily by date of report, 2020 (The COVID Tracking Project)",
    ),
    "san-francisco-1918": BundledSeries(
        "san_francisco_1918_weekly",
        "San Francisco",
        "San Francisco, weekly influenza and pneumonia deaths, 1918-19 (UK Ministry of Health)",
        478_530,
    ),
}
US_SIGNALS = {"admissions": "us_hospital_admissions_weekly"}
BUILT_IN = {name: series.description for name, series in SERIES.items()}


def bundled_path(file: str) -> Path:
    return bundled_folder("data") / f"{file}.csv"


def is_built_in(source: Source) -> bool:
    return isinstance(source, str) and source == "built-in"


def table_or_bundled(source: Source, file: str, signal: str | None = None) -> Table:
    return read_table(bundled_path(file) if is_built_in(source) else source, signal)


def check_built_in_region(what: str, region: str | None) -> None:
    if region is not None and not is_all(region) and not same_place(region, "United States"):
        raise InputError(
            f"The built-in {what} is for the United States, not {region}. Give a file for {region}."
        )


def bundled_population(region: str | None) -> float | None:
    rows = pd.read_csv(bundled_path("populations")).itertuples(index=False)
    return next((float(people) for name, people in rows if same_place(name, region)), None)
