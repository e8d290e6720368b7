"""Noticing that a series' latest counts are still coming in."""

from dataclasses import replace
from datetime import date

import numpy as np

from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.intervals import DAY
from behavioral_seir.series.tables.messages import option

TREND_WEEKS = 5
LAST_FALL = 0.8  # the last week is at most this share of the one before
SHORTFALLS = (0.7, 0.7, 0.5, 0.35)  # and this share of the trend, for a tail of 1 to 4 weeks
LONGEST_TAIL = len(SHORTFALLS)
COMPLETE = 0.9
STANDARD_ERRORS = 3.0


def incomplete_tail(counts: Deaths) -> date | None:
    """The last date to keep if the counts after it look incomplete, and otherwise None.

    Late reports make a series end in a fall that steepens to its last count, well below the trend
    before it. An epidemic can fall so too: this is a reason to look, not a proof.
    """
    cuts = [cut for cut in (_by_weeks(counts), _by_days(counts)) if cut is not None]
    return min(cuts).astype(date) if cuts else None


def with_tail_noted(counts: Deaths) -> Deaths:
    last = incomplete_tail(counts)
    if last is None or len(counts.vintages) > 1:
        return counts
    note = (
        f"The counts after {last} fall away from the trend, and may be incomplete. If reports "
        f"are still coming in, end the series there with {option('until')}."
    )
    return replace(counts, notes=(*counts.notes, note))


def _weeks(counts: Deaths) -> tuple[np.ndarray, np.ndarray]:
    """The last days and counts of the latest weeks, as far back as they are known throughout."""
    ends = counts.end[-1] - 7 * DAY * np.arange(LONGEST_TAIL + TREND_WEEKS, -1, -1)
    edges = np.c_[counts.start - DAY, counts.end].ravel().astype(int)

    def by_week(amounts: np.ndarray) -> np.ndarray:
        running = np.cumsum(amounts)
        totals = np.c_[running - amounts, running].ravel()
        return np.diff(np.interp(ends.astype(int), edges, totals))

    known = np.cumprod((by_week(counts.lengths) > 6.5)[::-1])[::-1].astype(bool)
    return ends[1:][known], by_week(counts.counts)[known]


def _by_weeks(counts: Deaths) -> np.datetime64 | None:
    ends, weeks = _weeks(counts)
    if len(weeks) <= TREND_WEEKS or (weeks < 0).any():
        return None
    logs = np.log(weeks + 0.5)
    steps = np.diff(logs)
    if steps[-1] > np.log(LAST_FALL) or steps[-1] > steps[-LONGEST_TAIL:].min():
        return None
    for tail in range(min(LONGEST_TAIL, len(weeks) - TREND_WEEKS), 0, -1):
        before = steps[-tail - TREND_WEEKS + 1 : -tail]
        trend = min(before.mean(), before[-2:].mean(), 0)  # growth may stop at any time
        shortfall = logs[-tail:] - (logs[-tail - 1] + trend * np.arange(1, tail + 1))
        chance = 1 / (weeks[-tail - 1] + 0.5) + 1 / (weeks[-1] + 0.5)
        error = np.sqrt(max(chance, before.var(ddof=1)))
        deepens = (np.diff(shortfall) < 0).all() and shortfall[0] < np.log(COMPLETE)
        if deepens and shortfall[-1] < min(np.log(SHORTFALLS[tail - 1]), -STANDARD_ERRORS * error):
            return ends[-tail - 1]
    return None


def _by_days(counts: Deaths) -> np.datetime64 | None:
    """The last days against the same weekdays of the three weeks before."""
    if len(counts) < 28 or counts.end[-1] - counts.start[-28] != 27 * DAY:
        return None
    weeks = counts.counts[-28:].reshape(4, 7)
    usual = weeks[:3].min(axis=0)
    short = weeks[3] < SHORTFALLS[0] * usual
    tail = int(np.cumprod(short[::-1]).sum())
    expected, found = usual[7 - tail :].sum(), weeks[3, 7 - tail :].sum()
    beyond_chance = expected - found > STANDARD_ERRORS * np.sqrt(max(expected, 1))
    if 2 <= tail < 7 and weeks[3, -1] < usual[-1] / 3 and beyond_chance:
        return counts.end[-tail - 1]
    return None
