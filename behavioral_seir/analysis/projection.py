"""A fit's draws, run forward under any scenario and to any horizon."""

import warnings
from collections.abc import Sequence
from datetime import date
from hashlib import sha1
from typing import Any

import numpy as np
import xarray as xr

from behavioral_seir.analysis.labels import labelled
from behavioral_seir.analysis.scenario_checks import warn_of_scenarios, without_effect
from behavioral_seir.dynamics.solution import (
    Draws,
    accurate_substeps,
    compile_paths,
    epidemic_only,
    extreme_draws,
    path_names,
)
from behavioral_seir.dynamics.wedge import knot_count, shock_weights
from behavioral_seir.inference.result import Fit
from behavioral_seir.solver import Grid
from behavioral_seir.spec.changes import apply_scenarios
from behavioral_seir.spec.errors import FitWarning, InputError, unknown_name
from behavioral_seir.spec.fields import MAX_DAYS, MAX_SUBSTEPS, as_date
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.scenarios import Scenario

HELD = {"held": "behavior", "direct": "force_of_infection"}  # the path that each estimand holds
MOST_VALUES = 2 * 10**8  # draws times days, in one result
DRAWS_TOLERANCE = 0.02  # for the most extreme draws' daily counts; totals are far closer

When = date | str | None


class Projection:
    """Past the data, each draw's wedge goes on by its own process, the same in every scenario."""

    def __init__(self, fit: Fit, until: When = None, thin_to: int | None = None) -> None:
        self.fit, self.model = fit, fit.model
        self.days = self.model["days"] if until is None else self.model.day(as_date(until, "until"))
        self.shape = fit.posterior.sizes["chain"], fit.posterior.sizes["draw"]
        limit = min(MAX_DAYS, MOST_VALUES // (self.shape[0] * self.shape[1]))
        if not 1 <= self.days <= limit:
            first, last = self.model.date_of(1), self.model.date_of(limit)
            raise InputError(f"The horizon must be from {first} to {last}, not {until}.")
        self.end = self.model.date_of(self.days)
        self.rng = np.random.default_rng([fit.seed, 1])
        self.draws = fit.draws()
        if self.model.is_on("wedge_scale"):
            self.draws["wedge"] = self._continued_wedge()
        if thin_to:
            stride = -(-self.shape[0] * self.shape[1] // thin_to)
            kept = np.arange(np.prod(self.shape)).reshape(self.shape)[:, ::stride]
            self.draws = {name: each[kept.ravel()] for name, each in self.draws.items()}
            self.shape = kept.shape[0], kept.shape[1]
        self.counted = self.model.schema.counted

    def _continued_wedge(self) -> np.ndarray:
        shocks, scale = self.draws["wedge_shock"], self.draws["wedge_scale"]
        extra = max(0, knot_count(self.model, self.days) - shocks.shape[1])
        # Drawn knot by knot from a stream of their own, so a longer horizon changes no earlier day.
        new = np.random.default_rng([self.fit.seed, 0]).standard_normal((extra, len(scale))) * scale
        shocks = np.hstack([shocks, new.T])
        return shocks @ shock_weights(self.model, shocks.shape[1]).T

    def changed(self, scenarios: Sequence[Scenario]) -> tuple[Model, Draws]:
        model, draws = apply_scenarios(self.model, epidemic_only(self.model, self.draws), scenarios)
        warn_of_scenarios(self.model, scenarios, self.end)
        if "wedge" in draws:
            draws["wedge"] = (
                draws["wedge"] * (draws["wedge_scale"] / self.draws["wedge_scale"])[:, None]
            )
        elif model.is_on("wedge_scale"):
            raise InputError(f"{model.name} was fitted without a wedge, so there is none to scale.")
        return model, draws

    def behavior_changed_by(self, scenarios: Sequence[Scenario]) -> list[str]:
        model, draws = self.changed(scenarios)
        if model.rule != self.model.rule:
            return ["the rule"]
        return [
            name
            for name in self.model.behavioral
            if np.any(draws.get(name, model[name]) != self.draws.get(name, self.model[name]))
        ]

    def paths(
        self, scenarios: Sequence[Scenario] = (), names: Sequence[str] | None = None
    ) -> xr.Dataset:
        """The family's outputs by chain, draw and date."""
        model, draws = self.changed(scenarios)
        grid = Grid(self.days, self._substeps(model, draws))
        return self.by_chain(labelled(model, compile_paths(model, draws, grid, names)(draws)))

    def pair(
        self,
        scenarios: Sequence[Scenario],
        behavior: str,
        of: str,
        group: str | None = None,
        days: tuple[int, ...] | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Cumulative deaths or cases by sample and day, in the scenario and in the baseline.

        Both arms take the same steps through the same code, so what is not changed cancels exactly.
        `days` picks some days alone.
        """
        name, arms = f"cumulative_{of}", [self.changed(scenarios), self.changed(())]
        if group is not None:
            if (name := f"{name}_by_group") not in path_names(self.model):
                raise InputError(f"{self.model.name} has no {of} by age. Leave out group.")
            if group not in self.model.members:
                raise unknown_name("group", group, self.model.members)
        if behavior != "responds":
            held = self._held_path(scenarios, behavior, arms[1])
            arms = [(model, {**draws, **held}) for model, draws in arms]
        substeps = self._substeps(*arms[0])
        while substeps <= MAX_SUBSTEPS:
            baseline = self._rising(*arms[1], substeps, name, days)
            changed = self._rising(*arms[0], substeps, name, days) if scenarios else baseline
            if changed is not None and baseline is not None:
                if np.array_equal(changed, baseline):
                    warn_of(without_effect(self.model, scenarios, self.end))
                if group is None:
                    return changed, baseline
                at = self.model.members.index(group)
                return changed[:, at], baseline[:, at]
            substeps *= 2
        raise InputError("Some draws cannot be solved under this scenario. Make it less extreme.")

    def _rising(
        self, model: Model, draws: Draws, substeps: int, name: str, days: tuple[int, ...] | None
    ) -> np.ndarray | None:
        """A cumulative path, or None if it ever falls or overflows: the step was too long."""

        def solved() -> np.ndarray | None:
            path = self._solve(model, draws, substeps, name)
            blocks = np.array_split(path, 1 + len(path) // 64)
            if not all(np.diff(rows).min() > -1e-3 for rows in blocks):
                return None
            return path if days is None else path[..., days]

        if days is None:  # too large to keep
            return solved()
        return self.fit.remembered((*self._identity(model, draws), substeps, name, days), solved)

    def _identity(self, model: Model, draws: Draws) -> tuple[Any, ...]:
        """Equal for any two questions that come to the same equations and the same numbers."""
        digests = [(name, sha1(np.ascontiguousarray(x).data).digest()) for name, x in draws.items()]
        return model.structure(), self.days, *sorted(digests)

    def _held_path(
        self, scenarios: Sequence[Scenario], behavior: str, baseline: tuple[Model, Draws]
    ) -> dict[str, np.ndarray]:
        if behavior not in HELD:
            raise unknown_name("behavior", behavior, ["responds", *HELD])
        name = HELD[behavior]
        if name not in path_names(self.model):
            what = "behavior" if behavior == "held" else "exposure"
            raise InputError(f"The {self.model.family} family cannot hold {what} at its path.")
        if changed := self.behavior_changed_by(scenarios):
            raise InputError(
                f"The scenario changes {changed[0]}, which does nothing while behavior is "
                "held at its fitted path. Let behavior respond, as it does by default."
            )
        return {f"held_{name}": self._solve(*baseline, self.fit.substeps, name)}

    def _substeps(self, model: Model, draws: Draws) -> int:
        free = model.with_values(substeps=None)
        return accurate_substeps(
            free, extreme_draws(draws), self.days, self.fit.substeps, DRAWS_TOLERANCE
        )

    def _solve(self, model: Model, draws: Draws, substeps: int, name: str) -> np.ndarray:
        return compile_paths(model, draws, Grid(self.days, substeps), [name])(draws)[name]

    def by_chain(self, data: xr.Dataset) -> xr.Dataset:
        """Splits the `sample` axis into chain and draw."""
        variables = {
            name: (
                ("chain", "draw", *each.dims[1:]),
                each.values.reshape(*self.shape, *each.shape[1:]),
            )
            for name, each in data.items()
        }
        coords = {"chain": range(self.shape[0]), "draw": range(self.shape[1])}
        return xr.Dataset(variables, {**data.coords, **coords})

    def window(self, start: When) -> int:
        """The day on which a window starts."""
        first = 1 if start is None else self.model.day(as_date(start, "start"))
        if first > self.days:
            raise InputError(
                f"start is {start}, after the horizon of {self.model.date_of(self.days)}."
            )
        return max(first, 1)


def check_fit(fit: Fit) -> None:
    """The first step of each question put to a fit."""
    if not isinstance(fit, Fit):
        raise InputError(
            f"This takes a fit, not a {type(fit).__name__}. Get one from fit or load_fit."
        )
    if not fit.is_prior and not fit.diagnostics.converged:
        message = (
            f"This comes from a fit of {fit.model.name} that did not converge. Do not quote it."
        )
        warnings.warn(message, FitWarning, stacklevel=3)
