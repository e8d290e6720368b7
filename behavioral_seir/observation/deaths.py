"""The main series: reported deaths, or cases for a family that is fitted to those.

Its settings are the model's own fields, and its variables have no prefix.
"""

from typing import Any, Self

import numpy as np
import pandas as pd

from behavioral_seir.dynamics.delays import delayed
from behavioral_seir.observation.baseline import baseline
from behavioral_seir.observation.counts import Counts, as_points
from behavioral_seir.series import Deaths
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.schemas.common import REPORTING


class MainSeries(Counts):
    unit = "a day"
    fields = REPORTING

    @classmethod
    def of(cls, model: Model, reports: Deaths, held_out: Deaths | None = None) -> Self:
        settings = {each.name: model[each.name] for each in REPORTING}
        points = as_points(reports)
        later = points[:0] if held_out is None else as_points(held_out)
        return cls(model.schema.counted, points, later, reports.source, settings)

    @property
    def prefix(self) -> str:
        return ""

    def axis(self, points: pd.DataFrame) -> tuple[str, Any]:
        return "date", super().axis(points)[1]

    def expected(self, days: int, model: Model, p: Named, paths: Named) -> Tensor:
        total = paths[f"cumulative_{self.kind}"]
        daily = total[1:] - total[:-1]
        if (lag := self.settings["reporting_lag"]) != 0:
            daily = delayed(daily, days, p["reporting_lag"], 1, lag)
        if model.is_on("drift"):  # none on the last day, so that forecasts start from the model
            daily = daily[:days] * self.drift(days, model, p, self.points["date"].max().date())
        if model.is_on("baseline_deaths"):
            daily = daily[:days] + baseline(model, p, np.arange(1, days + 1))
        return daily

    def _negative_binomial(self, name: str, **arguments: Any) -> Tensor:
        import pymc as pm

        mu = pm.Deterministic(f"expected_{name}", arguments.pop("mu"), dims=arguments["dims"])
        return super()._negative_binomial(name, mu=mu, **arguments)
