"""What all the plots share. Whatever a user has set in Matplotlib's rcParams comes first."""

import textwrap
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from behavioral_seir.observation.counts import weekly_means
from behavioral_seir.series import Deaths

SIZE = (7.0, 3.6)
# Okabe and Ito's palette, which the colour-blind can tell apart. Each has its dash, for greyscale.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 3)))
MARKERS = "osD^vP<"
GREY = "#8a8a8a"
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
NARROW = 300  # points: axes that are narrower keep room for their legend
LETTER = 0.56  # the width of an average one, over the font's size


def preferred(setting: Any, ours: Any) -> Any:
    """A user's value of an rcParam, or ours if it is at Matplotlib's default."""
    value = mpl.rcParams[setting]
    return ours if value == mpl.rcParamsDefault[setting] else value


def colour(series: int = 0) -> Any:
    cycle = preferred("axes.prop_cycle", None)
    palette = cycle.by_key().get("color", PALETTE) if cycle else PALETTE
    return palette[series % len(palette)]


def ink() -> Any:
    return preferred("text.color", PALETTE[-1])


def line(series: int = 0) -> dict[str, Any]:
    dash = DASHES[series % len(DASHES)] if series else mpl.rcParams["lines.linestyle"]
    return {"color": colour(series), "linestyle": dash}


def dots(series: int | None = None, size: float = 0.5) -> dict[str, Any]:
    """Of a series, or else of the data. `size` is relative to the usual marker's."""
    shade = ink() if series is None else colour(series)
    shape = MARKERS[(series or 0) % len(MARKERS)]
    marker = {"marker": shape, "markersize": size * mpl.rcParams["lines.markersize"]}
    return {"color": shade, "linestyle": "none", **marker}


def width(share: float) -> float:
    """Relative to the usual line's."""
    return share * mpl.rcParams["lines.linewidth"]


def numbers() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")


def shares() -> PercentFormatter:
    return PercentFormatter(1.0)


def plain(text: object) -> str:
    """A user's name for something, kept from being read as mathematics, or by TeX as markup."""
    if mpl.rcParams["text.usetex"]:
        from behavioral_seir.reporting.latex import escaped

        return "\n".join(map(escaped, str(text).split("\n")))
    return str(text).replace("$", r"\$")


def room(ax: Axes) -> np.ndarray:
    """The axes' width and height, in points."""
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def _points(size: Any) -> float:
    return FontProperties(size=size).get_size_in_points()


def _wrapped(text: str, points: float, size: Any) -> str:
    return plain(textwrap.fill(text, max(12, int(points / (LETTER * _points(size))))))


def canvas(ax: Axes | None, title: str, x: str = "", y: str = "", height: float = 0) -> Axes:
    """The axes, or new ones, titled and labelled. With no `x`, the x axis shows dates.

    `height` is the inches that a new figure needs for its rows.
    """
    if ax is None:
        import matplotlib.pyplot as plt

        wide, high = preferred("figure.figsize", (SIZE[0], height or SIZE[1]))
        ax = plt.subplots(figsize=(wide, max(high, height)), layout="constrained")[1]
    (across, up), size = room(ax), preferred("axes.titlesize", "medium")
    place = preferred("axes.titlelocation", "left")
    ax.set_title(_wrapped(title, across, size), loc=place, fontsize=size)
    label = mpl.rcParams["axes.labelsize"]
    ax.set(xlabel=_wrapped(x, across, label), ylabel=_wrapped(y, up, label))
    for side in ("top", "right"):
        ax.spines[side].set_visible(preferred(f"axes.spines.{side}", False))
    if not x:
        most = int(np.clip(across / (3.6 * _points(mpl.rcParams["xtick.labelsize"])), 4, 8))
        locator = AutoDateLocator(minticks=2, maxticks=most)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        ax.margins(x=0.01)
    return ax


def legend(ax: Axes, **options: Any) -> Axes:
    """On narrow axes it goes above the data, in room that is made for it."""
    size, (across, up) = preferred("legend.fontsize", "small"), room(ax)
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return ax
    if across < NARROW or options.pop("above", False):
        needs = _points(size) * (LETTER * max(map(len, labels)) + 3)
        columns = int(np.clip(across // needs, 1, len(labels)))
        rows_high = -(-len(labels) // columns) * 1.4 * _points(size) + 4
        _make_room(ax, min(rows_high / (0.9 * up), 0.5))
        tight = {"handlelength": 1.6, "handletextpad": 0.4, "columnspacing": 0.8, "borderpad": 0.1}
        options = {"loc": "upper left", "ncols": columns, "labelspacing": 0.3, **tight}
    ax.legend(**{"frameon": preferred("legend.frameon", False), "fontsize": size, **options})
    return ax


def _make_room(ax: Axes, share: float) -> None:
    """Leaves that share of the height empty, at the top, with no ticks beside it."""
    scale, limits = ax.yaxis.get_transform(), np.array(ax.get_ylim())
    bottom, top = scale.transform(limits)
    ticks = [each for each in ax.get_yticks() if limits.min() <= each <= limits.max()]
    higher = scale.inverted().transform(np.array([bottom + (top - bottom) / (1 - share)]))[0]
    if not ax.yaxis_inverted():  # rows keep the labels that they have
        ax.set_yticks(ticks)
    ax.set_ylim(limits[0], higher)


def quantiles(draws: xr.DataArray) -> np.ndarray:
    """By level and date. Dates where over 2.5% of draws are undefined are left blank."""
    values = draws.values.reshape(-1, draws.shape[-1])
    if np.isfinite(values).all():
        return np.quantile(values, LEVELS, axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = np.nanquantile(values, LEVELS, axis=0)
    return np.where(np.isnan(values).mean(axis=0) > LEVELS[0], np.nan, found)


def fan(ax: Axes, draws: xr.DataArray, series: int = 0, label: str | None = None) -> np.ndarray:
    dates, q = draws[draws.dims[-1]].values, quantiles(draws)
    ax.fill_between(dates, q[0], q[4], color=colour(series), alpha=0.18, linewidth=0)
    ax.fill_between(dates, q[1], q[3], color=colour(series), alpha=0.28, linewidth=0)
    ax.plot(dates, q[2], **line(series), label=label and plain(label))
    return q


def rule(ax: Axes, at: float, *, vertical: bool = False) -> None:
    """A faint line to compare with."""
    (ax.axvline if vertical else ax.axhline)(at, color=GREY, linewidth=width(0.5), zorder=0)


def per_day(reports: Deaths, counts: np.ndarray) -> xr.DataArray:
    """Counts by report, on the last axis, as each week's mean a day."""
    dates, means = weekly_means(reports, counts)
    return xr.DataArray(means, {"date": dates}, ("sample", "date"))


def observed(ax: Axes, reports: Deaths) -> None:
    means = per_day(reports, reports.counts)
    label = "reported" + (", weekly mean" if means.size < reports.lengths.sum() / 2 else "")
    size = float(np.clip(room(ax)[0] / means.size / 6, 0.25, 0.45))
    ax.plot(means["date"], means[0], **dots(size=size), label=label, zorder=5)


def from_zero(ax: Axes, formatter: Any = None) -> None:
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(formatter or numbers())


def number_axis(ax: Axes, share: float = 1.0) -> None:
    """With as many ticks as fit in that share of the axes' width."""
    letters = len(f"{np.abs(ax.get_xlim()).max():,.0f}") + 3
    each = letters * LETTER * _points(mpl.rcParams["xtick.labelsize"])
    ax.xaxis.set_major_locator(MaxNLocator(int(np.clip(share * room(ax)[0] / each, 2, 5))))
    ax.xaxis.set_major_formatter(numbers())


def by_decades(ax: Axes) -> None:
    """For draws from a prior, which span orders of magnitude."""
    ax.set_yscale("symlog", linthresh=1)
    from_zero(ax)


def rows(ax: Axes, labels: list[str]) -> float:
    """Labels down the y axis, the first at the top. Returns the share of the width that is left."""
    size, across = preferred("ytick.labelsize", "small"), room(ax)[0]
    longest = LETTER * _points(size) * max(map(len, labels), default=0)
    if longest > 0.7 * across:
        most = int(0.7 * across / (LETTER * _points(size)))
        labels = [textwrap.fill(each, most, break_long_words=False) for each in labels]
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels], fontsize=size)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    left = float(np.clip(1.2 - longest / across, 0.45, 1))
    for text in (ax.xaxis.label, *(each for each in ax.findobj(Text) if _is_title(ax, each))):
        words = text.get_text().replace("\n", " ")
        letters = int(left * across / (LETTER * _points(text.get_fontsize())))
        text.set_text(textwrap.fill(words, max(letters, 12), break_long_words=False))
    return left


def _is_title(ax: Axes, child: Any) -> bool:
    return isinstance(child, Text) and child.get_text() == title_of(ax) != ""


def title_of(ax: Axes) -> str:
    return ax.get_title("left") or ax.get_title("center") or ax.get_title("right")
