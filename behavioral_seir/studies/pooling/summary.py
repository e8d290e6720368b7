"""A hierarchy's results, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.analysis.estimates import Estimate
from behavioral_seir.spec.priors import Prior
from behavioral_seir.studies.pooling.hierarchy import Hierarchy

NEW_REGIONS = 20  # drawn for each draw of the hierarchy


def described(
    hierarchy: Hierarchy,
    covariates: pd.DataFrame,
    unsound: Sequence[str],
    uncovered: Sequence[str],
    seed: int,
) -> dict[str, Any]:
    """`unsound` are the regions that did not converge, and `uncovered` those whose weights fail."""
    d, rng = hierarchy.diagnostics, np.random.default_rng(seed)
    warnings = [f"The hierarchy did not converge: {d.figures}."] * (not d.converged)
    if unsound:
        warnings.append(
            f"These regions did not converge, alone or refitted: {', '.join(unsound)}. Their draws "
            "are used all the same. Give them more draws, or leave them out, before quoting this."
        )
    if uncovered:
        warnings.append(
            f"The draws of {', '.join(uncovered)} barely reach their pooled values, so the centre "
            "and the spread may be off. Give the pooled parameters wider priors, or pool fewer."
        )
    parameters = {
        name: _parameter(hierarchy.posterior.sel(parameter=name), prior, covariates, rng)
        for name, prior in hierarchy.priors.items()
    }
    return {
        "converged": not warnings,
        "parameters": parameters,
        "regions": hierarchy.posterior["region"].values.tolist(),
        "not_converged": list(unsound),
        "diagnostics": {k: getattr(d, k) for k in ("max_rhat", "min_ess_bulk", "divergences")},
        "warnings": warnings,
    }


def _parameter(
    draws: xr.Dataset, prior: Prior, covariates: pd.DataFrame, rng: np.random.Generator
) -> dict[str, Any]:
    def ends(values: Any) -> dict[str, float]:
        return Estimate.of("", values).to_dict()

    centre, spread = draws["centre"].values, draws["spread"].values
    new = centre + spread * rng.standard_normal((NEW_REGIONS, *centre.shape))
    effects = {
        name: {**ends(draws["effect"].sel(covariate=name)), "mean": each.mean(), "sd": each.std()}
        for name, each in covariates.items()
    }
    bounds = np.isfinite(prior.support).sum()
    return {
        "centre": ends(prior.constrained(centre, np.exp)),
        "spread": ends(spread),
        "new_region": ends(prior.constrained(new, np.exp)),
        "effects": effects,
        "scale": ("natural", "log", "log odds")[bounds],
    }
