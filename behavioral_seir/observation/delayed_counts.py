"""Counts that follow infections: the part that admissions and cases have in common.

    expected(t) = level * exp(drift(t)) * (onsets, delayed by a gamma distribution of shape 2)

The drift is a random walk from 0 on the series' first day: see `drift`.
"""

from typing import Any, ClassVar

import pandas as pd

from behavioral_seir.dynamics.delays import delayed
from behavioral_seir.observation.counts import Counts, as_intervals, as_points
from behavioral_seir.series import load_counts, repaired
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import Field
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Prior
from behavioral_seir.spec.schemas.common import COUNTING, DRIFTING, TIMING

DELAY_STAGES = 2


def count_fields(level: Field, delay: Prior, drift: Prior) -> tuple[Field, ...]:
    """The fields of such a kind, given its defaults."""
    return (
        level,
        Field("delay", "mean days from becoming infectious to the report", delay, low=0.01),
        Field(
            "drift", f"standard deviation of a step in the log of {level.name}", drift, role="apart"
        ),
        *DRIFTING,
        *COUNTING,
        *TIMING,
    )


class DelayedCounts(Counts):
    """`paths` names the onsets that it follows, and its first field is their multiplier."""

    counted: ClassVar[str]
    unit = "a day"
    options = (
        *("column", "date_column", "region_column"),
        *("cumulative", "day_first", "duplicates", "region", "missing_rows", "line_list"),
    )

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        counts = load_counts(source, cls.counted, **{"region": model["region"], **options})
        if counts.total > model["population"]:
            raise InputError(
                f"{counts.total:,} {cls.counted} are more than a population of "
                f"{model['population']:,.0f}. Check that {counts.source} is of this place."
            )
        table = as_points(counts)
        # Whether its end is complete is judged later, once it is cut to the dates of the deaths.
        notes = [note for note in counts.notes if "incomplete" not in note]
        table.attrs = {"notes": notes, "published": counts}
        return table

    @classmethod
    def select(cls, table: pd.DataFrame, model: Model, notes: list[str]) -> pd.DataFrame:
        counts = repaired(as_intervals(table), counted=cls.counted)
        notes += counts.notes
        return as_points(counts)

    def expected(self, days: int, model: Model, p: Named, paths: Named) -> Tensor:
        onsets = paths[self.paths[0]]
        daily = (onsets[1:] + onsets[:-1]) / 2
        reported = delayed(daily, days, p["delay"], DELAY_STAGES, self.settings["delay"])
        return p[self.fields[0].name] * self.drift(days, model, p) * reported
