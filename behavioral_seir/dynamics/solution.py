"""Solving a model: as a graph, or as numbers for many draws at a step that is fine enough."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from behavioral_seir.dynamics import drivers
from behavioral_seir.dynamics.age import AgeSEIR
from behavioral_seir.dynamics.bsir import BSIR
from behavioral_seir.dynamics.family import INTERNAL, Family
from behavioral_seir.dynamics.immunity import Immunity
from behavioral_seir.dynamics.outbreak import Outbreak
from behavioral_seir.dynamics.seihr import SEIHR
from behavioral_seir.solver import Grid, Problem, Program, integrate
from behavioral_seir.solver.system import Named
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.fields import MAX_SUBSTEPS
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.schemas.common import REPORTING

FAMILIES: dict[str, type[Family]] = {
    "seihr": SEIHR,
    "bsir": BSIR,
    "age": AgeSEIR,
    "immunity": Immunity,
    "outbreak": Outbreak,
}

Draws = Mapping[str, np.ndarray]  # by name, with draws on the first axis
Shapes = tuple[tuple[str, tuple[int, ...]], ...]

RATE_TIMES_STEP = 2.0  # RK4 is stable up to 2.78
STEP_TOLERANCE = 0.005  # most that halving the step may move a day's count, against the peak


def solve(
    model: Model,
    p: Named,
    grid: Grid,
    *,
    detail: bool = False,
    solver: Callable[[Problem, Grid], Named] = integrate,
    family: type[Family] | None = None,
    stride: int = 1,
) -> dict[str, Any]:
    """The graph of each of the family's outputs. Those by member have members on the first axis.

    With a `stride`, steps are that many times as long, and outputs that many days apart.
    """
    tensors = {name: pt.as_tensor(value, dtype="float64") for name, value in p.items()}
    equations = (family or FAMILIES[model.family])(model, tensors, grid, detail)
    problem, last = equations.problem(), grid.days
    if stride > 1:
        problem, grid = problem.coarsened(grid, stride)
    inputs = {
        **problem.constants,
        **{name: grid.on_days(path) for name, path in problem.smooth.items()},
        **{name: drivers.switch_on_days(grid, path) for name, path in problem.switches.items()},
    }
    results = dict(equations.outputs(solver(problem, grid), inputs))
    if "wedge" in p:
        days = np.minimum(stride * np.arange(grid.days + 1), last)
        results["wedge"] = drivers.interpolate(tensors["wedge"], model["wedge_step"], days)
    return {
        name: pt.stack(list(each.values())) if isinstance(each, Mapping) else pt.as_tensor(each)
        for name, each in results.items()
    }


def path_names(model: Model, detail: bool = True) -> frozenset[str]:
    """The outputs that a model has. Without `detail`, those that cost a fit nothing more."""
    return _path_names(model.structure(), detail)


@lru_cache(maxsize=32)
def _path_names(model: Model, detail: bool) -> frozenset[str]:
    def unsolved(problem: Problem, grid: Grid) -> Named:
        return {name: pt.dvector() for name in problem.initial}

    p = {name: pt.dscalar() for name in model.parameters}
    return frozenset(solve(model, p, Grid(1), detail=detail, solver=unsolved))


def compile_paths(
    model: Model,
    draws: Draws,
    grid: Grid,
    names: Sequence[str] | None,
    family: type[Family] | None = None,
) -> Callable[[Draws], dict[str, np.ndarray]]:
    """A function from draws like these to the named outputs, or to all of them."""
    shapes = tuple((name, each.shape[1:]) for name, each in draws.items())
    key: Any = model.structure(), shapes, grid, tuple(names) if names else None, family
    return _compile(*key)


@lru_cache(maxsize=32)  # building a graph takes longer than solving it for thousands of draws
def _compile(
    model: Model,
    shapes: Shapes,
    grid: Grid,
    names: tuple[str, ...] | None,
    family: Any,
) -> Callable[[Draws], dict[str, np.ndarray]]:
    p, graphs = _graphs(model, shapes, grid, names is None, family)
    if names is not None and not set(names) <= set(graphs):
        p, graphs = _graphs(model, shapes, grid, True, family)
    wanted = list(names or (name for name in graphs if name not in INTERNAL))
    for name in wanted:
        if name not in graphs:
            daily = [each.removeprefix("cumulative_") for each in graphs]
            raise unknown_name("variable", name, sorted({*graphs, *daily} - {*INTERNAL}))
    program = Program(list(p.values()), [graphs[name] for name in wanted], batched=True)
    return lambda given: dict(zip(wanted, program(*(given[name] for name in p)), strict=True))


@lru_cache(maxsize=8)
def _graphs(
    model: Model, shapes: Shapes, grid: Grid, detail: bool, family: type[Family] | None
) -> tuple[Named, Named]:
    p = {name: pt.tensor(dtype="float64", shape=shape) for name, shape in shapes}
    return p, solve(model, p, grid, detail=detail, family=family)


def stable_substeps(model: Model, draws: Draws) -> int:
    """Steps a day that keep RK4 stable at the fastest rate in any draw."""
    fastest = max(np.max(rate) for rate in FAMILIES[model.family].rates(model, draws))
    return max(1, math.ceil(fastest / RATE_TIMES_STEP))


def accurate_substeps(
    model: Model, draws: Draws, days: int, least: int = 1, tolerance: float = STEP_TOLERANCE
) -> int:
    """Steps a day at which halving the step no longer matters."""
    if model["substeps"]:
        if model["substeps"] < (needed := stable_substeps(model, draws)):
            raise InputError(
                f"substeps is {model['substeps']}, and the fastest rate needs {needed} or more. "
                "Raise it, or leave it unset."
            )
        return max(model["substeps"], least)
    counted = f"cumulative_{model.schema.counted}"

    def daily(substeps: int) -> np.ndarray:
        return np.diff(compile_paths(model, draws, Grid(days, substeps), [counted])(draws)[counted])

    substeps = max(stable_substeps(model, draws), least)
    with np.errstate(invalid="ignore"):
        coarse = daily(min(substeps, MAX_SUBSTEPS))
        while substeps <= MAX_SUBSTEPS:
            fine = daily(2 * substeps)
            if (np.abs(coarse - fine) <= tolerance * fine.max(axis=1, keepdims=True) + 1e-6).all():
                return substeps
            substeps, coarse = 2 * substeps, fine
    raise InputError(
        f"{model.name} cannot be solved at these values with {MAX_SUBSTEPS} steps a day. Look for "
        "a rate, r0 or advantage that is far too large, or a delay that is far too short."
    )


def epidemic_only(model: Model, draws: Draws) -> dict[str, np.ndarray]:
    """Without the variables that the equations do not read."""
    read = model.parameters.keys() - {each.name for each in REPORTING}
    if model.is_on("wedge_scale"):
        read.add("wedge")
    return {name: each for name, each in draws.items() if name in read}


def extreme_draws(draws: Draws) -> dict[str, np.ndarray]:
    """The draws in which some parameter is at its least or greatest: the hardest to solve."""
    scalars = [each for each in draws.values() if each.ndim == 1]
    chosen = np.unique([[each.argmin(), each.argmax()] for each in scalars])
    return {name: each[chosen] for name, each in draws.items()}
