"""How expected daily counts become reports, for any series of counts.

A report covers an interval of days. With weekday weights w (mean 1 over a week) and W their sum
over the interval,

    count ~ NegativeBinomial(mu = sum of w (expected + stray_reports),
                             alpha = (W / 7) / (noise_floor^2 + report_noise^2))

Because alpha grows with W, the sum of two reports has the distribution of one report over both
intervals: daily, weekly and gappy series carry the same information about the same weeks. And a
quiet weekday, being relatively noisier, cannot pull the fitted total away from the observed one.
Weights and noise are constant within a reporting period, and independent between periods.

On the way there, `expected` passes through `holidays` and then `late_reports`, where those apply.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from behavioral_seir.observation.days import day_numbers, report_days
from behavioral_seir.observation.drift import continued, drift_knots, log_drift
from behavioral_seir.observation.holidays import around_holidays, holiday_effects
from behavioral_seir.observation.late_reports import judged_tail, late_shocks, seen_so_far
from behavioral_seir.observation.signal import Distribution, Signal
from behavioral_seir.observation.variables import axes, hinted, parameter, shocks
from behavioral_seir.sampler.density import Hint
from behavioral_seir.series import Deaths
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.calendars import written_out
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Prior
from behavioral_seir.spec.schemas.common import HOLIDAY_SIZES

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAY_PRIOR_SD = 0.7  # of the log weights
LEAST_EXPECTED = 1e-9  # a day; keeps the likelihood's gradient finite after an epidemic ends
LOOSE_NOISE = 0.4


class Counts(Signal):
    """Counts over intervals of days. A kind of them says what is `expected` on each day."""

    def expected(self, days: int, model: Model, p: Named, paths: Named) -> Tensor:
        """On days 1 to `days`."""
        raise NotImplementedError

    def periods(self, model: Model) -> "Periods":
        fitted = self.points if len(self.points) else self.held_out
        return Periods(model, as_intervals(fitted), self.settings)

    def settled(self, model: Model, published: Deaths | None, notes: list[str]) -> Self:
        """With its holidays written out, and its last counts cut or marked as incomplete."""
        holidays = written_out(self.settings.get("holidays"), model["start"], model.end)
        ready = (
            replace(self, settings={**self.settings, "holidays": holidays}) if holidays else self
        )
        if published is None:
            return ready
        tail = judged_tail(published, self.settings)
        notes += tail.notes
        points, held_out = (
            t[t["date"] <= pd.Timestamp(tail.last)] for t in (self.points, self.held_out)
        )
        return replace(ready, points=points, held_out=held_out, completeness=tail.completeness)

    @property
    def priors(self) -> dict[str, Prior]:
        idle = (
            [] if self.settings.get("holidays") else [self.prefix + f.name for f in HOLIDAY_SIZES]
        )
        return {name: prior for name, prior in super().priors.items() if name not in idle}

    def own_draws(
        self, draws: Mapping[str, np.ndarray], last: date, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """A fit's draws of `random_variables`, with whatever more it takes to reach a date."""
        names = [*self.settings, "weekday_effect", "holiday_effect", "late_shock"]
        own = {name: draws[self.prefix + name] for name in names if self.prefix + name in draws}
        if self.settings.get("drift"):
            known, scale = draws[f"{self.prefix}drift_shock"], (dict(self.settings) | own)["drift"]
            own["drift_shock"] = continued(known, scale, len(self._drift_knots(last)), rng)
        return own

    def drift(self, days: int, model: Model, p: Named, anchor: date | None = None) -> Tensor:
        """A factor on days 1 to `days`, which is 1 at the series' start or else at `anchor`."""
        if "drift_shock" not in p:
            return 1.0
        first = day_numbers(model, self.all_points["start"]).min()
        logs = log_drift(p, np.arange(1, days + 1) - first)
        return pt.exp(
            logs - log_drift(p, np.array([model.day(anchor) - first])) if anchor else logs
        )

    def _drift_knots(self, last: date) -> pd.DatetimeIndex:
        return drift_knots(self.all_points["start"].min().date(), last, self.settings["drift_step"])

    def random_variables(self, model: Model) -> Named:
        import pymc as pm

        periods, p = self.periods(model), dict(self.settings)
        dates = pd.to_datetime(periods.dates)
        for each in self.fields:
            if not (prior := self.priors.get(self.prefix + each.name)):
                continue
            is_noise = each.name == "report_noise"
            shape = axes(**{f"{self.prefix}period": dates}) if is_noise else {}
            p[each.name] = made = parameter(self.prefix + each.name, prior, each.role, **shape)
            if is_noise:
                hinted(made, replace(made.tag.hint, loose=prior.from_log(np.log(LOOSE_NOISE))))
        if len(periods.with_weekdays):
            coords = {f"{self.prefix}weekday_period": dates[periods.with_weekdays]}
            effects = pm.ZeroSumNormal(
                f"{self.prefix}weekday_effect", WEEKDAY_PRIOR_SD, **axes(**coords, weekday=WEEKDAYS)
            )
            hint = Hint(0.0, WEEKDAY_PRIOR_SD, "apart", scattered=False)
            p["weekday_effect"] = hinted(effects, hint)
        if drift := self.settings.get("drift"):
            knots = {
                f"{self.prefix or 'drift_'}knot": self._drift_knots(
                    self.all_points["date"].max().date()
                )
            }
            p["drift_shock"] = shocks(f"{self.prefix}drift_shock", p["drift"], drift, **knots)
        if holidays := self.settings.get("holidays"):
            p["holiday_effect"] = holiday_effects(holidays, self.prefix)
        if self.completeness is not None:
            p["late_shock"] = late_shocks(self.completeness, self.prefix)
        return p

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        days = int(day_numbers(model, self.all_points["date"]).max())
        mu, alpha = self.moments(as_intervals(points), days, model, p, paths)
        return partial(self._negative_binomial, mu=mu, alpha=alpha)

    def moments(
        self, intervals: Deaths, days: int, model: Model, p: Named, paths: Named
    ) -> tuple[Tensor, Tensor]:
        """mu and alpha of reports over these intervals, none of which ends after day `days`."""
        daily = self.expected(days, model, p, paths)
        if self.settings.get("holidays"):
            daily = around_holidays(daily, days, model, p, self.settings)
        if self.completeness is not None:
            daily = seen_so_far(daily, days, model, p, self.completeness)
        return self.periods(model).report_distribution(p, daily, intervals)

    def _negative_binomial(self, name: str, **arguments: Any) -> Tensor:
        import pymc as pm

        return pm.NegativeBinomial(name, **arguments)

    def shown(self, points: pd.DataFrame, values: np.ndarray) -> tuple[Any, np.ndarray]:
        return weekly_means(as_intervals(points), values)


def as_intervals(points: pd.DataFrame) -> Deaths:
    start, end = (points[name].to_numpy("datetime64[D]") for name in ("start", "date"))
    return Deaths(start, end, points["value"].to_numpy(np.int64))


def as_points(counts: Deaths) -> pd.DataFrame:
    start, end = (dates.astype("datetime64[ns]") for dates in (counts.start, counts.end))
    return pd.DataFrame({"start": start, "date": end, "value": counts.counts})


def weekly_means(reports: Deaths, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each week's middle, and its mean a day, of counts by draw and report.

    A series of two months or less stays as it is.
    """
    days_left = (reports.end - reports.end[-1]).astype(int) - 1
    firsts = np.unique(days_left // 7 if -days_left[0] > 60 else days_left, return_index=True)[1]
    days = np.add.reduceat(reports.lengths, firsts)
    means = np.add.reduceat(np.atleast_2d(counts), firsts, axis=1) / days
    return reports.start[firsts] + (days // 2).astype("timedelta64[D]"), means


class Periods:
    """The fitted span cut into equal reporting periods. Days outside it join the nearest."""

    def __init__(self, model: Model, reports: Deaths, settings: Mapping[str, Any]) -> None:
        self.model, self.noise_floor = model, settings["noise_floor"]
        days, _ = report_days(model, reports)
        span = days[-1] - days[0] + 1
        count = max(1, round(span / settings["reporting_period"]))
        self.first_days = days[0] + np.arange(count) * span // count
        self.dates = [model.date_of(day) for day in self.first_days]
        # Reports over whole weeks say nothing about weekdays.
        partial = self.of(day_numbers(model, reports.end))[reports.lengths % 7 != 0]
        enough = np.bincount(partial, minlength=count) >= 7
        self.with_weekdays = np.flatnonzero(enough & settings["weekday_effects"])

    def of(self, days: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.first_days, days, side="right") - 1, 0)

    def weights(self, p: Named, days: np.ndarray) -> Tensor:
        if not len(self.with_weekdays):
            return np.ones(len(days))
        effects = pt.exp(p["weekday_effect"])
        weights = 7 * effects / effects.sum(axis=1, keepdims=True)
        row = np.full(len(self.first_days), len(self.with_weekdays))  # a last row, of ones
        row[self.with_weekdays] = range(len(self.with_weekdays))
        weekday = (days + self.model["start"].weekday()) % 7
        cells = pt.as_tensor(7 * row[self.of(days)] + weekday)
        return pt.concatenate([weights.ravel(), np.ones(7)])[cells]

    def report_distribution(
        self, p: Named, daily: Tensor, reports: Deaths
    ) -> tuple[Tensor, Tensor]:
        """mu and alpha for each of the intervals, where `daily[0]` is expected on day 1."""
        days, report = report_days(self.model, reports)
        weights = self.weights(p, days)
        modelled = pt.maximum(daily[pt.as_tensor(days - 1)], 0.0)
        expected = modelled + (p["stray_reports"] + LEAST_EXPECTED)

        def summed(values: Tensor) -> Tensor:
            return pt.inc_subtensor(pt.zeros(len(reports))[report], values)

        noise = pt.as_tensor(p["report_noise"]) * np.ones(len(self.first_days))
        precision = 1 / (7 * (self.noise_floor**2 + noise**2))
        period = self.of(day_numbers(self.model, reports.end))
        return summed(weights * expected), summed(weights) * precision[period]
