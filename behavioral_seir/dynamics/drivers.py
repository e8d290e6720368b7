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
    angle = 2 * np.pi * (t - model.day(model["season_peak"])) / YEAR
    phase = 2 * np.pi * p["season_shift"] / YEAR
    # Expanded, the cosine of time is a constant and only the phase is left to compute.
    cosine = np.cos(angle) * pt.cos(phase) + np.sin(angle) * pt.sin(phase)
    return p["season_size"] / 2 * (cosine - 1)


def fatigued_kappa(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """kappa(t) = kappa (1 - F) + fatiguesize kappa F, F = normcdf(t, fatiguemean, fatiguesig)."""
    z = (t - model.day(model["fatigue_date"]) - p["fatigue_shift"]) / p["fatigue_width"]
    done = pt.erfc(z * -np.sqrt(0.5)) / 2
    return p["kappa"] * (1 - (1 - p["fatigue_size"]) * done)


def interpolate(knots: Tensor, spacing: int, t: np.ndarray) -> Tensor:
    """Linear between values at times 0, spacing, 2 spacing, ..."""
    left = np.maximum(np.ceil(t / spacing).astype(int) - 1, 0)
    return knots[left] + (knots[1:] - knots[:-1])[left] * (t / spacing - left)


def smooth_psi(model: Model, p: Named, t: np.ndarray) -> Tensor:
    """Seasonality and the wedge: the part of psi(t) that has no jumps."""
    psi = season(model, p, t)
    return psi + interpolate(p["wedge"], model["wedge_step"], t) if "wedge" in p else psi


def between(grid: Grid, start: Tensor, end: Tensor) -> Tensor:
    """The share of each step that lies between two times."""
    opening, closing = (
        pt.clip((at - grid.edges[:-1]) * grid.substeps, 0, 1) for at in (start, end)
    )
    return closing - opening


def between_dates(model: Model, grid: Grid, start: date, end: date) -> np.ndarray:
    """1 for the steps from one date up to another, else 0."""
    t = grid.edges[:-1]
    return ((t >= model.day(start)) & (t < model.day(end))).astype(float)


def mitigation(model: Model, grid: Grid) -> np.ndarray:
    """The dated part of psi(t), for each step."""
    cuts = (
        each.size * between_dates(model, grid, each.start, each.end) for each in model.mitigation
    )
    return np.zeros(grid.steps) - sum(cuts)


def switch_on_days(grid: Grid, switch: Tensor) -> Tensor:
    """A switch's value in the step that starts on each date; the last date repeats."""
    return switch[np.minimum(np.arange(grid.days + 1) * grid.substeps, grid.steps - 1)]


def vaccination(model: Model, p: Named, grid: Grid) -> Tensor:
    """lambda(t), for each step.

    It is constant from the start of vaccination. With a series of coverage c(t) and an
    effectiveness e it is -d log(1 - e c) / dt, so that by itself it protects a share e c.
    """
    start = model["vaccination_start"]
    if not model.coverage:
        rate = p["vaccination_rate"] * between_dates(model, grid, start, date.max)
    else:
        covered = np.interp(
            grid.edges - model.day(start), range(len(model.coverage)), model.coverage
        )
        unprotected = pt.log(1 - p["vaccine_effectiveness"] * covered)
        rate = (unprotected[:-1] - unprotected[1:]) * grid.substeps
    return p["vaccination_pace"] * rate
