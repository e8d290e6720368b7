"""A fit through time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from behavioral_seir.analysis.projection import Projection
from behavioral_seir.analysis.reported import Reporter
from behavioral_seir.analysis.signal_checks import serology_check
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.variants import SEQUENCING_LAG
from behavioral_seir.reporting.plots import style
from behavioral_seir.series import Source
from behavioral_seir.spec.changes import Scenarios, find_scenarios, title

PLOTTED_DRAWS = 1000


def _fitted(fit: Fit, name: str) -> xr.DataArray:
    return Projection(fit, fit.deaths.end[-1].item(), PLOTTED_DRAWS).paths((), [name])[name]


def fit(fit: Fit, ax: Axes | None = None) -> Axes:
    """The data, over posterior predictive bands that include reporting noise."""
    projection = Projection(fit, fit.deaths.end[-1].item(), PLOTTED_DRAWS)
    relation = "before fitting to" if fit.is_prior else "fitted to"
    ax = style.canvas(
        ax, f"{fit.model.name} {relation} {fit.deaths.source}", y=f"{projection.counted} a day"
    )
    total = projection.pair((), "responds", projection.counted)[0]
    predicted = style.per_day(fit.deaths, Reporter.of_main(projection, total).drawn(fit.deaths))
    style.fan(ax, predicted, label="model: 50% and 95% bands")
    style.observed(ax, fit.deaths)
    (style.by_decades if fit.is_prior else style.from_zero)(ax)
    return style.legend(ax, above=fit.is_prior)  # whose bands leave no corner free


def kappa(fit: Fit, ax: Axes | None = None) -> Axes:
    """kappa(t), the strength of the reaction to deaths."""
    ax = style.canvas(ax, "Strength of the reaction to deaths", y="kappa(t)")
    style.fan(ax, _fitted(fit, "kappa"))
    style.from_zero(ax)
    return ax


def wedge(fit: Fit, ax: Axes | None = None) -> Axes:
    """The change in log transmission that the rest of the model does not explain."""
    ax = style.canvas(ax, "The wedge: transmission left unexplained", y="log transmission")
    style.fan(ax, _fitted(fit, "wedge"))
    style.rule(ax, 0)
    return ax


def reproduction(fit: Fit, ax: Axes | None = None) -> Axes:
    """The effective reproduction number."""
    ax = style.canvas(ax, "Effective reproduction number", y="R(t)")
    style.fan(ax, _fitted(fit, "effective_reproduction"))
    style.rule(ax, 1)
    return ax


def variants(fit: Fit, ax: Axes | None = None) -> Axes:
    """Each strain's share of infections, against sequence counts if the fit had any."""
    signal = fit.evidence.signals.get("variants")
    counts = signal.as_read if signal else None
    dots = "" if counts is None or counts.empty else " (dots: sequences)"
    ax = style.canvas(ax, f"Variant shares{dots}", y="share of infections")
    shares = _fitted(fit, "variant_share")
    for series, strain in enumerate(fit.model.members):
        style.fan(ax, shares.sel(strain=strain), series, strain)
        if counts is not None and strain in counts:
            dates = counts["date"] - np.timedelta64(SEQUENCING_LAG, "D")
            ax.plot(dates, counts[strain] / counts["total"], **style.dots(series))
    ax.yaxis.set_major_formatter(style.shares())
    return style.legend(ax, loc="upper left")


def serology(fit: Fit, serology: Source = "built-in", ax: Axes | None = None) -> Axes:
    """The model's seroprevalence against surveys."""
    fitted = any(each.kind == "serology" for each in fit.evidence.fitted().others())
    used = "fitted to infection only" if fitted and not fit.is_prior else "not fitted"
    ax = style.canvas(ax, f"Share with antibodies (dots: surveys, {used})")
    surveys = serology_check(fit, serology)
    labels = {"infection_induced": "from infection", "combined": "or from vaccination"}
    for series, (measure, label) in enumerate(labels.items()):
        style.fan(ax, _fitted(fit, f"seroprevalence_{measure}"), series, label)
        own = surveys[surveys["measure"] == measure]
        ax.vlines(
            own["date"],
            own["lower"],
            own["upper"],
            style.colour(series),
            linewidth=style.width(0.7),
        )
        ax.plot(own["date"], own["share"], **style.dots(series))
    style.from_zero(ax, style.shares())
    return style.legend(ax, loc="lower right")


def avoidance(fit: Fit, scenario: Scenarios = None, ax: Axes | None = None) -> Axes:
    """Avoidance by age group."""
    return _by_group(fit, scenario, ax, "avoidance", "Contacts avoided")


def infections_by_age(fit: Fit, scenario: Scenarios = None, ax: Axes | None = None) -> Axes:
    """The share of each age group that is infectious."""
    return _by_group(fit, scenario, ax, "infectious_by_group", "Share of each group infectious")


def _by_group(fit: Fit, scenario: Scenarios, ax: Axes | None, name: str, heading: str) -> Axes:
    found = find_scenarios(fit.model, scenario)
    paths = Projection(fit, thin_to=PLOTTED_DRAWS).paths(found, [name])[name]
    ax = style.canvas(ax, f"{heading}, {title(found)} (medians and 50% bands)")
    for series, group in enumerate(fit.model.members):
        q = style.quantiles(paths.sel(group=group))
        ax.fill_between(
            paths["date"], q[1], q[3], color=style.colour(series), alpha=0.12, linewidth=0
        )
        ax.plot(paths["date"], q[2], **style.line(series), label=group)
    style.from_zero(ax, style.shares())
    return style.legend(ax, loc="upper right")
