"""How each month's deaths divide among the age groups. Their total is the main series' business.

Each group but the oldest gives one point a month: the log odds that a death at its ages or older
was at its ages. With n and m deaths on the two sides, its variance is

    noise_floor^2 + dispersion * (1 / n + 1 / m)

so the months with the most deaths count the most, and the groups' totals come out right.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from behavioral_seir.dynamics.groups import age_ranges
from behavioral_seir.observation.by_age import ByAge, group_numbers, with_starts
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.signal import Distribution
from behavioral_seir.series import check_every_age, load_by_age
from behavioral_seir.solver.system import Named
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import LogNormal
from behavioral_seir.spec.schemas.common import Number, Positive

LEAST_DEATHS = 10  # on each side, for the log odds to be nearly normal


class DeathsByAge(ByAge):
    unit = "log odds against all older groups"
    paths = ("cumulative_deaths_by_group",)
    fields = (
        Positive("dispersion", "variance, relative to binomial", LogNormal(30, 1.0), role="apart"),
        Number("noise_floor", "least noise in a month's log odds", 0.05),
    )

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        options = {"region": model["region"], **options}
        rows = load_by_age(source, "us_deaths_by_age", age_ranges(model), ["deaths"], **options)
        check_every_age(rows, "deaths")
        return with_starts(rows)

    @classmethod
    def select(cls, table: pd.DataFrame, model: Model, notes: list[str]) -> pd.DataFrame:
        points, left_out = [], 0
        for _, month in table.groupby(table["date"].dt.to_period("M")):
            deaths = month.groupby("group")["deaths"].sum().reindex(model.members).to_numpy()
            for i, group in enumerate(model.members[:-1]):
                own, older = deaths[i], deaths[i + 1 :].sum()
                if min(own, older) < LEAST_DEATHS or month["deaths"].isna().any():
                    left_out += 1
                    continue
                span = month["start"].min(), month["date"].max()
                points.append((group, *span, np.log(own / older), 1 / own + 1 / older))
        if left_out:
            notes.append(
                f"{left_out} points with a blank, or under {LEAST_DEATHS} deaths, are left out."
            )
        return pd.DataFrame(points, columns=["group", "start", "date", "value", "variance"])

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        import pymc as pm

        total = paths["cumulative_deaths_by_group"]
        before, last = day_numbers(model, points["start"]) - 1, day_numbers(model, points["date"])
        deaths = pt.maximum(total[:, last] - total[:, before], 1e-9)
        order = np.arange(len(model.members))[:, None] - group_numbers(points, model)
        own, older = ((deaths * mask).sum(axis=0) for mask in (order == 0, order > 0))
        variance = p["noise_floor"] ** 2 + p["dispersion"] * points["variance"].to_numpy()
        return partial(pm.Normal, mu=pt.log(own / older), sigma=pt.sqrt(variance))
