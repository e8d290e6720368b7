"""Reading deaths."""

from typing import Any

import numpy as np
import pandas as pd

from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.places import same_place
from behavioral_seir.series.repairs import repaired
from behavioral_seir.spec.files import bundled_folder

_FILES = {
    "us-daily": ("us_deaths_daily", "United States"),
    "us-weekly": ("us_deaths_weekly", "United States"),
    "uk-daily": ("uk_deaths_daily", "United Kingdom"),
    "italy-2020": ("italy_deaths_daily", "Italy"),
    "japan-2020": ("japan_deaths_daily", "Japan"),
    "arizona-2020": ("arizona_deaths_daily", "Arizona"),
}
BUILT_IN = {name: region for name, (_, region) in _FILES.items()}


def _read(name: str, region: str | None = None) -> pd.DataFrame:
    table = pd.read_csv(bundled_folder("data") / f"{name}.csv")
    if "date" in table:
        table["date"] = pd.to_datetime(table["date"])
    return table[[same_place(region, c) for c in table["country"]]] if region else table


def _counts(file: str, name: str, region: str) -> Deaths:
    table = _read(file)
    end = pd.to_datetime(table.iloc[:, 0]).to_numpy().astype("datetime64[D]")
    counts = table.iloc[:, 1].to_numpy()
    if "cumulative" in table.columns[1]:
        end, counts = end[1:], np.diff(counts)
    people = float(_read("populations").set_index("region")["population"][region])
    return Deaths(end - (6 if "weekly" in file else 0), end, counts, name, region, people)


def load_deaths(source: Any, *, repair: bool = True, **options: Any) -> Deaths:
    if isinstance(source, Deaths):
        return source
    return repaired(_counts(_FILES[source][0], source, _FILES[source][1]), thorough=repair)


def load_vaccination(
    source: Any, *, region: str | None = None, population: float | None = None
) -> pd.Series:
    table = _read("vaccination", region).set_index("date")
    people = (
        population
        or _read("populations").set_index("region")["population"][table["country"].iloc[0]]
    )
    return (table["people_vaccinated"] / people).rename("coverage")


def load_variants(source: Any, *, region: str | None = None) -> pd.DataFrame:
    return _read("variant_sequences", region).set_index("date").drop(columns="country")


def load_serology(source: Any) -> pd.DataFrame:
    table = _read("us_seroprevalence").rename(columns={"percent": "share"})
    table[["share", "lower", "upper"]] /= 100
    return table


def us_serology() -> pd.DataFrame:
    return load_serology("built-in")


def us_cases_march_2020() -> Deaths:
    return _counts("us_cases_march_2020", "us-cases-march-2020", "United States")


def us_cases_by_age() -> pd.Series:
    return _read("us_cases_by_age").set_index("age_group")["cases"]
