"""A slow change in how many counts an epidemic gives, for whatever reason.

The log of the factor is a random walk, with knots `drift_step` days apart from the series' first
day, and linear between them. Its steps are Normal(0, drift). With a `drift_memory`, a step tends to
be like the one before, so that a trend goes on for about that long.
"""

from datetime import date

import numpy as np
import pandas as pd

from behavioral_seir.dynamics.drivers import interpolate
from behavioral_seir.dynamics.wedge import autoregression
from behavioral_seir.solver.system import Named, Tensor


def drift_knots(first: date, last: date, step: int) -> pd.DatetimeIndex:
    """The end of each step that it takes to cover these dates."""
    steps = -(-((last - first).days + 1) // step)
    return pd.date_range(first, periods=1 + steps, freq=f"{step}D")[1:]


def log_drift(p: Named, days: np.ndarray) -> Tensor:
    """So many days after the series' first, on and before which it is 0."""
    steps = p["drift_shock"].type.shape[0]
    rho = np.exp(-p["drift_step"] / p["drift_memory"]) if p["drift_memory"] else 0.0
    weights = np.tri(steps + 1, steps, -1) @ autoregression(rho, steps)
    knots = (weights * p["drift_shock"]).sum(axis=1)
    return interpolate(knots, p["drift_step"], np.maximum(days, 0))


def continued(
    shocks: np.ndarray, scale: Tensor, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the shocks, by sample, with new ones from the prior up to so many steps."""
    new = rng.standard_normal((max(0, steps - shocks.shape[1]), len(shocks))) * scale
    return np.hstack([shocks, new.T])
