"""Observed data: the built-in series, users' files, and their checks and repairs."""

from behavioral_seir.series.bundled import BUILT_IN
from behavioral_seir.series.by_age import check_every_age, has_ages, load_by_age
from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.intervals import DAY
from behavioral_seir.series.loading import READING_OPTIONS, load_counts, load_deaths
from behavioral_seir.series.mobility import load_mobility
from behavioral_seir.series.repairs import repaired
from behavioral_seir.series.surveys import (
    load_serology,
    us_cases_by_age,
    us_cases_march_2020,
    us_serology,
)
from behavioral_seir.series.tables.place_columns import is_known_place
from behavioral_seir.series.tables.places import same_place
from behavioral_seir.series.tables.reading import Source
from behavioral_seir.series.tables.releases import Releases
from behavioral_seir.series.tails import incomplete_tail
from behavioral_seir.series.vaccination import load_vaccination
from behavioral_seir.series.variants import load_variants
from behavioral_seir.series.vintages import as_releases

__all__ = [
    "BUILT_IN",
    "DAY",
    "READING_OPTIONS",
    "Deaths",
    "Releases",
    "Source",
    "as_releases",
    "check_every_age",
    "has_ages",
    "incomplete_tail",
    "is_known_place",
    "load_by_age",
    "load_counts",
    "load_deaths",
    "load_mobility",
    "load_serology",
    "load_vaccination",
    "load_variants",
    "repaired",
    "same_place",
    "us_cases_by_age",
    "us_cases_march_2020",
    "us_serology",
]
