"""A finished fit."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import xarray as xr

from behavioral_seir.inference import storage
from behavioral_seir.inference.arviz_versions import groups_of, to_native
from behavioral_seir.inference.draws import flat_draws
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.diagnostics import Diagnostics, diagnose
from behavioral_seir.series import Deaths
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Prior

PREDICTIVE = ("posterior_predictive", "predictions")
T = TypeVar("T")

REWEIGHTED = "Pooled: these are the draws of an earlier fit, resampled to suit the pooled prior."


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Public are idata, model, deaths, diagnostics, notes, seed, fitted_total and save."""

    model: Model
    evidence: Evidence
    tree: xr.DataTree  # as sampled or loaded; once `idata` exists, that is what counts
    recorded: Diagnostics  # of the draws that the sampler returned
    seed: int
    substeps: int
    fitted_total: float  # the posterior median of the expected count over the observed intervals
    history: tuple[str, ...] = ()  # earlier rounds of sampling
    own_terms: tuple[str, ...] = ()  # the variables that a user's code added
    sampler: str = ""  # whose draws these are, if not ours
    command: str = ""  # what repeats it, in a shell or in Python
    versions: str = ""  # of the software that made it

    is_prior: ClassVar[bool] = False

    @cached_property
    def idata(self) -> Any:
        """The draws, in the form that the installed ArviZ takes. Changes to it are saved."""
        groups = groups_of(self.tree)
        if "posterior_predictive" not in groups and not self.own_terms:
            from behavioral_seir.inference.predictive import predictive_groups
            from behavioral_seir.inference.pymc_model import assemble

            built = assemble(self.model, self.evidence, self.substeps)
            groups = predictive_groups(built, self.posterior, self.seed) | groups
        return to_native(groups)

    @property
    def deaths(self) -> Deaths:
        """The observations that were fitted."""
        return self.evidence.reports

    @property
    def notes(self) -> tuple[str, ...]:
        """Every repair to the data, adjustment to the model, and extra round of sampling."""
        return (*self.deaths.notes, *self.evidence.notes, *self.history)

    @property
    def diagnostics(self) -> Diagnostics:
        """Of the draws that are there now, if they have been thinned or cut."""
        posterior = self.posterior
        if posterior.sizes["chain"] * posterior.sizes["draw"] == self.recorded.draws:
            return self.recorded

        def afresh() -> Diagnostics:
            sampled = [*self.group("log_prior"), "wedge"]
            judged = posterior[[name for name in posterior if name in sampled]]
            found = diagnose(judged, divergent(self.group("sample_stats"), posterior))
            return replace(found, warnings=self.recorded.warnings)

        return self.remembered("diagnostics", afresh)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes one netCDF file that holds the draws, the data and the whole model."""
        details = {name: getattr(self, name) for name in storage.DETAILS}
        record = storage.to_record(self.model, self.evidence, self.diagnostics, details)
        storage.write({name: self.group(name) for name in self._groups}, record, path, overwrite)

    def __repr__(self) -> str:
        return "\n".join([self.headline(), *(f"Warning: {w}" for w in self.diagnostics.warnings)])

    # The rest serves the other packages.

    def headline(self) -> str:
        data = self.deaths
        drawn = f"drawn by {self.sampler}" if self.sampler else f"seed {self.seed}"
        lines = [
            f"{self.model.name} fitted to {data.source}, {data.start[0]} to {data.end[-1]} "
            f"({drawn})" + (f", ASSUMING {self.evidence.assumed}" if self.evidence.assumed else ""),
            f"{self.model.schema.counted.capitalize()}: {data.total:,} observed, "
            f"{self.fitted_total:,.0f} fitted",
            *([f"With your own terms: {', '.join(self.own_terms)}"] if self.own_terms else []),
            repr(self.diagnostics),
        ]
        return "\n".join(lines)

    @property
    def unreliable(self) -> str | None:
        """Why no answer from these draws should be quoted, if that is so."""
        converged = self.diagnostics.converged
        return None if converged else "The fit did not converge. Do not quote this."

    @property
    def priors(self) -> dict[str, Prior]:
        """The model's, and those of the fitted signals."""
        return self.model.priors | self.evidence.priors

    @property
    def _groups(self) -> dict[str, xr.Dataset]:
        return groups_of(self.__dict__.get("idata", self.tree))

    @property
    def posterior(self) -> xr.Dataset:
        return groups_of(self.__dict__.get("idata", self.tree), ["posterior"])["posterior"]

    def group(self, name: str) -> xr.Dataset:
        """Empty if there is none. One that has a value for each draw keeps the posterior's."""
        data, posterior = self._groups.get(name, xr.Dataset()), self.posterior
        if name not in (*storage.BY_DRAW, *PREDICTIVE) or not data:
            return data
        kept = {dim: posterior[dim].values for dim in ("chain", "draw")}
        if not all(np.isin(labels, data.get(dim, [])).all() for dim, labels in kept.items()):
            if name in PREDICTIVE:  # a user's own, for some of the draws
                return data
            raise InputError(
                f"The posterior has draws that {name} lacks. Select the same draws in every "
                "group, or give the draws to as_fit."
            )
        is_same = all(np.array_equal(labels, data[dim]) for dim, labels in kept.items())
        return data if is_same else data.sel(kept)

    def draws(self) -> dict[str, np.ndarray]:
        return flat_draws(self.model, self.posterior)

    def predicted(self, names: Sequence[str]) -> list[xr.DataArray]:
        """Predictive draws of our own observed variables, fitted or held out."""
        memo = self._memo
        if missing := [name for name in names if ("predicted", name) not in memo]:
            from behavioral_seir.inference.predictive import predict
            from behavioral_seir.inference.pymc_model import assemble

            built = assemble(self.model, self.evidence, self.substeps, held_out=True)
            drawn = predict(built, self.posterior, missing, self.seed)
            memo |= {("predicted", name): drawn[name] for name in missing}
        return [memo["predicted", name] for name in names]

    def remembered(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Computed once for the present draws."""
        memo = self._memo
        if key not in memo:
            memo[key] = compute()
        return memo[key]

    @property
    def _memo(self) -> dict[Any, Any]:
        """What has been worked out from the present draws."""
        draws = tuple(self.posterior[dim].values.tobytes() for dim in ("chain", "draw"))
        return self.__dict__.setdefault("_memos", {}).setdefault(draws, {})

    def check_refittable(self, purpose: str) -> None:
        if self.own_terms:
            raise InputError(
                f"{purpose} must refit {self.model.name}, and a fit does not hold the code of your "
                f"own terms ({', '.join(self.own_terms)}). Build and fit the model yourself, or to "
                "compare it, use method='loo'."
            )


def divergent(statistics: xr.Dataset, posterior: xr.Dataset) -> np.ndarray:
    """By chain and draw. A sampler that has no such notion has none."""
    if "diverging" in statistics:
        return statistics["diverging"].values.astype(bool)
    return np.zeros((posterior.sizes["chain"], posterior.sizes["draw"]), bool)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """A saved fit, from its file or from the folder that holds `fit.nc`."""
    return Fit(**storage.read(path))
