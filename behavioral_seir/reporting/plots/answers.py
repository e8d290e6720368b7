"""Scenarios, estimates, comparisons and forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from behavioral_seir.analysis import counterfactuals
from behavioral_seir.analysis.estimates import Estimate, count
from behavioral_seir.analysis.projection import Projection, When
from behavioral_seir.analysis.summaries import papers_lives_saved
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting.plots import style
from behavioral_seir.reporting.plots.paths import PLOTTED_DRAWS
from behavioral_seir.spec.changes import Scenarios, find_scenarios, title
from behavioral_seir.spec.errors import unknown_name
from behavioral_seir.spec.fields import readable
from behavioral_seir.spec.tables import as_list


def scenarios(
    fit: Fit,
    scenarios: Sequence[Scenarios] | Scenarios = "no-vaccines",
    ax: Axes | None = None,
    *,
    cumulative: bool = False,
    behavior: str = "responds",
    until: When = None,
) -> Axes:
    """A fan of expected deaths for the baseline and for each scenario."""
    projection = Projection(fit, until, PLOTTED_DRAWS)
    unit = f"{projection.counted} so far" if cumulative else f"{projection.counted} a day"
    ax = style.canvas(ax, f"Expected {projection.counted}, with 50% and 95% bands", y=unit)
    dates = pd.date_range(fit.model.date_of(1), periods=projection.days)
    for wanted, colour in zip([None, *as_list(scenarios)], style.colours(), strict=False):
        found = find_scenarios(fit.model, wanted)
        total = projection.pair(found, behavior, projection.counted)[0]
        values = total[:, 1:] if cumulative else np.diff(total)
        style.fan(
            ax, xr.DataArray(values, {"date": dates}, ("sample", "date")), colour, title(found)
        )
    if not cumulative:
        style.observed(ax, fit.deaths)
    style.from_zero(ax)
    return style.legend(ax)


def lives_saved(source: Fit | Estimate, ax: Axes | None = None) -> Axes:
    """The posterior of lives saved, from a fit or from what `lives_saved` returned."""
    estimate = counterfactuals.lives_saved(source) if isinstance(source, Fit) else source
    if not estimate.applies:
        ax = style.canvas(ax, " ".join(estimate.caveats), x=" ")
        ax.set_axis_off()
        return ax
    heading = (
        f"{count(estimate.median)} lives saved ({100 * estimate.probability:g}% interval "
        f"{count(estimate.lower)} to {count(estimate.upper)})"
    )
    ax = style.canvas(ax, heading, x=estimate.label.partition(",")[0].lower())
    draws = estimate.draws.values.ravel()
    ax.hist(draws, 50, color=style.BLUE, alpha=0.6)
    ax.axvspan(estimate.lower, estimate.upper, color=style.BLUE, alpha=0.1, linewidth=0)
    ax.axvline(estimate.median, color=style.BLUE, label="median")
    if isinstance(source, Fit) and (paper := papers_lives_saved(source)):
        ax.axvline(paper, color=style.ORANGE, linestyle="--", label=f"the paper: {paper:,.0f}")
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    style.number_axis(ax)
    return style.legend(ax)


def priors(fit: Fit, ax: Axes | None = None, *, parameters: Sequence[str] | None = None) -> Axes:
    """Each posterior's 95% interval over its prior's, in units of that prior's spread."""
    single = [name for name in fit.priors if fit.posterior[name].ndim == 2]
    names = as_list(parameters) if parameters else single
    unit = "prior standard deviations from the prior's centre"
    ax = style.canvas(
        ax, "Posterior (blue) over prior (grey)", x=unit, height=1 + 0.24 * len(names)
    )
    labels = []
    for row, name in enumerate(names):
        if name not in single:
            raise unknown_name("parameter with a prior", name, single)
        prior, q = fit.priors[name], np.quantile(fit.posterior[name], style.LEVELS)
        scale = np.log if prior.is_logarithmic else np.asarray
        low, centre, high = scale([prior.quantile(level) for level in style.LEVELS[::2]])
        spread = (high - low) / 3.92
        z = (scale(q) - centre) / spread
        ax.hlines(
            row, (low - centre) / spread, (high - centre) / spread, color="#d5d5d5", linewidth=7
        )
        ax.hlines(row, z[0], z[4], color=style.BLUE, linewidth=2)
        ax.plot(z[2], row, "o", color=style.BLUE, markersize=4)
        labels.append(f"{name} = {readable(float(f'{q[2]:.3g}'))}")
    ax.axvline(0, color=style.GREY, linewidth=0.6, zorder=0)
    style.rows(ax, labels)
    return ax


def ranking(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`compare`'s table: each model's distance from the best, with two standard errors."""
    score = "log_evidence" if "log_evidence" in table else "elpd"
    unit = f"{score.replace('_', ' ')} less the best model's, and two standard errors"
    heading = "Predictive ranking" if score == "elpd" else "Ranking by the evidence"
    ax = style.canvas(ax, heading, x=unit, height=1.2 + 0.3 * len(table))
    gaps = table[score] - table[score].max()
    ax.errorbar(gaps, range(len(table)), xerr=2 * table["dse"], fmt="o", color=style.BLUE)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    marks = np.where(table["converged"], "", " (not converged)")
    style.rows(ax, [f"{name}{mark}" for name, mark in zip(table.index, marks, strict=True)])
    return ax


def ranks(table: pd.DataFrame, quantity: str = "lives_saved", ax: Axes | None = None) -> Axes:
    """`calibrate`'s ranks of one quantity, over each bar's expected 95% range."""
    names = [column.removeprefix("rank_") for column in table.filter(regex="^rank_")]
    if quantity not in names:
        raise unknown_name("quantity", quantity, names)
    values = table[f"rank_{quantity}"].dropna()
    bins = int(np.clip(len(values) // 5, 2, 10))
    ax = style.canvas(ax, quantity, x="rank of the true value", y="replicates")
    ax.axhspan(*stats.binom.interval(0.95, len(values), 1 / bins), color="#e3e3e3")
    ax.hist(values, bins, range=(0, 1), color=style.BLUE, alpha=0.75, rwidth=0.92)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
