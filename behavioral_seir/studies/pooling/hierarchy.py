"""What the regions have in common, learned from draws of each one alone.

On the unconstrained scale, such as log kappa, each parameter's value in region r is

    z[r] ~ Normal(centre + covariates[r] . effect, spread)

The covariates are standardised. If the model's prior has the centre m and the width s there,

    centre ~ Normal(m, s),    spread ~ HalfNormal(s),    effect ~ Normal(0, s).

A region's likelihood of these is the mean, over its own draws, of that normal density over the
prior under which they were drawn (Hogg, Myers and Bovy 2010). Each draw is widened into a narrow
kernel and pulled toward the mean, which keeps the variance and makes the likelihood smooth even
where the spread is less than the gaps between draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import optimize, stats

from behavioral_seir.observation.variables import axes, hinted
from behavioral_seir.sampler.density import Hint
from behavioral_seir.sampler.diagnostics import Diagnostics
from behavioral_seir.sampler.modes import find_modes
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.sampler.pymc_density import ModelDensity
from behavioral_seir.sampler.sampling import Sampler, quiet_numerics
from behavioral_seir.solver.system import Tensor
from behavioral_seir.spec.priors import Pooled, Prior

KEPT_DRAWS = 1000  # of each region, for each pooled parameter
KERNEL = 0.2  # of a region's posterior standard deviation
DEGREES_OF_FREEDOM = 3.0, 200.0
LIKELIHOOD = "log_likelihood"


@dataclass(frozen=True, eq=False)
class Sample:
    """One region's draws of the pooled parameters, on the unconstrained scale."""

    values: np.ndarray  # by draw and parameter
    log_prior: np.ndarray  # by draw: the density of those values under the prior that was used

    def log_ratios(self, priors: Sequence[Pooled]) -> np.ndarray:
        """Importance weights that turn these into draws under other priors."""
        densities = [
            stats.t.logpdf(z, each.degrees_of_freedom, each.location, each.width)
            for z, each in zip(self.values.T, priors, strict=True)
        ]
        return np.sum(densities, axis=0) - self.log_prior


@dataclass(frozen=True, eq=False)
class Hierarchy:
    priors: Mapping[str, Prior]  # the model's own
    covariates: xr.DataArray  # standardised, by region and covariate
    posterior: xr.Dataset  # centre, spread, any effect, and each region's log likelihood
    diagnostics: Diagnostics

    def priors_for(self, region: str) -> dict[str, Pooled]:
        """What all the other regions say of this one."""
        own = self.posterior[LIKELIHOOD].sel(region=region).values.ravel()
        weights = np.exp(own.min() - own)  # takes the region's own data out again
        weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))
        means = self.posterior["centre"]
        if "effect" in self.posterior:
            explained = self.posterior["effect"] * self.covariates.sel(region=region)
            means = means + explained.sum("covariate")
        found = {}
        for name, prior in self.priors.items():
            mean, spread = (
                each.sel(parameter=name).values.ravel()
                for each in (means, self.posterior["spread"])
            )
            location, width, degrees = _nearest_t(mean, spread, weights)
            found[name] = Pooled(location, width, degrees, *prior.support)
        return found


def learn(
    samples: Mapping[str, Sample],
    priors: Mapping[str, Prior],
    covariates: xr.DataArray,
    options: Options,
) -> Hierarchy:
    centres, widths = np.transpose([prior.scale for prior in priors.values()])
    with pm.Model(model=None) as built:
        each = axes(parameter=list(priors))
        centre = hinted(pm.Normal("centre", centres, widths, **each), Hint(centres, widths))
        spread = hinted(pm.HalfNormal("spread", widths, **each), Hint(np.log(widths / 2), 1.0))
        means = [centre[k] * np.ones(len(samples)) for k in range(len(priors))]
        if names := list(covariates["covariate"].values):
            shape = axes(covariate=names, parameter=list(priors))
            hint = Hint(0.0, np.tile(widths, len(names)))
            effect = hinted(pm.Normal("effect", 0.0, widths, **shape), hint)
            table = covariates.sel(region=list(samples)).values
            means = [mean + (table * effect[:, k]).sum(axis=1) for k, mean in enumerate(means)]
        by_region = _log_likelihoods(list(samples.values()), means, spread)
        pm.Deterministic(LIKELIHOOD, by_region, dims=axes(region=list(samples))["dims"])
        pm.Potential("regions", by_region.sum())

    rng = np.random.default_rng(options.seed)
    with quiet_numerics():
        density = ModelDensity(built, derived=[LIKELIHOOD])
        modes = find_modes(density, rng, options.workers)
        chains, diagnostics = Sampler(density, options, rng, Progress(False)).sample(modes)
        return Hierarchy(priors, covariates, density.posterior(chains.points), diagnostics)


def _log_likelihoods(samples: Sequence[Sample], means: Sequence[Tensor], spread: Tensor) -> Tensor:
    """By region, up to a constant for each."""
    count = KEPT_DRAWS * len(means)
    rows = [np.linspace(0, len(each.values) - 1, count).astype(int) for each in samples]
    values = np.array([each.values[at] for each, at in zip(samples, rows, strict=True)])
    terms: Any = -np.array([each.log_prior[at] for each, at in zip(samples, rows, strict=True)])
    for k, mean in enumerate(means):
        own, middle = values[:, :, k], values[:, :, k].mean(axis=1, keepdims=True)
        kernels = middle + (own - middle) * np.sqrt(1 - KERNEL**2)
        variance = (spread[k] ** 2 + (KERNEL * own.std(axis=1)) ** 2)[:, None]
        terms = terms - (kernels - mean[:, None]) ** 2 * (0.5 / variance) - pt.log(variance) / 2
    return pt.logsumexp(terms, axis=1)


def _nearest_t(means: np.ndarray, spreads: np.ndarray, weights: np.ndarray) -> list[float]:
    """The location, width and degrees of freedom that best fit this mixture of normals."""
    nodes, node_weights = np.polynomial.hermite_e.hermegauss(5)
    points, masses = means[:, None] + spreads[:, None] * nodes, np.outer(weights, node_weights)
    middle = np.average(points, weights=masses)
    size = np.sqrt(np.average((points - middle) ** 2, weights=masses))

    def parts(x: np.ndarray) -> list[float]:
        return [middle + size * x[0], size * np.exp(x[1]), 1 / x[2]]

    def cross_entropy(x: np.ndarray) -> float:
        location, width, degrees = parts(x)
        return -np.average(stats.t.logpdf(points, degrees, location, width), weights=masses)

    bounds = [(-3, 3), (-3, 1), sorted(1 / each for each in DEGREES_OF_FREEDOM)]
    best = optimize.minimize(cross_entropy, [0.0, 0.0, 0.1], bounds=bounds).x
    return [float(f"{each:.6g}") for each in parts(best)]
