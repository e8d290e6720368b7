"""The wedge that would keep deaths on a given path when the other parameters move.

Season and behavior can be netted out directly. That is enough where counts say when each strain
took over. Where they do not, the model is solved a second time with contact set, moment by moment,
so that fatal infections follow their path at the mode. That adds half to a gradient's cost,
and nets out strains, immunity and unequal exposure as well.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from behavioral_seir.dynamics.reacting import Reacting
from behavioral_seir.dynamics.solution import FAMILIES, compile_paths, epidemic_only, solve
from behavioral_seir.solver import Grid, Problem
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

MOST_CONTACT = 8.0  # times that at the mode, so that the equations stay tame when few are left
SLOW_RATE = 0.5  # a step; if none is faster, steps twice as long are still well within RK4's range


def implied_wedge(
    model: Model,
    p: Named,
    grid: Grid,
    mode: Named,
    t: np.ndarray,
    dated_strains: Collection[str],
    size: Tensor = 1.0,
) -> Tensor:
    """At times `t`, up to a path that does not depend on `p`. `mode` holds every value there.

    `size` is how large the epidemic is at `p`, against the mode's, if that follows from `p`.
    """
    one = epidemic_only(model, {name: np.asarray(value)[None] for name, value in mode.items()})
    has_history = bool(model.variants) or not set(model.strains) <= set(dated_strains)
    has_history |= model.is_on("exposure_spread")
    if issubclass(FAMILIES[model.family], Reacting) and has_history:
        fastest = max(np.max(rate) for rate in FAMILIES[model.family].rates(model, one))
        stride = 2 if fastest / grid.substeps <= SLOW_RATE else 1
        return _by_tracking(model, p, grid, one, stride)[np.clip(t, 2, grid.days) // stride]
    risk = _perceived_risk(model, grid, one, t)
    return FAMILIES[model.family].cancelling_wedge(model, p, risk * size, t)


def _perceived_risk(model: Model, grid: Grid, one: Named, t: np.ndarray) -> np.ndarray:
    if {"reacts_to", "risk_memory"} & model.fields.keys():
        path = compile_paths(model, one, grid, ["perceived_risk"])(one)["perceived_risk"][0]
        return np.interp(t, np.arange(grid.days + 1), path)
    dead = compile_paths(model, one, grid, ["dead"])(one)["dead"][0]
    return np.interp(t, np.arange(grid.days) + 0.5, np.diff(dead))


def _by_tracking(model: Model, p: Named, grid: Grid, one: Named, stride: int) -> Tensor:
    mode = {name: values[0] for name, values in one.items()}
    family: Any = FAMILIES[model.family]
    paths = compile_paths(model, one, grid, ("contact", "per_contact"), _mixed(_Reference, family))(
        one
    )
    contact, per_contact = (
        np.exp(np.interp(grid.half_steps, range(1, grid.days + 1), np.log(path + 1e-100)))
        for path in (paths["contact"][0, 1:], paths["per_contact"][0, 1:])
    )
    tracked = {
        "fatal": contact * per_contact * np.hypot(1, 1 / MOST_CONTACT),
        "slack": per_contact / MOST_CONTACT,
        "delay": mode["delay"],
        "initial_exposed": mode["initial_exposed"]
        * family.typical_fatality(model, mode)
        / family.typical_fatality(model, p),
    }
    tracking = _mixed(_Tracking, family)
    return solve(model, {**p, **tracked}, grid, family=tracking, stride=stride)["implied"]


@cache
def _mixed(mixin: type, family: type) -> Any:
    return type(mixin.__name__, (mixin, family), {})


class _Reference(Reacting):
    def outputs(self, y: Named, u: Named) -> Named:
        return {"contact": self.contact(y, u), "per_contact": self.fatal_per_contact(y, u)}


class _Tracking(_Reference):
    def contact(self, y: Named, u: Named) -> Tensor:
        return u["fatal"] / pt.sqrt(self.fatal_per_contact(y, u) ** 2 + u["slack"] ** 2)

    def problem(self) -> Problem:
        plain = super().problem()
        smooth = {**plain.smooth, "fatal": self.p["fatal"], "slack": self.p["slack"]}
        return replace(plain, smooth=smooth)

    def outputs(self, y: Named, u: Named) -> Named:
        explained = self.behavior(y, u) + u["psi"] + u["mitigation"]
        return {"implied": pt.log(self.contact(y, u)) - explained}
