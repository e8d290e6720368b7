"""Mobility, as a noisy outcome of behavior. It never acts on transmission.

    log(1 + change) = level + slope * (the week's mean of behavior) + e
    e ~ Normal(rho * the e before, noise * sqrt(1 - rho^2)),    rho = exp(-days between / memory)

`behavior` is the log of the factor on transmission, here with any dated mitigation. As a regressor,
mobility would keep its observed path in every scenario, and turn "responds" into "held".
"""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from behavioral_seir.dynamics.drivers import mitigation
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.signal import Distribution, Signal
from behavioral_seir.series import load_mobility
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import LogNormal, Normal
from behavioral_seir.spec.schemas.common import Positive, Signed


class Mobility(Signal):
    unit = "% change from the baseline"
    paths = ("behavior",)
    options = ("column", "unit", "date_column", "region_column", "day_first", "region")
    fields = (
        Signed("level", "log mobility with no reaction to risk", Normal(0, 0.3), role="following"),
        Signed(
            "slope",
            "change in log mobility for each unit of behavior's in log transmission",
            Normal(0, 0.5),
            role="following",
        ),
        Positive("noise", "standard deviation of the rest", LogNormal(0.1, 0.7), role="apart"),
        Positive("memory", "days in which it fades by a factor e", LogNormal(60, 1), role="apart"),
    )

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        weeks = load_mobility(source, **{"region": model["region"], **options})
        table = weeks[["start", "date"]].assign(value=np.log1p(weeks["change"]))
        table.attrs = weeks.attrs
        return table

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        import pymc as pm

        if taken := [each.name for each in self.fields if each.name in model.named_sizes]:
            raise InputError(f"Mobility has a {taken[0]}. Give the mitigation's size another name.")

        def explained(rows: pd.DataFrame) -> Tensor:
            t = np.arange(day_numbers(model, rows["date"]).max() + 1)
            caution = paths["behavior"][: len(t)] + mitigation(model, p, t)
            return p["level"] + p["slope"] * _means(caution, model, rows)

        days, mean = day_numbers(model, points["date"]), explained(points)
        rho = pt.exp(-np.diff(days, prepend=days[0]) / p["memory"]) * (np.arange(len(days)) > 0)
        before = self.points[self.points["date"] < points["date"].iloc[0]].tail(1)
        if len(before):  # held-out points go on from the last that was fitted
            fading = pt.exp(-(days - day_numbers(model, before["date"])) / p["memory"])
            mean += fading * (self.values(before) - explained(before))
            rho = pt.set_subtensor(rho[0], fading[0])
        innovation = p["noise"] * pt.sqrt(1 - rho**2)

        def persistent_normal(name: str, **arguments: Any) -> Tensor:
            return pm.CustomDist(
                name, mean, rho, innovation, logp=_logp, random=_random, **arguments
            )

        return persistent_normal

    def shown(self, points: pd.DataFrame, values: np.ndarray) -> tuple[Any, np.ndarray]:
        return points["date"].to_numpy(), 100 * np.expm1(values)


def _means(path: Tensor, model: Model, rows: pd.DataFrame) -> Tensor:
    """A path's mean over each row's days. A date stands for the end of its day."""
    first, last = (day_numbers(model, rows[name]) for name in ("start", "date"))
    lengths = last - first + 1
    row = np.repeat(np.arange(len(rows)), lengths)
    days = np.concatenate([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)])
    middays = (path[days - 1] + path[days]) / 2
    return pt.inc_subtensor(pt.zeros(len(rows))[row], middays) / lengths


def _logp(value: Tensor, mean: Tensor, rho: Tensor, innovation: Tensor) -> Tensor:
    """Each point's log density, given the points before it."""
    import pymc as pm

    previous = pt.concatenate([[0.0], (value - mean)[:-1]])
    return pm.logp(pm.Normal.dist(mean + rho * previous, innovation), value)


def _random(mean: Any, rho: Any, innovation: Any, rng: Any = None, size: Any = None) -> np.ndarray:
    """A whole path, which takes nothing from the values observed along it."""
    errors = rng.normal(0, innovation, size)
    for i in range(1, errors.shape[-1]):
        errors[..., i] += rho[..., i] * errors[..., i - 1]
    return mean + errors
