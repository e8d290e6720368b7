"""Most of the ridge's curvature, removed before the sampler sees it.

The data fix the path of deaths, and the wedge takes up whatever the other parameters do to it. So
the sampler works with the wedge net of the wedge that those parameters imply. Such a shift has a
Jacobian of 1: the posterior is the same however well or badly it is estimated.
"""

from collections.abc import Callable, Sequence

import numpy as np

from behavioral_seir.dynamics.implied_wedge import implied_wedge
from behavioral_seir.dynamics.solution import Draws, compile_paths, epidemic_only
from behavioral_seir.dynamics.wedge import knot_count, shock_weights
from behavioral_seir.observation.counts import Counts, as_intervals
from behavioral_seir.observation.days import report_days
from behavioral_seir.observation.delayed_counts import DelayedCounts
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.solver import Grid
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

FINE_STEP = 4  # days between the samples of the implied wedge
NUDGE = 1e-5


def wedge_offset(
    model: Model, grid: Grid, mode: Named, evidence: Evidence
) -> Callable[[Named], dict[str, Tensor]]:
    """A function from the parameters to the amount to add to the sampler's `wedge_shock`.

    `mode` holds the value of every variable there.
    """
    t = np.arange(knot_count(model.with_values(wedge_step=FINE_STEP), grid.days)) * FINE_STEP
    # A series of counts with no drift fixes the path of infections, up to its own multiplier.
    others = evidence.fitted().others()
    rigid = [s for s in others if isinstance(s, DelayedCounts) and s.settings["drift"] == 0][:1]
    nearest_shocks = _nearest_shocks(model, grid, mode, [evidence.main(model), *rigid], t)

    def offset(variables: Named) -> dict[str, Tensor]:
        p = {name: variables.get(name, value) for name, value in model.parameters.items()}
        size = 1.0
        for name in {each.prefix + each.fields[0].name for each in rigid} & variables.keys():
            size = mode[name] / variables[name]
        implied = implied_wedge(model, p, grid, mode, t, evidence.counted_strains, size)
        return {"wedge_shock": (nearest_shocks * implied).sum(axis=1)}

    return offset


def _nearest_shocks(
    model: Model, grid: Grid, mode: Named, series: Sequence[Counts], t: np.ndarray
) -> Tensor:
    """The matrix from a change in the wedge at times `t` to the shocks that best stand in for it.

    Best is as the posterior sees it, to first order: errors count by their effect on the reported
    counts, and shocks by their prior. So little is shifted where the data are silent.
    """
    step, knots = model["wedge_step"], len(mode["wedge"])
    hats = np.maximum(1 - np.abs(t[:, None] / step - np.arange(knots)), 0)
    nudges = NUDGE * np.vstack([np.zeros(len(t)), np.eye(len(t))])
    draws = epidemic_only(
        model, {k: np.repeat(np.asarray(v)[None], len(nudges), 0) for k, v in mode.items()}
    )
    draws["wedge"] = hats @ mode["wedge"] + nudges
    names = ["cumulative_deaths", *(name for each in series for name in each.paths)]
    paths = compile_paths(model.with_values(wedge_step=FINE_STEP), draws, grid, names)(draws)
    effects = np.vstack([_effects(each, model, mode, paths) for each in series])
    of_shocks = effects @ hats @ shock_weights(model, knots)
    precision = of_shocks.T @ of_shocks + np.eye(knots) / mode["wedge_scale"] ** 2
    return np.linalg.solve(precision, of_shocks.T @ effects)


def _effects(series: Counts, model: Model, mode: Named, paths: Draws) -> np.ndarray:
    """Roughly, in standard errors, by reported day and by nudge."""
    own = {name: mode.get(series.prefix + name, value) for name, value in series.settings.items()}
    days, _ = report_days(model, as_intervals(series.points))
    if isinstance(series, DelayedCounts):
        earlier = np.maximum(days - round(float(own["delay"])), 0)
        daily = own[series.fields[0].name] * paths[series.paths[0]][:, earlier]
    else:
        daily = np.diff(paths["cumulative_deaths"])[:, days - 1]
    noise = 7 * (own["noise_floor"] ** 2 + np.median(own["report_noise"]) ** 2)
    expected = np.maximum(daily[0], 0) + 0.01
    return ((daily[1:] - daily[0]) / NUDGE / np.sqrt(expected + noise * expected**2)).T
