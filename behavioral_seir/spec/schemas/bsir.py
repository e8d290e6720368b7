"""The fields of the behavioral SIR model."""

from dataclasses import replace

from behavioral_seir.spec.fields import Field, Schema
from behavioral_seir.spec.schemas.common import (
    FATALITY,
    KAPPA,
    ONE_POPULATION,
    R0,
    RECOVERY,
    SEASON,
    WEDGE,
    Positive,
    Seed,
)

BSIR = Schema(
    fields=(
        R0,
        Seed("initial_infectious", "I(0): people infectious on day 0", above_low=True),
        Field("initial_removed", "R(0) + D(0): people recovered or dead on day 0", 0.0),
        replace(RECOVERY, default=0.2),
        FATALITY,
        KAPPA,
        Positive("activity_elasticity", "alpha: elasticity of transmission to activity", 2.0),
        *SEASON,
        *WEDGE,
    ),
    described_as="a behavioral SIR model (Atkeson, Kopecky and Zha 2021)",
    assumptions=(ONE_POPULATION,),
)
