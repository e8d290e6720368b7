"""Reports that a holiday holds back, and the catch-up that follows. None is lost.

    held(t)     = expected(t) (1 - exp(-size[k] SLUMP[t - date of holiday k]))
    reported(t) = expected(t) - held(t) + (held, delayed by a gamma distribution of shape 2)
    size[k]     = holiday_size exp(SPREAD holiday_effect[k]),    holiday_effect[k] ~ Normal(0, 1)

Holidays of the same name have the same size.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from behavioral_seir.dynamics.delays import delayed
from behavioral_seir.observation.variables import axes, hinted
from behavioral_seir.sampler.density import Hint
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.calendars import dated_name
from behavioral_seir.spec.model import Model

SLUMP = (0.5, 0.25, 0.125, 0.125)  # on the holiday, and on each day after it
SPREAD = 0.7  # between holidays, in logs
CATCH_UP_STAGES = 2


def _names(holidays: Sequence[str]) -> list[str]:
    return sorted({dated_name(entry)[1] for entry in holidays})


def holiday_effects(holidays: Sequence[str], prefix: str) -> Tensor:
    import pymc as pm

    shape = axes(**{f"{prefix}holiday": _names(holidays)})
    effects = pm.Normal(f"{prefix}holiday_effect", 0.0, 1.0, **shape)
    return hinted(effects, Hint(0.0, 1.0, "apart", scattered=False))


def around_holidays(
    daily: Tensor, days: int, model: Model, p: Named, settings: Mapping[str, Any]
) -> Tensor:
    """Reports on days 1 to `days`, from those that there would be with no holidays."""
    names = _names(settings["holidays"])
    slumps = np.zeros((days, len(names)))
    for when, name in map(dated_name, settings["holidays"]):
        for day, weight in enumerate(SLUMP, model.day(when)):
            if 1 <= day <= days:
                slumps[day - 1, names.index(name)] += weight
    sizes = p["holiday_size"] * pt.exp(SPREAD * p["holiday_effect"])
    held = daily[:days] * (1 - pt.exp(-(slumps * sizes).sum(axis=1)))
    late = delayed(held, days, p["holiday_catch_up"], CATCH_UP_STAGES, settings["holiday_catch_up"])
    return daily[:days] - held + late
