"""Death rates of the vaccinated against the unvaccinated, by age group and quarter.

A point is the Mantel-Haenszel log rate ratio over the quarter's weeks and age bands. Deaths are
dated by the positive test, so they are set against fatal infections, with no delay. A common bias
allows for the vaccinated being otherwise healthier, and for errors in the number unvaccinated.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from behavioral_seir.dynamics.groups import age_ranges
from behavioral_seir.observation.by_age import ByAge, summed_over_days, with_starts
from behavioral_seir.observation.signal import Distribution
from behavioral_seir.series import load_by_age
from behavioral_seir.solver.system import Named
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Normal
from behavioral_seir.spec.schemas.common import Positive, Signed

STATUSES = ("vaccinated", "unvaccinated")
LEAST_DEATHS = 10  # of each status, for the log ratio to be nearly normal


class DeathsByStatus(ByAge):
    unit = "log death rate, vaccinated over not"
    paths = ("risk_if_vaccinated", "risk_if_unvaccinated")
    fields = (
        Signed("bias", "error in the log ratio that all points share", Normal(0, 0.3)),
        Positive("noise", "further error in each point", 0.3, role="apart"),
    )

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        columns = [f"{status}_{what}" for status in STATUSES for what in ("deaths", "population")]
        options = {"region": model["region"], **options}
        rows = load_by_age(source, "us_deaths_by_status", age_ranges(model), columns, **options)
        return with_starts(rows.dropna(subset=columns))

    @classmethod
    def select(cls, table: pd.DataFrame, model: Model, notes: list[str]) -> pd.DataFrame:
        points, left_out = [], 0
        for (_, group), rows in table.groupby([table["date"].dt.to_period("Q"), "group"]):
            a, b = (rows[f"{status}_deaths"] for status in STATUSES)
            if min(a.sum(), b.sum()) < LEAST_DEATHS:
                left_out += 1
                continue
            n, m = (rows[f"{status}_population"] for status in STATUSES)
            ratio = (a * m / (n + m)).sum() / (b * n / (n + m)).sum()
            span = rows["start"].min(), rows["date"].max()
            points.append((group, *span, np.log(ratio), 1 / a.sum() + 1 / b.sum()))
        if left_out:
            notes.append(f"{left_out} points with under {LEAST_DEATHS} deaths are left out.")
        return pd.DataFrame(points, columns=["group", "start", "date", "value", "variance"])

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        import pymc as pm

        with_, without = (
            summed_over_days(paths[name], points, model) + 1e-30 for name in self.paths
        )
        sigma = pt.sqrt(p["noise"] ** 2 + points["variance"].to_numpy())
        return partial(pm.Normal, mu=pt.log(with_ / without) + p["bias"], sigma=sigma)
