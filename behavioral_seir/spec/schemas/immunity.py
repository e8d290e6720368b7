"""The fields of the model with ages, doses and waning immunity."""

from dataclasses import replace
from datetime import date

from behavioral_seir.spec.fields import Field, Schema
from behavioral_seir.spec.schemas.common import (
    SEASON,
    WEDGE,
    Date,
    Factor,
    Flag,
    Fraction,
    Integer,
    Number,
    Positive,
    Share,
    Signed,
    Text,
    switched_on,
)
from behavioral_seir.spec.schemas.seihr import SEIHR_FIELDS

_REACTION = (
    *("kappa", "behavior", "saturation_power", "memory", "reacts_to", "risk_memory"),
    *("risk_learning", "fatigue_size", "fatigue_date", "fatigue_shift", "fatigue_width"),
)
_PROTECTIONS = tuple(
    Fraction(f"{era}{source}_against_{outcome}", f"protection {meaning}: {holder}{strains}", 0.0)
    for era, strains in (("", ""), ("escaped_", ", once a variant escapes"))
    for source, holder, outcomes in (
        ("vaccine", "the recently vaccinated", ("infection", "death")),
        ("waned_vaccine", "the vaccinated, after waning", ("infection", "death")),
        ("infection", "the recently infected", ("infection", "death")),
        ("waned_infection", "the infected, after waning", ("infection",)),
    )
    for outcome, meaning in (
        ("infection", "against infection"),
        ("death", "against death if infected"),
    )
    if outcome in outcomes
)

IMMUNITY = Schema(
    fields=(
        *(
            SEIHR_FIELDS[name]
            for name in ("r0", "initial_exposed", "incubation_rate", "recovery_rate")
        ),
        Share("assortativity", "share of contacts that are kept within one's own group", 0.35),
        Field("delay", "mean days from infection to death", 20.0, low=0.01),
        Integer("delay_stages", "equal stages of that delay; illness follows the first", 4, 1, 12),
        Factor("early_severity", "fatality on day 0, relative to later", 1.0, usual=(0, 8)),
        Number("learning_days", "days in which that excess fades by a factor e", 90.0, low=1),
        *(SEIHR_FIELDS[name] for name in _REACTION),
        *SEASON,
        *_PROTECTIONS,
        Field("vaccine_duration", "mean days until a dose wanes", 170.0, low=0.01),
        Field("infection_duration", "mean days until an infection wanes", 700.0, low=0.01),
        Field(
            "antibody_duration", "mean days until a laboratory's assay misses it", 700.0, low=0.01
        ),
        Text("vaccination", "the doses to use when none are given", None, choices=("built-in",)),
        SEIHR_FIELDS["vaccination_start"],
        replace(SEIHR_FIELDS["vaccination_lag"], default=14),
        Share("vaccination_pace", "share of all recorded doses that are given", 1.0),
        Factor("booster_pace", "factor on the boosters", 1.0, high=10),
        Signed(
            "age_priority", "who gets the doses: 1 oldest first, -1 all alike", 0.0, low=-1, high=1
        ),
        Share(
            "uptake", "share of each group that ends up vaccinated; 0 as recorded", 0.0, off_at=0
        ),
        Date("uptake_from", "from when", date(2021, 6, 1), acts_with=switched_on("uptake")),
        *WEDGE,
    ),
    described_as="an SEIR model by age and immune history, with the behavioral response of "
    "Atkeson 2023",
    member="group",
    member_fields=(
        Integer("first_age", "the youngest age in the group", high=110),
        Number("share", "share of the population", high=1.0, above_low=True),
        Positive("exposure", "contacts, relative to other groups", 1.0),
        Fraction("fatality_rate", "share of first infections that end in death", usual=(0, 0.4)),
    ),
    variant_fields=(
        Date("takeover", "when it is half of all infections"),
        Number("takeover_rate", "daily growth of its log odds", 0.1, above_low=True, high=10),
        Factor(
            "advantage", "transmissibility, relative to the variant before", 1.0, above_low=True
        ),
        Factor(
            "severity",
            "fatality of the oldest, relative to the variant before",
            1.0,
            above_low=True,
        ),
        Factor("severity_in_young", "further factor on that of the youngest", 1.0, above_low=True),
        Share("reset", "share of recent immunity that counts as waned against it", 0.0),
        Flag("escapes", "whether the escaped_ protections hold from it on", False),
    ),
    key_parameters=("r0", "delay", "wedge_scale"),
    assumptions=(
        "Variants take over on fixed dates, which are the same in every scenario.",
        "Within an age group, vaccines reach people whether or not they have been infected.",
    ),
)
