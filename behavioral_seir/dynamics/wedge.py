"""The wedge: a stationary AR(1) process at evenly spaced knots, linear between them.

    wedge[0] = shock[0]
    wedge[k] = rho wedge[k - 1] + sqrt(1 - rho^2) shock[k],    shock[k] ~ Normal(0, wedge_scale)

with rho = exp(-wedge_step / wedge_memory).
"""

import numpy as np

from behavioral_seir.spec.model import Model


def knot_count(model: Model, days: int) -> int:
    return -(-days // model["wedge_step"]) + 1


def shock_weights(model: Model, knots: int) -> np.ndarray:
    """The matrix that turns shocks into the wedge."""
    return autoregression(np.exp(-model["wedge_step"] / model["wedge_memory"]), knots)


def autoregression(rho: float, knots: int) -> np.ndarray:
    """The matrix that turns independent shocks into an AR(1) process of the same variance."""
    lag = np.subtract.outer(range(knots), range(knots))
    weights = np.tril(rho ** np.abs(lag))
    weights[:, 1:] *= np.sqrt(1 - rho**2)
    return weights
