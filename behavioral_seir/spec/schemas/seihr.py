"""The fields of Atkeson's behavioral SEIHR model."""

from datetime import date
from typing import Any

from behavioral_seir.spec.fields import Field, Schema
from behavioral_seir.spec.priors import LogitNormal, LogNormal, Normal
from behavioral_seir.spec.schemas.common import (
    FATALITY,
    KAPPA,
    ONE_POPULATION,
    R0,
    RECOVERY,
    SEASON,
    WEDGE,
    WITH_FATIGUE,
    Date,
    Factor,
    Flag,
    Fraction,
    Integer,
    Number,
    Positive,
    Rate,
    Seed,
    Share,
    Signed,
    Text,
    option,
    switched_on,
)

_VACCINES = ("some vaccination", lambda model: model.vaccinates)
_SERIES = ("a vaccination series", lambda model: bool(model.coverage))
_NO_SERIES = ("no vaccination series", lambda model: not model.coverage)
_SEROLOGY = ("serology in the likelihood", lambda model: model["serology"])


def _remembers_risk(model: Any) -> bool:
    return model["risk_memory"] != 0 and model["behavior"] != "remembered"


SEIHR = Schema(
    fields=(
        R0,
        Seed("initial_exposed", "E(0): people exposed on day 0", above_low=True),
        Rate("incubation_rate", "sigma: rate of leaving E, a day", 0.425, high=100, above_low=True),
        RECOVERY,
        Field("delay", "1 / zeta: mean days in H, from recovery to death report", 30.0, low=0.01),
        option(Integer("delay_stages", "equal stages into which H is cut", 1, low=1, high=12)),
        FATALITY,
        Share(
            "hospital_fatality", "nu: share of those in H who die", 1.0, above_low=True, off_at=1
        ),
        KAPPA,
        Text(
            "behavior",
            "the rule that turns deaths into lower transmission",
            "exponential",
            choices=("exponential", "saturating", "remembered"),
        ),
        Positive(
            "saturation_power",
            "k in 1 / (1 + (kappa d)^k)",
            LogNormal(1.0, 0.4),
            only=("behavior = 'saturating'", lambda model: model["behavior"] == "saturating"),
        ),
        Field(
            "memory",
            "mean days for which deaths are remembered",
            LogNormal(14.0, 0.6),
            low=0.01,
            only=("behavior = 'remembered'", lambda model: model["behavior"] == "remembered"),
        ),
        option(
            Text(
                "reacts_to",
                "what people perceive as the risk",
                "deaths",
                choices=("deaths", "illness", "infections"),
            )
        ),
        Field(
            "risk_memory",
            "mean days for which the risk is remembered, under any rule",
            0.0,
            usual=(0, 730),
            off_at=0,
            only=(
                "another behavior than 'remembered', which has its own memory",
                lambda model: "risk_memory" in model.given and model["behavior"] != "remembered",
            ),
        ),
        Positive(
            "risk_learning",
            "mean days in which a rising risk is learned, if not those of risk_memory",
            usual=(0, 730),
            default=12.0,
            only=(
                "a risk_memory",
                lambda model: "risk_learning" in model.given and _remembers_risk(model),
            ),
        ),
        Factor(
            "fatigue_size",
            "fatiguesize: kappa after fatigue, as a share of kappa before",
            1.0,
            usual=(0, 8),
        ),
        Date(
            "fatigue_date",
            "fatiguemean: when fatigue is half complete",
            date(2020, 11, 26),
            acts_with=WITH_FATIGUE,
        ),
        Signed(
            "fatigue_shift",
            "days by which that comes later than fatigue_date",
            0.0,
            acts_with=WITH_FATIGUE,
        ),
        Positive(
            "fatigue_width",
            "fatiguesig: standard deviation of the change, in days",
            15.0,
            acts_with=WITH_FATIGUE,
        ),
        option(
            Field(
                "exposure_spread",
                "standard deviation of people's exposure, over its mean",
                0.0,
                off_at=0,
                usual=(0, 10),
            )
        ),
        Positive(
            "exposure_memory",
            "mean days for which a person's exposure stays as it is",
            365.0,
            only=("exposure_spread set", lambda model: "exposure_spread" in model.given),
            acts_with=switched_on("exposure_spread"),
        ),
        *SEASON,
        Date(
            "vaccination_start",
            "when vaccines first protect",
            date(2021, 1, 1),
            acts_with=_VACCINES,
        ),
        Fraction(
            "vaccination_rate",
            "lambda: share of S protected, a day",
            0.0,
            only=_NO_SERIES,
            usual=(0, 0.09),
        ),
        Share(
            "vaccine_effectiveness",
            "share of the vaccinated who are protected",
            LogitNormal(0.85, 0.6),
            only=_SERIES,
            awaits_data=True,
        ),
        Integer(
            "vaccination_lag",
            "days from a dose in a series to protection",
            21,
            high=365,
            only=_SERIES,
            awaits_data=True,
        ),
        Factor(
            "vaccination_pace",
            "factor on the rate of vaccination, for scenarios",
            1.0,
            usual=(0, 15),
            acts_with=_VACCINES,
        ),
        Share(
            "waning_rate",
            "xi: rate at which immunity is lost, a day",
            0.0,
            usual=(0, 0.05),
            unit="a rate a day, so that 0.001 means about three years",
        ),
        *WEDGE,
        Flag("variant_shares", "whether variant counts enter the likelihood", False),
        Number(
            "variant_noise",
            "noise in a variant's log odds, beyond binomial",
            0.5,
            acts_with=("variant counts", lambda model: model["variant_shares"]),
        ),
        Flag("serology", "whether seroprevalence enters the likelihood", False),
        Signed(
            "serology_bias",
            "log odds of antibodies from infection, those surveyed against everyone",
            Normal(0.0, 0.3),
            only=_SEROLOGY,
            awaits_data=True,
        ),
    ),
    key_parameters=("r0", "delay", "fatality_rate", "wedge_scale"),
    described_as="a behavioral SEIHR model, in which transmission falls as deaths rise "
    "(Atkeson 2021a; Atkeson 2021b; Atkeson 2023)",
    assumptions=(ONE_POPULATION,),
    member="strain",
    member_fields=(
        Factor(
            "advantage",
            "transmissibility, relative to the strain before",
            above_low=True,
            usual=(0.2, 8),
        ),
        Date("arrival", "when the strain is first seeded"),
        Signed("shift", "days by which it comes later than its arrival date", 0.0),
        Seed("seed", "people who bring the strain in", 0.0, off_at=0),
        Seed(
            "seed_share",
            "or, roughly, the share of infections that turn into it",
            0.0,
            high=1.0,
            off_at=0,
        ),
        Integer("seed_days", "days over which the seeding is spread", 1, low=1, high=365),
        Factor("severity", "fatality rate, relative to fatality_rate", 1.0, usual=(0, 8)),
        Share(
            "breakthrough",
            "nu_O: infection of the immune, relative to the susceptible",
            0.0,
            off_at=0,
        ),
        Factor(
            "breakthrough_severity",
            "fatality of those infections, relative to others",
            1.0,
            usual=(0, 1.5),
        ),
    ),
)

SEIHR_FIELDS = {each.name: each for each in SEIHR.fields}
