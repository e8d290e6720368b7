"""Whatever depends on time alone. Time is in days from the model's start."""

from datetime import date

import numpy as np
import pytensor.tensor as pt

from behavioral_seir.solver import Grid
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

YEAR = 365.0


def season(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """seasonalsize * (cos(2 pi (t - peak) / 365) - 1) / 2."""
    if model["season_peak"] is None:
        return pt.zeros(len(t))
    angle = 2 * np.pi * (t - model.day(model["season_peak"])) / YEAR
    phase = 2 * np.pi * p["season_shift"] / YEAR
    # Expanded, the cosine of time is a constant and only the phase is left to compute.
    cosine = np.cos(angle) * pt.cos(phase) + np.sin(angle) * pt.sin(phase)
    return p["season_size"] / 2 * (cosine - 1)


def fatigued_kappa(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """kappa(t) = kappa (1 - F) + fatiguesize kappa F, F = normcdf(t, fatiguemean, fatiguesig)."""
    if model["fatigue_date"] is None:
        return p["kappa"] * np.ones(len(t))
    z = (t - model.day(model["fatigue_date"]) - p["fatigue_shift"]) / p["fatigue_width"]
    done = pt.erfc(z * -np.sqrt(0.5)) / 2
    return p["kappa"] * (1 - (1 - p["fatigue_size"]) * done)


def interpolate(knots: Tensor, spacing: int, t: np.ndarray) -> Tensor:
    """Linear between values at times 0, spacing, 2 spacing, ..."""
    left = np.maximum(np.ceil(t / spacing).astype(int) - 1, 0)
    at = pt.as_tensor(left)  # PyTensor would look at each element of an array of indices
    return knots[at] + (knots[1:] - knots[:-1])[at] * (t / spacing - left)


def smooth_psi(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """Seasonality and the wedge: the part of psi(t) that has no jumps."""
    psi = season(model, p, t)
    return psi + interpolate(p["wedge"], model["wedge_step"], t) if "wedge" in p else psi


def between(grid: Grid, start: Tensor, end: Tensor) -> Tensor:
    """The share of each step that lies between two times."""
    opening, closing = (
        pt.clip((at - grid.step_starts) * grid.substeps, 0, 1) for at in (start, end)
    )
    return closing - opening


def between_dates(model: Model, t: np.ndarray, start: date, end: date) -> np.ndarray:
    """1 at the times from one date up to another, else 0."""
    return ((t >= model.day(start)) & (t < model.day(end))).astype(float)


def mitigation(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """The dated part of psi(t)."""
    total = np.zeros(len(t))
    for each in model.mitigation:
        size = p[each.size] if isinstance(each.size, str) else each.size
        total = total - size * between_dates(model, t, each.start, each.end)
    return total


def switch_on_days(grid: Grid, switch: Tensor) -> Tensor:
    """A switch's value in the step that starts on each date; the last date repeats."""
    return switch[np.minimum(np.arange(grid.days + 1) * grid.substeps, grid.steps - 1)]


def vaccination(model: Model, p: Named, grid: Grid) -> Tensor:
    """lambda(t), for each step.

    It is constant from the start of vaccination. With a series of coverage c(t) and an
    effectiveness e it is -d log(1 - e c) / dt, so that by itself it protects a share e c.
    """
    if model["vaccination_start"] is None:
        return pt.zeros(grid.steps)
    if model.coverage:
        so_far = _vaccination_so_far(model, p, grid.edges)
        return (so_far[1:] - so_far[:-1]) * grid.substeps
    begun = between_dates(model, grid.step_starts, model["vaccination_start"], date.max)
    return p["vaccination_pace"] * (p["vaccination_rate"] * begun)


def protected_on_day_0(model: Model, p: Named) -> Tensor:
    """The share of people protected by vaccines given before the model starts."""
    if (model["vaccination_start"] or date.max) >= model["start"]:
        return 0.0
    return 1 - pt.exp(-_vaccination_so_far(model, p, np.zeros(1))[0])


def _vaccination_so_far(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """The integral of lambda up to each time."""
    since = np.maximum(t - model.day(model["vaccination_start"]), 0)
    if not model.coverage:
        return p["vaccination_pace"] * p["vaccination_rate"] * since
    covered = np.interp(since, range(len(model.coverage)), model.coverage)
    return -p["vaccination_pace"] * pt.log(1 - p["vaccine_effectiveness"] * covered)
