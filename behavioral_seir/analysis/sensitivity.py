"""How much of an answer is data, and how much is prior."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax
from scipy.stats import qmc

from behavioral_seir.analysis.counterfactuals import has_vaccines, totals
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import Projection, check_fit
from behavioral_seir.inference.result import Fit
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.scenarios import NO_VACCINES

SENSITIVE = 0.05  # the threshold of Kallioinen, Paananen, Buerkner and Vehtari (2024)
PRIOR_DRAWS = 1024
SHIFTS = 12
POWERS = (0.99, 1.01)


def behavioral_parameters(model: Model) -> list[str]:
    return [name for name in model.behavioral if name in model.priors]


def sensitivity(fit: Fit, parameters: list[str] | None = None) -> pd.DataFrame:
    """For lives saved and each behavioral parameter, or for the named parameters:

    contraction      1 - posterior variance / prior variance; 0 means that the data added nothing.
                     It is of the logarithm where the prior is on all positive numbers.
    prior            ArviZ's power-scaling sensitivity to all the parameters' priors at once
    likelihood       the same, to all the evidence
    leans_on         the one prior to which it is most sensitive, of those that stand out from
                     Monte Carlo noise; "none" if there is no such prior
    reading          those figures in words
    """
    check_fit(fit)
    if fit.is_prior:
        raise InputError("These are draws from the prior, and this needs a fit. Use fit.")
    model, priors, before = fit.model, fit.priors, _prior_fit(fit)
    for name in parameters or ():
        known = name in priors or model.active_field(name)
        if known and (name not in priors or fit.posterior[name].ndim > 2):
            raise InputError(f"{name} is not a single parameter with a prior.")

    def quantities(of: Fit) -> xr.Dataset:
        found: dict[str, Any] = {}
        if parameters is None and has_vaccines(fit):
            saved = totals(Projection(of), [NO_VACCINES], "responds", None, "deaths")[1]
            labels = {dim: of.posterior[dim].values for dim in saved.dims}
            found["lives_saved"] = saved.assign_coords(labels)
        for name in parameters or behavioral_parameters(model):
            draws = of.posterior[name]
            found[name] = np.log(draws) if priors[name].is_logarithmic else draws
        return xr.Dataset(found)

    after = quantities(fit)
    if not after:
        raise InputError(
            f"{model.name} estimates no behavior and has no vaccines. Name parameters."
        )
    # The wedge's shocks are left out: scaling their prior would scale the model, not our beliefs.
    stored = fit.group("log_prior")
    log_priors = {k: _summed(stored[k]) for k in (*priors, *fit.own_terms) if k in stored}
    groups = [fit.group(name) for name in ("log_likelihood", "outside_log_likelihood")]
    log_likelihood = sum(_summed(each) for group in groups for each in group.data_vars.values())
    table = pd.DataFrame(
        {
            "contraction": (1 - after.var() / quantities(before).var()).to_pandas(),
            "prior": _psense(after, sum(log_priors.values())),
            "likelihood": _psense(after, log_likelihood),
            "leans_on": _leanings(after, log_priors),
        }
    )
    table = table.assign(reading=[_reading(row) for _, row in table.iterrows()])
    if parameters is None and model.vaccinates and not has_vaccines(fit):
        table = table.reindex(["lives_saved", *table.index])
        table.loc["lives_saved", ["leans_on", "reading"]] = "none", "nobody is vaccinated yet"
    caption = (
        "Contraction: the share of the prior's variance that the data removed. Prior, likelihood: "
        f"how far it moves if that is given more weight; this matters above about {SENSITIVE}."
    )
    return printable(table.rename_axis("quantity"), caption)


def _summed(terms: Any) -> Any:
    return terms.sum(terms.dims[2:], skipna=False).reset_coords(drop=True)


def _psense(quantities: xr.Dataset, log_density: Any) -> pd.Series:
    """Each quantity's sensitivity, averaged over any dimension besides chain and draw."""
    from arviz_stats.base import array_stats  # `psense` spends most of its time on labels

    try:
        with np.errstate(all="ignore"):  # a short run's tail of repeated draws is left unsmoothed
            logs = [array_stats.power_scale_lw(log_density.values, a, axis=(0, 1)) for a in POWERS]
    except ValueError:
        raise InputError("Too few draws differ to judge sensitivity. Fit with more.") from None
    weights = [softmax(each) for each in logs]

    def sensitivity_of(draws: xr.DataArray) -> float:
        arrays = np.broadcast_arrays(draws.transpose(..., "chain", "draw").values, *weights)
        return float(np.mean(array_stats.power_scale_sense(*arrays, *POWERS)))

    return pd.Series({name: sensitivity_of(draws) for name, draws in quantities.items()})


def _leanings(quantities: xr.Dataset, log_priors: dict[str, Any]) -> dict[str, str]:
    """Power-scaling moves even unrelated draws, and more so the more a log prior varies.

    Draws rotated against the weights are unrelated to them but keep their autocorrelation, so
    they show how much. A prior counts if it does twice that.
    """
    size = quantities.sizes["draw"]
    steps = np.linspace(size / 4, 3 * size / 4, SHIFTS).astype(int)
    rotated = xr.concat([quantities.roll(draw=step) for step in steps], "shift")
    noise = cache(lambda prior: _psense(rotated, log_priors[prior]))
    by_prior = pd.DataFrame({name: _psense(quantities, each) for name, each in log_priors.items()})
    leanings = {}
    for name, row in by_prior.iterrows():
        ranked = row.sort_values(ascending=False).items()
        leanings[name] = next((p for p, effect in ranked if effect > 2 * noise(p)[name]), "none")
    return leanings


def _reading(row: pd.Series) -> str:
    if row["contraction"] < 0.2:
        return "nearly all prior"
    if row["contraction"] < 0.6:
        return "prior and data both"
    return "mostly data" + (", but moves with the priors" if row["prior"] > SENSITIVE else "")


def _prior_fit(fit: Fit) -> Fit:
    """The same fit, with one chain of quasi-random draws from the prior in place of its own."""
    rng, priors = np.random.default_rng(fit.seed), fit.priors
    levels = qmc.Sobol(len(priors), seed=rng).random(PRIOR_DRAWS).clip(1e-4, 1 - 1e-4).T
    draws = xr.Dataset(
        {
            name: (("chain", "draw"), [[prior.quantile(level) for level in row]])
            for (name, prior), row in zip(priors.items(), levels, strict=True)
        }
    )
    if fit.model.is_on("wedge_scale"):  # `Projection` builds the wedge from its shocks
        unit = rng.standard_normal((1, PRIOR_DRAWS, fit.posterior.sizes["knot"]))
        scale = draws.get("wedge_scale", fit.model["wedge_scale"])
        draws["wedge"] = draws["wedge_shock"] = (
            xr.DataArray(unit, dims=("chain", "draw", "knot")) * scale
        )
    return replace(fit, tree=xr.DataTree.from_dict({"posterior": draws}))
