"""What all the plots share."""

import warnings
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from behavioral_seir.observation.counts import weekly_means
from behavioral_seir.series import Deaths

SIZE = (7.0, 3.6)
# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
INK, GREY = "#222222", "#8a8a8a"
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
NUMBERS = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")


def shares() -> PercentFormatter:
    return PercentFormatter(1.0)


def colours() -> Iterator[str]:
    return cycle([BLUE, ORANGE, GREEN, PINK, YELLOW, SKY, INK])


def plain(text: object) -> str:
    """A user's name for something, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def canvas(ax: Axes | None, title: str, x: str = "", y: str = "", height: float = SIZE[1]) -> Axes:
    """The axes, or new ones, titled and labelled. With no `x`, the x axis shows dates."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(SIZE[0], height), layout="constrained")[1]
    ax.set_title(plain(title), loc="left", fontsize=11)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if not x:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        ax.margins(x=0.01)
    return ax


def legend(ax: Axes, **options: Any) -> Axes:
    ax.legend(**{"frameon": False, "fontsize": 9, **options})
    return ax


def quantiles(draws: xr.DataArray) -> np.ndarray:
    """By level and date. Dates where over 2.5% of draws are undefined are left blank."""
    values = draws.values.reshape(-1, draws.shape[-1])
    if np.isfinite(values).all():
        return np.quantile(values, LEVELS, axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = np.nanquantile(values, LEVELS, axis=0)
    return np.where(np.isnan(values).mean(axis=0) > LEVELS[0], np.nan, found)


def fan(ax: Axes, draws: xr.DataArray, colour: str = BLUE, label: str | None = None) -> np.ndarray:
    dates, q = draws[draws.dims[-1]].values, quantiles(draws)
    ax.fill_between(dates, q[0], q[4], color=colour, alpha=0.18, linewidth=0)
    ax.fill_between(dates, q[1], q[3], color=colour, alpha=0.28, linewidth=0)
    ax.plot(dates, q[2], color=colour, linewidth=1.4, label=label and plain(label))
    return q


def per_day(reports: Deaths, counts: np.ndarray) -> xr.DataArray:
    """Counts by report, on the last axis, as each week's mean a day."""
    dates, means = weekly_means(reports, counts)
    return xr.DataArray(means, {"date": dates}, ("sample", "date"))


def observed(ax: Axes, reports: Deaths) -> None:
    means = per_day(reports, reports.counts)
    label = "reported" + (", weekly mean" if means.size < reports.lengths.sum() / 2 else "")
    ax.plot(means["date"], means[0], "o", color=INK, markersize=2.2, label=label, zorder=5)


def from_zero(ax: Axes, formatter: Any = NUMBERS) -> None:
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(formatter)


def number_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(NUMBERS)


def by_decades(ax: Axes) -> None:
    """For draws from a prior, which span orders of magnitude."""
    ax.set_yscale("symlog", linthresh=1)
    from_zero(ax)


def rows(ax: Axes, labels: list[str]) -> None:
    """Labels down the y axis, the first at the top."""
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels], fontsize=9)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
