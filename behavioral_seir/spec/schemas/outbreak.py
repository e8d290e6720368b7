"""The fields of an epidemic of any disease: the SEIHR model's, with nothing of COVID-19's."""

import math
from dataclasses import replace
from typing import Any

from behavioral_seir.spec.fields import Field, Schema
from behavioral_seir.spec.priors import LogNormal
from behavioral_seir.spec.schemas.common import (
    FATALITY,
    KAPPA,
    ONE_POPULATION,
    Integer,
    Positive,
    option,
)
from behavioral_seir.spec.schemas.seihr import SEIHR, SEIHR_FIELDS

UNCHECKED_PEAK = 0.1  # roughly, the share of people infected in an epidemic's worst generation
# Kappa's 95% interval, as the deaths at which transmission halves over those at that peak: from a
# reaction that would hardly be noticed to one that stops an outbreak at once.
WEAKEST, STRONGEST = 10, 1e-4
UNSEEN_GENERATIONS = 3


def _scaled_kappa(model: Any) -> LogNormal | None:
    """It follows from what is stated of the disease, and never from the data."""
    fatality, generation = (model.centre(name) for name in ("fatality_rate", "generation_time"))
    if fatality is None or generation is None:
        return None
    peak = UNCHECKED_PEAK * fatality / generation
    median = math.log(2) / (peak * math.sqrt(WEAKEST * STRONGEST))
    return LogNormal(float(f"{median:.3g}"), round(math.log(WEAKEST / STRONGEST) / 3.92, 2))


def _lead_in(model: Any) -> int:
    unseen = UNSEEN_GENERATIONS * model.centre("generation_time")
    return round(unseen + model.centre("delay") + 3 * model.centre("reporting_lag"))


_OWN = (
    Positive(
        "generation_time",
        "mean days from an infection to those that it causes",
        None,
        low=0.1,
        usual=(1, 100),
        unit="days",
    ),
    Field("delay", "mean days from infection to death", None, 0.1, usual=(1, 200), unit="days"),
    Integer("delay_stages", "equal stages of that delay", 3, low=1, high=12),
    option(Integer("window", "days at the data's end that alone are fitted", None, low=35)),
    replace(
        FATALITY,
        meaning="share of infections that end in a reported death",
        default=None,
        usual=None,
    ),
    replace(KAPPA, default=None, derived=_scaled_kappa, usual=(1, 1e9)),
    *(
        replace(SEIHR_FIELDS[name], default=None)
        for name in ("fatigue_date", "season_peak", "vaccination_start")
    ),
)
_REPLACED = {"incubation_rate", "recovery_rate", "hospital_fatality", *(each.name for each in _OWN)}

OUTBREAK = Schema(
    fields=(*_OWN, *(each for each in SEIHR.fields if each.name not in _REPLACED)),
    key_parameters=(
        *("r0", "generation_time", "delay", "fatality_rate", "baseline_deaths", "wedge_scale"),
    ),
    assumptions=(
        ONE_POPULATION,
        "Nobody is immune at the start. The generation time, the delay to death and the fatality "
        "rate were stated beforehand, since deaths alone cannot identify them.",
    ),
    described_as="an SEIR model with the behavioral response of Atkeson 2021a",
    member=SEIHR.member,
    member_fields=SEIHR.member_fields,
    is_covid=False,
    lead_in=_lead_in,
)
