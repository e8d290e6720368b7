"""Any signal, against what a fit predicts of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from behavioral_seir.analysis.signal_checks import checked_signals, predicted_parts
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.by_age import ByAge
from behavioral_seir.observation.counts import Counts
from behavioral_seir.observation.signal import Signal
from behavioral_seir.reporting.plots import style
from behavioral_seir.spec.errors import unknown_name

DODGE = np.timedelta64(7, "D")


def signal(fit: Fit, kind: str, ax: Axes | None = None) -> Axes:
    """A signal's points over predictive bands that include its noise. Held-out ones are hollow."""
    signals = checked_signals(fit)
    if kind not in signals:
        raise unknown_name("signal of this fit", kind, signals)
    own, name = signals[kind], kind.replace("_", " ")
    is_count = isinstance(own, Counts)
    parts = [part[1:] for part in predicted_parts(fit) if part[0].kind == kind]
    labelled = isinstance(own.shown(parts[0][1], parts[0][2])[0][0], str)
    heading = f"{name.capitalize()}, with 50% and 95% bands"
    unit = f"{name} {own.unit}" if is_count else own.unit
    ax = style.canvas(ax, heading, x=" " if labelled else "", y=unit)
    tops = []
    for held_out, points, draws, series, label in _layers(own, parts, fit.model.members):
        at, predicted = own.shown(points, draws)
        if isinstance(own, ByAge):  # side by side, so that no group hides another
            at = at + fit.model.members.index(points["group"].iloc[0]) * DODGE
        seen = own.shown(points, own.values(points)[None])[1][0]
        if own.is_series and len(at) > 1:
            q = style.fan(
                ax, xr.DataArray(predicted, {"date": at}, ("sample", "date")), series, label
            )
        else:
            q = np.nanquantile(predicted, style.LEVELS, axis=0)
            bars = {"color": style.colour(series), "linewidth": style.width(2.5)}
            ax.vlines(at, q[0], q[4], alpha=0.3, **bars)
            ax.vlines(at, q[1], q[3], alpha=0.6, **bars)
        dots = style.dots(series, 0.7) if isinstance(own, ByAge) else style.dots(size=0.45)
        if not (own.is_series and len(at) > 1):
            is_grouped = isinstance(own, ByAge)
            ax.plot([], [], label=label, **(dots if is_grouped else {**bars, "alpha": 0.6}))
        face, label = ("none", "held out") if held_out else (dots["color"], "observed")
        label = None if label in ax.get_legend_handles_labels()[1] else label
        ax.plot(at, seen, **dots, mew=style.width(0.4), mec=style.ink(), mfc=face, label=label)
        tops += [seen.max(), min(q[4].max(), 4 * max(seen.max(), q[2].max()))]
    if labelled:
        ax.tick_params(axis="x", labelsize=style.preferred("xtick.labelsize", "small"), rotation=45)
    if is_count and fit.is_prior:
        style.by_decades(ax)
    elif is_count:  # the band of a signal that was never fitted can dwarf its points
        ax.set_ylim(top=1.05 * max(*tops, 1))
        style.from_zero(ax)
    if isinstance(own, ByAge):  # Matplotlib's best place for a legend overlooks the bars
        ax.margins(x=0.05)
        return style.legend(ax, above=True)
    return style.legend(ax)


def _layers(signal: Signal, parts: list[Any], groups: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    """Each part with its place in the palette and its label, split by age group if it has them."""
    for number, (held_out, points, draws) in enumerate(parts):
        if not isinstance(signal, ByAge):
            looks = (1, "predicted") if held_out else (0, "model")
            yield held_out, points, draws, *looks
            continue
        for series, group in enumerate(groups):
            if (own := (points["group"] == group).to_numpy()).any():
                yield held_out, points[own], draws[:, own], series, None if number else group
