"""Scenarios, estimates, comparisons and forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from behavioral_seir.analysis import counterfactuals
from behavioral_seir.analysis.estimates import Estimate
from behavioral_seir.analysis.numbers import justified
from behavioral_seir.analysis.projection import Projection, When
from behavioral_seir.analysis.summaries import papers_lives_saved
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting.plots import style
from behavioral_seir.reporting.plots.paths import PLOTTED_DRAWS
from behavioral_seir.spec.changes import Scenarios, find_scenarios, title
from behavioral_seir.spec.errors import unknown_name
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
    for series, wanted in enumerate([None, *as_list(scenarios)]):
        found = find_scenarios(fit.model, wanted)
        total = projection.pair(found, behavior, projection.counted)[0]
        values = total[:, 1:] if cumulative else np.diff(total)
        style.fan(
            ax, xr.DataArray(values, {"date": dates}, ("sample", "date")), series, title(found)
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
    median, lower, upper = estimate.digits
    heading = f"{median} lives saved ({100 * estimate.probability:g}% interval {lower} to {upper})"
    ax = style.canvas(ax, heading, x=estimate.label.partition(",")[0].lower())
    draws = estimate.draws.values.ravel()
    top = 1.05 * np.max(ax.hist(draws, 50, color=style.colour(), alpha=0.45)[0])
    ax.fill_between([estimate.lower, estimate.upper], top, color=style.colour(), alpha=0.1, lw=0)
    ax.plot([estimate.median] * 2, [0, top], **style.line(), label="median")
    if isinstance(source, Fit) and (paper := papers_lives_saved(source)):
        ax.plot([paper] * 2, [0, top], **style.line(1), label=f"the paper: {paper:,.0f}")
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    style.number_axis(ax)
    return style.legend(ax, above=True)


def priors(fit: Fit, ax: Axes | None = None, *, parameters: Sequence[str] | None = None) -> Axes:
    """Each posterior's 95% interval over its prior's, in units of that prior's spread."""
    single = [name for name in fit.priors if fit.posterior[name].ndim == 2]
    names = as_list(parameters) if parameters else single
    unit = "prior standard deviations from the prior's centre"
    ax = style.canvas(
        ax, "Posterior (thin) over prior (wide)", x=unit, height=1 + 0.24 * len(names)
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
        ends = (low - centre) / spread, (high - centre) / spread
        ax.hlines(row, *ends, color=style.GREY, alpha=0.35, linewidth=style.width(4.5))
        ax.hlines(row, z[0], z[4], color=style.colour())
        ax.plot(z[2], row, **style.dots(0, 0.65))
        labels.append(f"{name} = {justified(q[2], q[0], q[4])[0]}")
    style.rule(ax, 0, vertical=True)
    style.rows(ax, labels)
    return ax


def ranking(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`compare`'s table: each model's distance from the best, with two standard errors."""
    score = "log_evidence" if "log_evidence" in table else "elpd"
    unit = f"{score.replace('_', ' ')} less the best model's, and two standard errors"
    heading = "Predictive ranking" if score == "elpd" else "Ranking by the evidence"
    ax = style.canvas(ax, heading, x=unit, height=1.2 + 0.3 * len(table))
    gaps = table[score] - table[score].max()
    ax.errorbar(gaps, range(len(table)), xerr=2 * table["dse"], **style.dots(0, 0.8))
    style.rule(ax, 0, vertical=True)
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
    ax.axhspan(
        *stats.binom.interval(0.95, len(values), 1 / bins),
        color=style.GREY,
        alpha=0.25,
        linewidth=0,
    )
    ax.hist(values, bins, range=(0, 1), color=style.colour(), alpha=0.75, rwidth=0.92)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
