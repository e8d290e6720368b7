"""One region's fit, and how it becomes a fit under the prior that the other regions give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from behavioral_seir.analysis.leave_one_out import smoothed_weights
from behavioral_seir.inference.collection import collect
from behavioral_seir.inference.fitting import fit_evidence
from behavioral_seir.inference.pymc_model import assemble
from behavioral_seir.inference.result import REWEIGHTED, Fit, divergent
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.diagnostics import Diagnostics, diagnose
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.pymc_graph import ModelGraph
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Pooled, Prior
from behavioral_seir.studies.pooling.hierarchy import Sample

LEAST_SHARE = 0.1  # of the draws, that the weights must leave effective
EVEN = 0.5  # weights that differ by less than this, in logs, have no tail to judge


@dataclass(frozen=True, eq=False)
class Member:
    """What pooling needs of a fit: small enough to hold for every region, and to send out."""

    model: Model
    evidence: Evidence
    substeps: int
    diagnostics: Diagnostics
    posterior: xr.Dataset
    statistics: xr.Dataset
    sample: Sample

    @classmethod
    def of(cls, fit: Fit, evidence: Evidence, parameters: Sequence[str]) -> Self:
        """`evidence` is as it was prepared, with the warnings that a saved fit does not keep."""
        values, log_prior = [], 0.0
        for name in parameters:
            prior, draws = fit.priors[name], fit.posterior[name].values.ravel()
            values.append([prior.unconstrained(each) for each in draws])
            stretch = np.array([prior.log_stretch(each) for each in draws])
            log_prior += fit.group("log_prior")[name].values.ravel() + stretch
        sample = Sample(np.transpose(values), np.asarray(log_prior))
        groups = fit.posterior, fit.group("sample_stats")
        return cls(fit.model, evidence, fit.substeps, fit.diagnostics, *groups, sample)

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    def priors(self, parameters: Sequence[str]) -> dict[str, Prior]:
        return {name: (self.model.priors | self.evidence.priors)[name] for name in parameters}

    def weights(self, priors: Mapping[str, Pooled]) -> np.ndarray | None:
        """By chain and draw, or None if these draws do not cover the pooled posterior."""
        ratios = self.sample.log_ratios(list(priors.values()))
        logs = ratios - ratios.max() if np.ptp(ratios) < EVEN else smoothed_weights(ratios)
        if logs is None:
            return None
        weights = np.exp(logs)
        if weights.sum() ** 2 < LEAST_SHARE * len(weights) * (weights**2).sum():
            return None
        return weights.reshape(self.posterior.sizes["chain"], -1)

    def pooled(self, priors: Mapping[str, Pooled], options: Options) -> Fit:
        """By reweighting if that meets the bar, or if no better can be hoped for. Else refitted."""
        weights = self.weights(priors)
        fit = None if weights is None else self._resampled(priors, weights, options.seed)
        if fit and (fit.diagnostics.converged or not self.converged):
            return fit
        return self.refitted(priors, options)

    def refitted(self, priors: Mapping[str, Pooled], options: Options) -> Fit:
        return fit_evidence(*self._under(priors), options)

    def _under(self, priors: Mapping[str, Pooled]) -> tuple[Model, Evidence]:
        own = {name: prior for name, prior in priors.items() if name in self.model.fields}
        signals = {
            kind: replace(
                signal,
                settings={k: priors.get(signal.prefix + k, v) for k, v in signal.settings.items()},
            )
            for kind, signal in self.evidence.signals.items()
        }
        note = f"The prior of {', '.join(priors)} is what the other regions of a batch say of it."
        evidence = replace(self.evidence, signals=signals, notes=(*self.evidence.notes, note))
        return self.model.with_values(**own), evidence

    def _resampled(self, priors: Mapping[str, Pooled], weights: np.ndarray, seed: int) -> Fit:
        """Each chain is resampled in its own order, so that the usual diagnostics see repeats as
        autocorrelation, and chains that the weights treat differently as disagreement.
        """
        size = weights.shape[1]
        levels = (np.arange(size) + np.random.default_rng(seed).random()) / size
        rows = [np.searchsorted(np.cumsum(each)[:-1] / each.sum(), levels) for each in weights]
        chosen = xr.DataArray(rows, dims=("chain", "new"))
        posterior, statistics = (
            each.drop_vars("draw")
            .isel(draw=chosen)
            .rename(new="draw")
            .assign_coords(draw=range(size))
            for each in (self.posterior, self.statistics)
        )
        diagnostics = diagnose(posterior, divergent(statistics, posterior))
        if diagnostics.converged and not self.converged:  # resampling cannot have mended it
            diagnostics = self.diagnostics
        graph = ModelGraph(assemble(*self._under(priors), self.substeps))
        groups = {
            "posterior": posterior,
            "sample_stats": statistics.drop_vars("lp", errors="ignore"),
        }
        steps = self.substeps
        return collect(graph, groups, diagnostics, steps, seed=seed, history=(REWEIGHTED,))[0]
