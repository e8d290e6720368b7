"""Ordinary deaths, in a series that counts more than the epidemic's. Nobody reacts to them.

    baseline(t) = baseline_deaths (1 + baseline_season cos(2 pi (t - baseline_peak) / year))

with baseline_deaths a year per 100,000 people.
"""

import numpy as np

from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

YEAR = 365.25


def baseline(model: Model, p: Named, days: np.ndarray) -> Tensor:
    """Deaths on each of these days."""
    mean = p["baseline_deaths"] * (model["population"] / 100_000 / YEAR)
    if model["baseline_peak"] is None:
        return mean * np.ones(len(days))
    phase = 2 * np.pi * (days - model.day(model["baseline_peak"])) / YEAR
    return mean * (1 + p["baseline_season"] * np.cos(phase))
