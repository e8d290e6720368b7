"""The fields of the model with avoidance by age."""

from datetime import date

from behavioral_seir.spec.fields import Field, Schema
from behavioral_seir.spec.schemas.common import (
    RECOVERY,
    Date,
    Integer,
    Number,
    Positive,
    Seed,
    Share,
    switched_on,
)

_LOCKDOWN = switched_on("avoidance_floor")

AGE = Schema(
    fields=(
        Positive("transmission_rate", "beta: infections a day from one infectious person"),
        RECOVERY,
        Seed("initial_exposed", "E(0): people exposed on day 0"),
        Seed("initial_infectious", "I(0): people infectious on day 0"),
        Field(
            "infection_cost",
            "mu: weight of the risk of death against avoidance's cost",
            0.0,
            off_at=0,
        ),
        Positive(
            "avoidance_curvature",
            "theta: power in the cost of avoidance",
            4.0,
            low=1.0,
            acts_with=switched_on("infection_cost"),
        ),
        Share("avoidance_floor", "least avoidance, during a lockdown", 0.0),
        Date(
            "lockdown_start",
            "when the floor starts to hold",
            date(2020, 3, 22),
            acts_with=_LOCKDOWN,
        ),
        Date("lockdown_end", "when it stops", date(2100, 1, 1), acts_with=_LOCKDOWN),
        Date("cases_counted_on", "the date of the groups' observed cases", None),
    ),
    counted="cases",
    described_as="an SEIR model by age with endogenous avoidance (Suwanprasert 2020)",
    member="group",
    member_fields=(
        Number("share", "share of the population", high=1.0, above_low=True),
        Positive("incubation_rate", "sigma_j: rate of leaving E, a day", high=100),
        Field("death_rate", "lambda_j: rate of death of the infectious, a day", high=100),
        Integer("cases", "cases observed in the group by cases_counted_on", 0),
    ),
)
