"""Matplotlib plots. Each takes an optional `ax`, and returns the axes that it drew on.

Bands are 50% and 95% equal-tailed intervals, around the median.
"""

from behavioral_seir.reporting.plots.accounting import accounting, growth_rates, no_wedge, phase
from behavioral_seir.reporting.plots.answers import (
    lives_saved,
    priors,
    ranking,
    ranks,
    scenarios,
)
from behavioral_seir.reporting.plots.forecasts import forecast
from behavioral_seir.reporting.plots.paths import (
    avoidance,
    fit,
    infections_by_age,
    kappa,
    reproduction,
    serology,
    variants,
    wedge,
)
from behavioral_seir.reporting.plots.regions import forest
from behavioral_seir.reporting.plots.responses import response
from behavioral_seir.reporting.plots.signals import signal

__all__ = [
    "accounting",
    "avoidance",
    "fit",
    "forecast",
    "forest",
    "growth_rates",
    "infections_by_age",
    "kappa",
    "lives_saved",
    "no_wedge",
    "phase",
    "priors",
    "ranking",
    "ranks",
    "reproduction",
    "response",
    "scenarios",
    "serology",
    "signal",
    "variants",
    "wedge",
]
