"""The kinds of field, and the fields that several families have."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from behavioral_seir.spec.fields import MAX_DAYS, MAX_SUBSTEPS, Field
from behavioral_seir.spec.priors import LogNormal

Positive = partial(Field, above_low=True)
Seed = partial(Field, role="following")
Share = partial(Field, high=1.0)
Signed = partial(Field, low=-math.inf)
Date = partial(Field, kind="date")
Integer = partial(Field, kind="integer")
Number = partial(Field, kind="number")
Flag = partial(Field, kind="flag")
Text = partial(Field, kind="text")
Fraction = partial(Field, high=1.0, unit="a share, so that 0.005 is 0.5%")
Rate = partial(Field, usual=(0.02, 2.0), unit="a rate a day, so that 0.4 means 2.5 days")
Factor = partial(Field, unit="a factor, so that 0.35 is 35% and 1.5 is 50% more")


def switched_on(name: str, off: float = 0) -> tuple[str, Callable[[Any], bool]]:
    """For `acts_with`: the model's field of this name is not fixed at `off`."""
    return f"{name} other than {off:g}", lambda model: model[name] != off


WITH_WEDGE, WITH_SEASON, WITH_FATIGUE = (
    switched_on("wedge_scale"),
    switched_on("season_size"),
    switched_on("fatigue_size", 1),
)
LOGS = "in logarithms, so that 0.35 is about 30%"

SETTING = (
    Text("region", "the place that the model describes", None),
    Number(
        "population",
        "people in the region",
        None,
        low=100,
        high=1e11,
        usual=(2000, 1e10),
        unit="people, not thousands or millions",
    ),
    Date("start", "day 0", None),
    Integer("days", "days from the start to the horizon", None, low=1, high=MAX_DAYS),
    Text("data", "the built-in series to fit when none is given", None),
    Date("data_until", "the last date of that series to use", None),
    Integer("substeps", "solver steps a day; chosen by the model if unset", None, 1, MAX_SUBSTEPS),
)


def option(field: Field) -> Field:
    """A field that a model has only once it is given. Its default leaves the equations alone."""
    return replace(field, only=(f"{field.name} set", lambda model: field.name in model.given))


COUNTING = (  # of any series of counts
    Flag("weekday_effects", "whether reports depend on the day of the week", True),
    Integer("reporting_period", "days for which weekday effects and noise hold", 182, low=14),
    Number("noise_floor", "least relative noise of a week's reports, beyond Poisson", 0.05, high=1),
    Field(
        "report_noise",
        "further relative noise of a week's reports",
        LogNormal(0.07, 0.8),
        above_low=True,
        role="apart",
    ),
    Field(
        "stray_reports",
        "reports a day that are not of this epidemic",
        LogNormal(0.02, 1.0),
        role="apart",
    ),
)
_WITH_HOLIDAYS = ("holidays", lambda model: bool(model["holidays"]))
HOLIDAY_SIZES = (
    Field(
        "holiday_size",
        "roughly, the days' worth of reports that a typical holiday holds back",
        LogNormal(0.8, 0.6),
        only=_WITH_HOLIDAYS,
        role="apart",
    ),
    Field(
        "holiday_catch_up",
        "mean days until reports that a holiday held back are made",
        LogNormal(12.0, 0.5),
        low=0.1,
        only=_WITH_HOLIDAYS,
        role="apart",
    ),
)
TIMING = (  # of any series of counts
    option(Field("holidays", "days on which reporting slows", None, kind="calendar")),
    *HOLIDAY_SIZES,
    option(Number("late_delay", "mean days until a date's counts are in the series", 0.0, high=90)),
    option(Integer("cut_days", "days at the series' end that are not fitted", 0, high=365)),
    option(Flag("cut_incomplete", "whether an end that looks incomplete is not fitted", False)),
)
DRIFTING = (
    Integer("drift_step", "days between the steps of the drift", 91, low=7, high=3650),
    Number("drift_memory", "days for which a trend in the drift goes on", 0.0, high=3650),
)
_BASELINE = ("baseline_deaths set", lambda model: "baseline_deaths" in model.given)
REPORTING = (  # of the main series
    *COUNTING,
    *TIMING,
    option(
        Field(
            "drift",
            "standard deviation of a step in the log of reports for each modelled death",
            0.0,
            role="apart",
        )
    ),
    *(replace(each, only=("a drift", lambda model: "drift" in model.given)) for each in DRIFTING),
    option(
        Field(
            "reporting_lag", "mean days from an event to its report", 0.0, off_at=0, usual=(0, 90)
        )
    ),
    option(
        Field(
            "baseline_deaths",
            "ordinary deaths in the series, a year per 100,000 people",
            0.0,
            usual=(0, 10_000),
            role="apart",
        )
    ),
    Share(
        "baseline_season",
        "how far ordinary deaths rise above their mean at their peak, as a share of it",
        0.0,
        only=_BASELINE,
        role="apart",
    ),
    Date(
        "baseline_peak",
        "a date on which ordinary deaths peak",
        None,
        only=_BASELINE,
        acts_with=switched_on("baseline_season"),
    ),
)

WEDGE = (
    Field(
        "wedge_scale",
        "standard deviation of the wedge in log transmission",
        0.0,
        role="apart",
        usual=(0, 3),
        unit=LOGS,
    ),
    Integer(
        "wedge_step", "days between the wedge's knots", 28, low=1, high=365, acts_with=WITH_WEDGE
    ),
    Number(
        "wedge_memory",
        "days in which the wedge reverts by a factor e",
        60.0,
        1,
        3650,
        acts_with=WITH_WEDGE,
    ),
)

SEASON = (
    Signed(
        "season_size",
        "seasonalsize: fall in log transmission from peak to trough",
        0.0,
        usual=(-3, 3),
        unit=LOGS,
    ),
    Date(
        "season_peak",
        "a date on which transmission peaks",
        date(2020, 1, 26),
        acts_with=WITH_SEASON,
    ),
    Signed(
        "season_shift",
        "days by which the peak comes later than season_peak",
        0.0,
        acts_with=WITH_SEASON,
    ),
)


def mitigation_size(name: str) -> Field:
    """The parameter that a dated mitigation names as its size."""
    return Signed(name, "a mitigation's fall in log transmission", usual=(-3, 3), unit=LOGS)


R0 = Positive("r0", "beta / gamma: basic reproduction number at the seasonal peak", usual=(0.2, 30))
KAPPA = Field(
    "kappa",
    "kappa: fall in log transmission per unit of daily deaths per head",
    0.0,
    usual=(1000, 1e9),
    unit="per unit of daily deaths per head, not in thousands: at 250,000, "
    "three deaths a day in a million halve transmission",
)
RECOVERY = Rate("recovery_rate", "gamma: rate of leaving I, a day", 0.4, high=100, above_low=True)
FATALITY = Fraction(
    "fatality_rate", "share of infections that end in death", 0.005, above_low=True, usual=(0, 0.09)
)
ONE_POPULATION = "Everyone mixes alike and has the same risk of death. There are no ages."
