"""The fits of a batch, side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from behavioral_seir.reporting.batch_tables import has_estimate
from behavioral_seir.reporting.plots import style
from behavioral_seir.spec.errors import unknown_name

UNITS = {
    "saved_per_100k": "lives saved per 100,000",
    "lives_saved": "lives saved",
    "kappa": "kappa",
}
STEPS = (tuple(range(1, 10)), (1, 2, 5), (1, 3))  # ticks in each power of ten
TICK = 55  # points for each one's label
APART = 0.17  # of a row, from its middle to each of its two intervals


def forest(table: pd.DataFrame, quantity: str = "saved_per_100k", ax: Axes | None = None) -> Axes:
    """`batch`'s table: "saved_per_100k", "lives_saved", "kappa" or any pooled parameter by fit.

    If the batch was pooled, each region is shown alone and pooled.
    """
    pooled = table.attrs.get("pooled", {})
    units = {name: name for name in pooled} | UNITS
    if quantity not in units:
        raise unknown_name("quantity", quantity, units)
    height = 1.2 + 0.28 * len(table)
    ax = style.canvas(ax, "Median and 95% interval", x=units[quantity], height=height)
    labels = [_label(each, table["model"].nunique() > 1) for _, each in table.iterrows()]
    if f"pooled_{quantity}" in table:
        alone = {"color": style.ink(), "fillstyle": "none", "label": "alone"}
        _intervals(ax, table, quantity, "", -APART, alone)
        _intervals(
            ax, table, quantity, "pooled_", APART, {"color": style.colour(), "label": "pooled"}
        )
        for model, whole in table.attrs.get("pooling", {}).items():
            if found := whole["parameters"].get(quantity):
                suffix = f", {model}" * (table["model"].nunique() > 1)
                for key, label in (("centre", "The centre"), ("new_region", "A new region")):
                    ends = found[key]
                    ax.hlines(len(labels), ends["lower"], ends["upper"], color=style.colour(1))
                    ax.plot(ends["median"], len(labels), **style.dots(1, 0.65))
                    labels.append(label + suffix)
    else:
        _intervals(ax, table, quantity, "", 0, {"color": style.colour()})
    left = style.rows(ax, labels)
    if quantity == "kappa" or pooled.get(quantity, {}).get("scale") == "log":
        _log_axis(ax, left)
    else:
        style.number_axis(ax, left)
    return style.legend(ax, above=True)


def _label(fit: pd.Series, names_model: bool) -> str:
    name = f"{fit['region']}, {fit['model']}" if names_model else fit["region"]
    if fit["status"] != "converged":
        return f"{name} ({fit['status']})"
    pooled = fit.get("pooled_status", "converged")
    return name if pooled == "converged" else f"{name} (pooled: {pooled})"


def _intervals(
    ax: Axes, table: pd.DataFrame, quantity: str, prefix: str, offset: float, marks: dict
) -> None:
    """What did not converge is grey."""
    column, marks = prefix + quantity, {"markersize": style.dots(size=0.65)["markersize"], **marks}
    if label := marks.pop("label", None):
        ax.plot([], [], "o-", label=label, **marks)
    for row, (_, each) in enumerate(table.iterrows()):
        if has_estimate(each, column):
            colour = marks["color"] if each[f"{prefix}status"] == "converged" else style.GREY
            ax.hlines(row + offset, each[f"{column}_lower"], each[f"{column}_upper"], color=colour)
            ax.plot(each[column], row + offset, "o", **{**marks, "color": colour})


def _log_axis(ax: Axes, share: float) -> None:
    ax.set_xscale("log")
    decades, most = np.ptp(np.log10(ax.get_xlim())), max(2, share * style.room(ax)[0] // TICK)
    steps = next((each for each in STEPS if decades * len(each) <= most), (1,))
    ax.xaxis.set_major_locator(LogLocator(subs=steps, numticks=99 if steps[1:] else int(most) + 1))
    ax.xaxis.set_major_formatter(style.numbers())
    ax.xaxis.set_minor_formatter(NullFormatter())
