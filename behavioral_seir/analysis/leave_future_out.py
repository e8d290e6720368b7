"""Leave-future-out cross-validation, by the forward method of Buerkner, Gabry and Vehtari (2020).

Each block of days is scored by its joint predictive density given the blocks before it. A fit to
earlier data is reweighted by the blocks since, until Pareto k says that the weights have failed;
then the model is refitted. Reporting periods and outside evidence are those of the last refit.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import nbinom

from behavioral_seir.analysis.leave_one_out import smoothed_weights
from behavioral_seir.analysis.projection import Projection, When
from behavioral_seir.analysis.reported import Reporter
from behavioral_seir.inference.result import Fit
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.series import DAY, Deaths
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import as_date

HORIZON = 14  # days
DEFAULT_BLOCKS = 8
LEAST_HISTORY = 10  # observations


def compare_by_future(
    fits: Mapping[str, Fit], start: When, horizon: int, progress: bool
) -> pd.DataFrame:
    for fit in fits.values():
        fit.check_refittable("Leave-future-out")
    reports = next(iter(fits.values())).deaths
    default = reports.end[-1] - (DEFAULT_BLOCKS * horizon - 1) * DAY
    first = default if start is None else np.datetime64(as_date(start, "start"))
    block = (reports.end - first).astype(int) // horizon
    if (block < 0).sum() < LEAST_HISTORY or len(np.unique(block[block >= 0])) < 2:
        raise InputError(
            f"Scoring from {first} needs {LEAST_HISTORY} observations before it and two blocks of "
            f"{horizon} days after. The data run from {reports.start[0]} to {reports.end[-1]}."
        )
    shown, rows, scores = Progress(progress), {}, {}
    for name, fit in fits.items():
        scores[name], refits = block_scores(fit, block, name, shown)
        rows[name] = {"refits": len(refits), "unconverged_refits": refits.count(False)}
    pointwise = pd.DataFrame(scores)
    pointwise = pointwise[pointwise.sum().sort_values(ascending=False).index]
    gaps = pointwise.rsub(pointwise.iloc[:, 0], axis=0)
    columns = {
        "rank": range(len(fits)),
        "elpd": pointwise.sum(),
        "se": pointwise.std() * np.sqrt(len(pointwise)),
        "elpd_diff": gaps.sum(),
        "dse": gaps.std() * np.sqrt(len(gaps)),
    }
    return pd.DataFrame(columns).join(pd.DataFrame.from_dict(rows, orient="index"))


def block_scores(
    fit: Fit, block: np.ndarray, name: str, shown: Progress
) -> tuple[list[float], list[bool]]:
    """The log predictive density of each block numbered 0 or more, and each refit's convergence."""
    from behavioral_seir.inference.fitting import fit_evidence

    reports, scores, refits = fit.deaths, [], []
    since, densities, latest = np.zeros(0), np.zeros((0, 0)), None
    for number in np.unique(block[block >= 0]):
        weights = smoothed_weights(since) if latest else None
        if weights is None:
            known = reports.end[block < number][-1].item()
            shown.stage(f"Refitting {name} to {known}")
            options = Options(fit.seed + int(number) + 1)
            latest = fit_evidence(fit.model, fit.evidence.until(known), options, earlier=latest)
            refits.append(latest.diagnostics.converged)
            densities = log_densities(latest, reports)
            since = np.zeros(len(densities))
            weights = since - np.log(len(since))
        joint = densities[:, block == number].sum(axis=1)
        scores.append(float(logsumexp(weights + joint)))
        since = since + joint
    return scores, refits


def log_densities(fit: Fit, reports: Deaths) -> np.ndarray:
    """Each report's log density by draw. The reports may run past the fit's own."""
    projection = Projection(fit, reports.end[-1].item())
    total = projection.pair((), "responds", projection.counted)[0]
    mu, alpha = Reporter.of_main(projection, total).moments(reports)
    return nbinom.logpmf(reports.counts, alpha, alpha / (alpha + mu))
