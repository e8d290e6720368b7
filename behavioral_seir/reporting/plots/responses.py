"""The fitted reaction to deaths."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from behavioral_seir.analysis.response import counts_infections, most_deaths, responses
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting.plots import style
from behavioral_seir.spec.errors import InputError

BEYOND = 1.25  # the axis goes this many times as far as the data


def response(fit: Fit, ax: Axes | None = None) -> Axes:
    """Transmission against deaths, before and after fatigue. Dotted where the data end."""
    if not (found := responses(fit)):
        raise InputError(f"In {fit.model.name} nobody reacts to deaths, so there is no response.")
    heading = "The reaction to deaths, with 50% and 95% bands"
    what = "infections times the first fatality rate," if counts_infections(fit) else "deaths"
    ax = style.canvas(ax, heading, x=f"{what} a day per million people", y="transmission")
    covered = most_deaths(fit)
    top = BEYOND * max(covered.values()) or 1.0
    for series, (period, function) in enumerate(found.items()):
        colour = style.colour(series)
        seen, beyond = np.linspace(0, covered[period], 40), np.linspace(covered[period], top, 30)
        label = f"{period} fatigue" if len(found) > 1 else "fitted"
        curve = xr.DataArray(function(seen), {"deaths": seen}, ("sample", "deaths"))
        style.fan(ax, curve, series, label)
        q = np.quantile(function(beyond), style.LEVELS, axis=0)
        ax.fill_between(beyond, q[0], q[4], color=colour, alpha=0.08, linewidth=0)
        ax.plot(beyond, q[2], ":", color=colour)
    ax.plot([], [], ":", color=style.GREY, label="extrapolated")
    style.rule(ax, 0.5)
    ax.set_xlim(0, top)
    style.from_zero(ax, style.shares())
    return style.legend(ax, loc="upper right")
