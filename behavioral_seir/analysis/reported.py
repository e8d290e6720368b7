"""What a projected epidemic would put in a series of counts, by sample."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt

from behavioral_seir.analysis.projection import Projection
from behavioral_seir.observation.counts import Counts
from behavioral_seir.series import DAY, Deaths
from behavioral_seir.solver import Program

Paths = Mapping[str, np.ndarray]  # those that the series reads, by sample and day from 0


def each_day(first: np.datetime64, count: int) -> Deaths:
    days = first + np.arange(count) * DAY
    return Deaths(days, days, np.zeros(count, int))


class Reporter:
    """One counted series of a fit, carried on as far as a projection goes."""

    def __init__(self, projection: Projection, series: Counts, paths: Paths) -> None:
        self.projection, self.series, self.paths = projection, series, paths
        self.draws = series.own_draws(projection.draws, projection.end, projection.rng)

    @classmethod
    def of_main(cls, projection: Projection, cumulative: np.ndarray) -> "Reporter":
        """From what `Projection.pair` returns."""
        series = projection.fit.evidence.main(projection.model)
        return cls(projection, series, {f"cumulative_{series.kind}": cumulative})

    def moments(self, intervals: Deaths, *, final: bool = False) -> list[np.ndarray]:
        """mu and alpha by interval: of the counts as they stand, or once revisions are over."""
        series = replace(self.series, completeness=None) if final else self.series
        p, paths = (
            {name: pt.tensor(dtype="float64", shape=x.shape[1:]) for name, x in each.items()}
            for each in (self.draws, self.paths)
        )
        model, days = self.projection.model, self.projection.days
        graphs = series.moments(intervals, days, model, {**series.settings, **p}, paths)
        program = Program([*p.values(), *paths.values()], graphs, batched=True)
        return program(*self.draws.values(), *self.paths.values())

    def drawn(self, intervals: Deaths, *, final: bool = False) -> np.ndarray:
        """Counts with the fitted weekday effects, holidays and noise."""
        (mu, alpha), rng = self.moments(intervals, final=final), self.projection.rng
        return rng.poisson(rng.gamma(alpha) * (mu / alpha))

    def revised(self, reports: Deaths) -> np.ndarray:
        """What counts that were observed will come to.

        One that is short gains a Poisson remainder, at the rate that it and the model suggest
        together. One that runs high is thinned.
        """
        if self.series.completeness is None or not len(reports):
            return np.tile(reports.counts, (math.prod(self.projection.shape), 1))
        (mu, alpha), rng = self.moments(reports, final=True), self.projection.rng
        share = self.moments(reports)[0] / mu
        rate = rng.gamma(alpha + reports.counts) / (alpha / mu + share)
        kept = rng.binomial(reports.counts, np.minimum(1 / share, 1))
        return kept + rng.poisson(np.maximum(1 - share, 0) * rate)
