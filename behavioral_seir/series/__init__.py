"""Observed data: the built-in series, users' files, and their checks and repairs."""

from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.loading import (
    BUILT_IN,
    load_deaths,
    load_serology,
    load_vaccination,
    load_variants,
    us_cases_by_age,
    us_cases_march_2020,
    us_serology,
)
from behavioral_seir.series.places import same_place

__all__ = [
    "BUILT_IN",
    "Deaths",
    "load_deaths",
    "load_serology",
    "load_vaccination",
    "load_variants",
    "same_place",
    "us_cases_by_age",
    "us_cases_march_2020",
    "us_serology",
]
