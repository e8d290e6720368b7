"""The fields of each model family. The equations that use them are in `dynamics/`."""

from behavioral_seir.spec.schemas.age import AGE
from behavioral_seir.spec.schemas.bsir import BSIR
from behavioral_seir.spec.schemas.common import REPORTING, WEDGE
from behavioral_seir.spec.schemas.immunity import IMMUNITY
from behavioral_seir.spec.schemas.outbreak import OUTBREAK
from behavioral_seir.spec.schemas.seihr import SEIHR

# What shapes the reaction to risk, in any family.
BEHAVIORAL = (
    *("kappa", "fatigue_size", "fatigue_date", "fatigue_shift", "fatigue_width"),
    *("saturation_power", "memory", "risk_memory", "risk_learning"),
    *("infection_cost", "avoidance_curvature"),
)
# What matters only to a fit: `simulate` gives the same paths whatever these are.
FOR_FITTING = (
    *(each.name for each in (*REPORTING, *WEDGE)),
    *("data", "data_until", "substeps", "variant_shares", "variant_noise"),
    *("serology", "serology_bias"),
)

SCHEMAS = {"seihr": SEIHR, "bsir": BSIR, "age": AGE, "immunity": IMMUNITY, "outbreak": OUTBREAK}
