"""A Bayesian smooth of reported deaths, with no epidemiology in it.

Log daily deaths are a cubic B-spline whose coefficients' second differences are Normal(0,
roughness). Reports follow the same model as in any fit, weekday effects and gaps included.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.interpolate import BSpline

from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.observation.late_reports import seen_so_far
from behavioral_seir.observation.variables import hinted, parameter, shocks
from behavioral_seir.sampler.diagnostics import Diagnostics
from behavioral_seir.sampler.modes import find_modes
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.sampler.pymc_density import ModelDensity
from behavioral_seir.sampler.sampling import Sampler, quiet_numerics
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import LogNormal, Normal

KNOT_DAYS = 10
ROUGHNESS = LogNormal(0.3, 0.5)


def smooth_deaths(
    model: Model, evidence: Evidence, options: Options, progress: Progress
) -> tuple[BSpline, Diagnostics]:
    """Log daily deaths as a function of the model's time, with values by time, chain and draw.

    Only the model's start and its reporting fields are used.
    """
    days, reports = evidence.days(model), evidence.reports
    knots = KNOT_DAYS * np.arange(-3, days // KNOT_DAYS + 5)
    count = len(knots) - 4
    # Anchored at the middle, where the level and slope of a whole epidemic are easiest to guess.
    second_differences = np.diff(np.eye(count), 2, axis=0)
    anchors = np.eye(count)[[count // 2]], np.diff(np.eye(count), axis=0)[[count // 2]]
    to_coefficients = np.linalg.inv(np.vstack([*anchors, second_differences]))
    basis = BSpline.design_matrix(np.arange(days) + 0.5, knots, 3)
    columns, weights = basis.indices.reshape(days, 4), basis.data.reshape(days, 4)

    main = evidence.main(model)
    with pm.Model(model=None) as built:
        level = parameter("level", Normal(np.log(reports.total / days), 4.0), "leading")
        slope = parameter("slope", Normal(0.0, 2.0), "leading")
        roughness = parameter("roughness", ROUGHNESS, "leading")
        p = main.random_variables(model)
        bends = shocks("bend", roughness, ROUGHNESS, inner_knot=range(count - 2))
        hinted(bends, replace(bends.tag.hint, role="leading"))
        parts = pt.concatenate([pt.stack([level, slope]), bends])
        coefficients = (to_coefficients * parts).sum(axis=1)
        daily = pt.exp((coefficients[columns] * weights).sum(axis=1))
        if evidence.completeness is not None:
            daily = seen_so_far(daily, days, model, p, evidence.completeness)
        mu, alpha = main.periods(model).report_distribution(p, daily, reports)
        pm.NegativeBinomial(main.variable, mu=mu, alpha=alpha, observed=reports.counts)

    rng = np.random.default_rng(options.seed)
    with quiet_numerics():
        density = ModelDensity(built)
        modes = find_modes(density, rng, options.workers)
        chains, diagnostics = Sampler(density, options, rng, progress).sample(modes)
    draws: xr.Dataset = density.posterior(chains.points)
    drawn = np.dstack([draws["level"], draws["slope"], draws["bend"]])
    return BSpline(knots, np.einsum("ij,cdj->icd", to_coefficients, drawn), 3), diagnostics
