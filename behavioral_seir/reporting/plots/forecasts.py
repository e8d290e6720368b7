"""A forecast, after the data that it starts from."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from behavioral_seir.analysis.forecasts import forecast_kinds
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.counts import as_intervals
from behavioral_seir.reporting.plots import style
from behavioral_seir.series import DAY, Deaths
from behavioral_seir.spec.errors import unknown_name


def forecast(
    fit: Fit,
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    history: int = 16,
    kind: str | None = None,
) -> Axes:
    """A `forecast`'s weekly fan and any nowcast, after the last `history` weeks of data.

    `kind` is a forecast signal, such as "admissions". By default, the main series.
    """
    kinds = forecast_kinds(result)
    if (kind := kind or kinds[0]) not in kinds:
        raise unknown_name("series of this forecast", kind, kinds)
    ax = style.canvas(ax, f"Forecast, {result.attrs['scenario']}", y=f"{kind} a week")
    weekly = result[f"weekly_{kind}"]
    q = style.fan(ax, weekly, label="forecast: 50% and 95% bands")
    ax.vlines(
        weekly["week_ending"], q[0], q[4], style.colour(), linewidth=style.width(0.5), alpha=0.5
    )
    if (nowcast := result.get(f"nowcast_{kind}")) is not None:
        q, at = style.quantiles(nowcast), nowcast["past_week_ending"].values
        marks: dict[str, Any] = {"fmt": "_", "color": style.colour(1), "label": "nowcast, 95%"}
        ax.errorbar(at, q[2], [q[2] - q[0], q[4] - q[2]], **marks)
    reports = fit.deaths if kind == kinds[0] else as_intervals(fit.evidence.signals[kind].points)
    endings = weekly["week_ending"].values[0] - np.arange(history, 0, -1) * 7 * DAY
    totals, whole = _past_weeks(reports, endings.astype("datetime64[D]"))
    ax.plot(endings[whole], totals[whole], label="reported", **style.dots())
    if (part := ~whole & (totals > 0)).any():
        ax.plot(endings[part], totals[part], fillstyle="none", label="days missing", **style.dots())
    style.from_zero(ax)
    return style.legend(ax)


def _past_weeks(reports: Deaths, endings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each week's count, with a report spread evenly over its days, and whether all are known.

    A part of a week is not scaled up: the days that lack reports are usually the quiet ones.
    """
    last = np.minimum(reports.end, endings[:, None])
    first = np.maximum(reports.start, endings[:, None] - 6 * DAY)
    days = np.maximum((last - first).astype(int) + 1, 0)
    return days @ (reports.counts / reports.lengths), days.sum(axis=1) == 7
