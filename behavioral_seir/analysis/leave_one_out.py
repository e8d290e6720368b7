"""ArviZ's leave-one-out by Pareto-smoothed importance sampling, and its table of scores."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from behavioral_seir.inference.result import Fit

HIGH_K = 0.7  # of Pareto's shape, above which importance sampling cannot be trusted


def compare_by_loo(fits: Mapping[str, Fit]) -> pd.DataFrame:
    return ranked({name: loo(fit, fit.group("log_likelihood")) for name, fit in fits.items()})


def loo(fit: Fit, log_likelihood: xr.Dataset) -> Any:
    import arviz_stats

    groups = {"posterior": fit.posterior, "log_likelihood": log_likelihood}
    with _silence():
        return arviz_stats.loo(xr.DataTree.from_dict(groups), pointwise=True)


def ranked(scores: Mapping[str, Any]) -> pd.DataFrame:
    """From ArviZ's pointwise scores, with stacking weights."""
    import arviz_stats

    rounds = "round_to" in inspect.signature(arviz_stats.compare).parameters
    with _silence():
        table = arviz_stats.compare(scores, **({"round_to": "none"} if rounds else {}))
    table["high_k"] = [int((scores[name].pareto_k > HIGH_K).sum()) for name in table.index]
    return table


def smoothed_weights(log_ratios: np.ndarray) -> np.ndarray | None:
    """Pareto-smoothed log weights that sum to 1, or None if they cannot be trusted."""
    from arviz_stats.base import array_stats

    with _silence():
        try:
            weights, k = array_stats.psislw(-log_ratios)  # it takes log-likelihoods to leave out
        except ValueError:  # one draw has all the weight
            return None
    return weights - logsumexp(weights) if k <= HIGH_K else None


@contextmanager
def _silence() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # `compare` says it in plain words
        yield
