"""The known part of the ridge's curvature, removed exactly.

The data fix log transmission: season + behavior + wedge, and more. So the sampler works with the
wedge net of the season and of the behavior that the observed deaths would cause. That is a shift
by a function of other parameters, whose Jacobian is 1: the posterior does not change.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d

from behavioral_seir.dynamics.solution import FAMILIES
from behavioral_seir.dynamics.wedge import knot_count, shock_weights
from behavioral_seir.inference.evidence import Evidence, report_days
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

SAMPLES_PER_KNOT = 4
SMOOTHING_DAYS = 5


def wedge_offset(model: Model, evidence: Evidence) -> Callable[[Named], dict[str, Tensor]]:
    """A function from the parameters to the amount to add to the sampler's `wedge_shock`."""
    if not model.is_on("wedge_scale"):
        return lambda _: {}
    days, step = evidence.days(model), model["wedge_step"]
    knots = knot_count(model, days)
    t = np.arange(0, (knots - 1) * step + 1, step / SAMPLES_PER_KNOT)
    deaths = np.interp(t, range(days + 1), smoothed_reports(model, evidence)) / model["population"]
    hats = np.maximum(1 - np.abs(t[:, None] / step - np.arange(knots)), 0)
    nearest_shocks = np.linalg.pinv(hats @ shock_weights(model, knots))

    def offset(variables: Named) -> dict[str, Tensor]:
        p = {**model.parameters, **variables}
        explained = FAMILIES[model.family].explained_transmission(model, p, t, deaths)
        return {"wedge_shock": -(nearest_shocks * explained).sum(axis=1)}

    return offset


def smoothed_reports(model: Model, evidence: Evidence) -> np.ndarray:
    """A smooth daily count from day 0, with gaps bridged."""
    reports = evidence.reports
    days, report = report_days(model, reports)
    daily = (reports.counts / reports.lengths)[report]
    bridged = np.interp(range(days[-1] + 1), np.append(0, days), np.append(0, daily))
    return gaussian_filter1d(bridged, SMOOTHING_DAYS)
