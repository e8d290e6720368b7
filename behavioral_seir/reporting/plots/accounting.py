"""Plots of what `wedge` returns."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from behavioral_seir.reporting.plots import style


def no_wedge(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The data and their smooth, against what the early behavioral rule alone predicts."""
    ax = style.canvas(ax, f"{result.attrs['region']}: deaths, and the rule alone", y="deaths a day")
    style.fan(ax, result["deaths"], label="smoothed")
    rule = style.fan(ax, result["no_wedge_deaths"], 1, "no wedge")
    ax.plot(result["date"], result["observed"], **style.dots(size=0.2), label="reported")
    top = np.nanmax(
        [result["observed"].max(), min(np.nanmax(rule[2], initial=0), 3 * result["observed"].max())]
    )
    ax.set_ylim(top=1.15 * top)
    style.from_zero(ax)
    return style.legend(ax)


def accounting(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The wedge. It is blank where the implied transmission rate may be negative."""
    ax = style.canvas(ax, f"{result.attrs['region']}: the wedge", y="log transmission")
    style.fan(ax, result["wedge"])
    dates = result["date"].values
    ax.axvspan(
        dates[0],
        dates[result.attrs["early_days"]],
        color=style.GREY,
        alpha=0.15,
        linewidth=0,
        zorder=0,
        label="rule fitted here",
    )
    style.rule(ax, 0)
    return style.legend(ax)


def phase(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The path of (S, I), and the curve on which the early rule alone would hold I constant."""
    heading = f"{result.attrs['region']}: phase diagram"
    ax = style.canvas(ax, heading, x="susceptible (time runs to the left)", y="infectious")
    middle = result[["susceptible", "infectious", "r0", "kappa"]].median(("chain", "draw"))
    s, i = middle["susceptible"].values, middle["infectious"].values
    ax.plot(s, i, **style.line(), label="implied by deaths")
    if (kappa := float(middle["kappa"])) > 0:
        deaths_per_infectious = result.attrs["fatality_rate"] * result.attrs["recovery_rate"]
        steady = np.log(np.maximum(float(middle["r0"]) * s, 1)) / (kappa * deaths_per_infectious)
        ax.plot(s, steady, **style.line(1), label="R = 1 with no wedge")
    ax.locator_params(nbins=4)
    ax.xaxis.set_major_formatter(style.shares())
    ax.set_ylim(top=1.25 * ax.get_ylim()[1])  # room for the legend
    style.from_zero(ax, style.shares())
    return style.legend(ax, loc="upper left")


def growth_rates(results: Sequence[xr.Dataset], ax: Axes | None = None) -> Axes:
    """The median growth rate of daily deaths in many regions, from each one's 25th death."""
    heading = "Growth rate of daily deaths"
    ax = style.canvas(ax, heading, x="days since the 25th death", y="a day")
    named = len(results) <= 7
    for series, result in enumerate(results):
        rate = result["growth_rate"].median(("chain", "draw"))
        label = style.plain(result.attrs["region"])
        ax.plot(rate, **style.line(series * named), alpha=1 if named else 0.35, label=label)
    style.rule(ax, 0)
    ax.yaxis.set_major_formatter(style.shares())
    return style.legend(ax) if named else ax
