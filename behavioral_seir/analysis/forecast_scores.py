"""How good a forecast's quantiles were."""

import numpy as np


def weighted_interval_score(levels: np.ndarray, quantiles: np.ndarray, truth: float) -> float:
    """Bracher, Ray, Gneiting and Reich (2021). It is twice the mean pinball loss."""
    return float(2 * np.mean(((truth < quantiles) - levels) * (quantiles - truth)))


def scores(levels: np.ndarray, quantiles: np.ndarray, truth: float) -> dict[str, float]:
    """The levels include the median and the 50% and 95% intervals. All is NaN if the truth is."""
    at = dict(zip(levels, quantiles, strict=True))
    inside = {"in_50": at[0.25] <= truth <= at[0.75], "in_95": at[0.025] <= truth <= at[0.975]}
    return {
        "truth": truth,
        "wis": weighted_interval_score(levels, quantiles, truth),
        "absolute_error": abs(at[0.5] - truth),
        **{name: held + 0 * truth for name, held in inside.items()},
    }
