"""Observed deaths, or other events, as counts over intervals of days."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from behavioral_seir.spec.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Deaths:
    """`counts[i]` deaths were reported for the days `start[i]` to `end[i]`, both included.

    Intervals are in order and never overlap. Days that no interval covers are unknown, not zero.
    `notes` says what was understood of the source, and every repair made to it. `counted` says
    what the counts are of, since admissions and cases are held in the same way.
    `vintages` has the series as it was published at several times, this one last, and `as_of` is
    when it was, if that is known to be after its last date.
    """

    start: np.ndarray  # datetime64[D]
    end: np.ndarray  # datetime64[D]
    counts: np.ndarray  # int64
    source: str = ""
    region: str | None = None
    population: float | None = None
    notes: tuple[str, ...] = ()
    counted: str = "deaths"
    region_is_hinted: bool = False  # found under an unusual heading, and not given by the user
    vintages: tuple["Deaths", ...] = ()
    as_of: date | None = None

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        place = f", {self.region}" if self.region else ""
        head = (
            f"{self.source}{place}: {self.total:,} {self.counted} in {len(self):,} "
            f"observations, {self.start[0]} to {self.end[-1]}"
        )
        return "\n".join([head, *(f"  - {note}" for note in self.notes)])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def lengths(self) -> np.ndarray:
        """The number of days in each interval."""
        return (self.end - self.start).astype(int) + 1

    @property
    def known_on(self) -> date:
        """The day up to which reports had come in."""
        return max(self.end[-1].item(), self.as_of or date.min)

    def until(self, last: date | str) -> "Deaths":
        """The observations that end on or before a date."""
        try:
            day = date.fromisoformat(str(last).strip()[:10])
        except ValueError:
            raise InputError(f"'{last}' is not a date. Write it as 2021-12-31.") from None
        keep = self.end <= np.datetime64(day, "D")
        if not keep.any():
            raise InputError(f"No data until {last}: the first observation ends {self.end[0]}.")
        return replace(self.rows(keep), as_of=self.known_on)

    def rows(self, keep: np.ndarray) -> "Deaths":
        return replace(self, start=self.start[keep], end=self.end[keep], counts=self.counts[keep])

    def totals(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The count over each of these intervals, or NaN where observations do not tile it."""
        inside = (self.start >= start[:, None]) & (self.end <= end[:, None])
        is_tiled = inside @ self.lengths == (end - start).astype(int) + 1
        return np.where(is_tiled, inside @ self.counts, np.nan)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"start": self.start, "date": self.end, self.counted: self.counts})
