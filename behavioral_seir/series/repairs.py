"""Repairs that turn reported counts into counts a likelihood can take. Each keeps the total."""

from dataclasses import replace

import numpy as np

from behavioral_seir.series.deaths import Deaths
from behavioral_seir.series.tables.messages import listed, plural, switch
from behavioral_seir.spec.errors import InputError

NEIGHBOURHOOD = np.timedelta64(21, "D")  # on each side, for the local level
IMPLAUSIBLE = 7.0  # a Poisson count of this mean is zero once in 1,100 times
LONG_SILENCE = 14  # days
TOKEN_SHARE = 0.05  # a count under this share of the local level is no real report
SURPLUS_ZEROS = 0.3  # as a share of days: about four standard errors over six weeks
BACKLOG_FACTOR = 3.0
BACKLOG_DAYS = 7  # a holiday holds back fewer days of deaths than this
BACKLOG_LEAST = 25  # deaths


def repaired(counts: Deaths, *, thorough: bool = True, counted: str = "deaths") -> Deaths:
    """Falls are always reconciled; missing reports and backlogs only if `thorough`.

    `counted` words the notes, for counts that do not say themselves what they are of.
    """
    deaths = counts if counted == "deaths" else replace(counts, counted=counted)
    if deaths.total < 0:
        signal = None if deaths.counted == "deaths" else deaths.counted
        raise InputError(
            f"The counts in {deaths.source} add up to {deaths.total:,}. If they are new "
            f"{deaths.counted} and not a running total, or the reverse, say so with "
            f"{switch('cumulative', signal)}."
        )
    deaths = _cancel_slips(deaths)
    fell = deaths.end[deaths.counts < 0]
    deaths = _reconcile_falls(deaths)
    if not thorough:
        return deaths
    return _spread_backlogs(_join_unreported(deaths, fell))


def apportion(amount: int, weights: np.ndarray) -> np.ndarray:
    """Integers that add up to `amount`, each within one of its proportional share."""
    running = np.cumsum(weights)
    return np.diff(np.rint(running / running[-1] * amount).astype(np.int64), prepend=0)


def _noted(deaths: Deaths, note: str) -> Deaths:
    return replace(deaths, notes=(*deaths.notes, note))


def _joined(deaths: Deaths, into_next: np.ndarray) -> Deaths:
    """Each marked observation becomes part of the one after it."""
    last = np.flatnonzero(~into_next)
    first = np.r_[0, last[:-1] + 1]
    counts = np.add.reduceat(deaths.counts, first)
    return replace(deaths, start=deaths.start[first], end=deaths.end[last], counts=counts)


def _touches_next(deaths: Deaths) -> np.ndarray:
    return np.r_[(deaths.start[1:] - deaths.end[:-1]).astype(int) == 1, False]


def _neighbourhoods(deaths: Deaths) -> tuple[np.ndarray, np.ndarray]:
    """For each observation, the slice bounds of those within three weeks of it."""
    return (
        np.searchsorted(deaths.end, deaths.start - NEIGHBOURHOOD),
        np.searchsorted(deaths.start, deaths.end + NEIGHBOURHOOD, side="right"),
    )


def _levels(deaths: Deaths) -> tuple[np.ndarray, np.ndarray]:
    """Deaths a day in the three weeks before and after each observation; NaN without data."""
    low, high = _neighbourhoods(deaths)
    here = np.arange(len(deaths))
    counts, days = np.r_[0, deaths.counts.cumsum()], np.r_[0, deaths.lengths.cumsum()]
    with np.errstate(invalid="ignore"):
        before = (counts[here] - counts[low]) / (days[here] - days[low])
        after = (counts[high] - counts[here + 1]) / (days[high] - days[here + 1])
    return before, after


def _cancel_slips(deaths: Deaths) -> Deaths:
    """A large fall beside a rise of its size is one slip and its correction: join the two."""
    counts, touches = deaths.counts, _touches_next(deaths)
    into_next = np.zeros(len(deaths), bool)
    slips = []
    for fall in np.flatnonzero(counts <= -BACKLOG_LEAST).tolist():
        size = -counts[fall]
        around = np.sort(counts[max(fall - 14, 0) : fall + 15])
        if len(around) < 5 or size <= max(around[-3], 0):
            continue
        near = range(max(fall - 7, 0), min(fall + 8, len(deaths)))
        rise = max(near, key=lambda index: counts[index])
        first, last = sorted((fall, rise))
        if counts[rise] >= 0.8 * size and touches[first:last].all():
            into_next[first:last] = True
            slips.append(f"{deaths.end[fall]} ({-size:,})")
    if not slips:
        return deaths
    note = f"Joined a fall with the nearby rise that cancels it: {listed(slips)}."
    return _noted(_joined(deaths, into_next), note)


def _reconcile_falls(deaths: Deaths) -> Deaths:
    """Take each fall from the earlier counts, sparing the last death of each where possible."""
    falls = np.flatnonzero(deaths.counts < 0)
    if not len(falls):
        return deaths
    counts = np.maximum(deaths.counts, 0)
    for fall in falls:
        owed = -int(deaths.counts[fall])
        # Later counts pay only when the fall withdraws deaths from before the file's span.
        for payers, spared in ((counts[:fall], 1), (counts[:fall], 0), (counts, 1), (counts, 0)):
            spare = np.maximum(payers - spared, 0)
            taken = min(owed, int(spare.sum()))
            if taken:
                payers -= apportion(taken, spare)
                owed -= taken
    falls_text = listed([f"{deaths.end[fall]} ({deaths.counts[fall]:,})" for fall in falls])
    note = f"The running total falls on {falls_text}: taken from earlier counts in proportion."
    return _noted(replace(deaths, counts=counts), note)


def _silent_weekdays(deaths: Deaths, level: np.ndarray) -> np.ndarray:
    """Zeros on a weekday that stays empty week after week while other days have deaths."""
    silent = np.zeros(len(deaths), bool)
    weekday = deaths.end.astype(int) % 7
    for day in range(7):
        same = np.flatnonzero((weekday == day) & (deaths.lengths == 1))
        for first, stop in _runs(deaths.counts[same] == 0):
            run = same[first:stop]
            if len(run) >= 4 and level[run].sum() >= IMPLAUSIBLE:
                silent[run] = level[run] * 7 >= 1
    return silent


def _batched(deaths: Deaths, level: np.ndarray) -> np.ndarray:
    """Zeros in weeks that have far more of them than chance gives: reports come in batches."""
    low, high = _neighbourhoods(deaths)
    empty = (deaths.counts == 0) & (deaths.lengths == 1)
    zeros = np.r_[0, empty.cumsum()]
    share = (zeros[high] - zeros[low]) / (high - low)
    return empty & (high - low > 21) & (share > np.exp(-level) + SURPLUS_ZEROS)


def _runs(marked: np.ndarray) -> list[tuple[int, int]]:
    """The slice bounds of each stretch of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, marked, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _unreported(deaths: Deaths) -> np.ndarray:
    """Which observations are too empty, for their neighbourhood, to be real counts."""
    counts, lengths = deaths.counts, deaths.lengths
    before, after = _levels(deaths)
    before = np.nan_to_num(before)
    level = np.fmin(before, after)
    silent = _silent_weekdays(deaths, level) | _batched(deaths, level)
    unreported = np.zeros(len(deaths), bool)
    for first, stop in _runs(counts <= TOKEN_SHARE * level * lengths):
        days = lengths[first:stop].sum()
        rate = before[first]
        if stop < len(deaths):
            rate = min(rate, after[stop - 1])
            if days > LONG_SILENCE and counts[stop] < IMPLAUSIBLE:
                continue  # nothing piled up meanwhile: a lull between waves
        elif first >= 3 and counts[first] and _is_fading(deaths, first, rate):
            continue
        expected = rate * min(days, LONG_SILENCE)
        routine = days <= LONG_SILENCE and silent[first:stop].any()
        unreported[first:stop] = expected >= IMPLAUSIBLE or routine
    return unreported


def _is_fading(deaths: Deaths, index: int, level: float) -> bool:
    """Whether a small count ends a steady decline, and is no sudden silence."""
    rates = deaths.counts[index - 3 : index + 1] / deaths.lengths[index - 3 : index + 1]
    return bool((np.diff(rates) <= 0).all() and rates[-2] < level / 2)


def _join_unreported(deaths: Deaths, fell: np.ndarray) -> Deaths:
    """Days without a report become part of the next report's interval."""
    unreported = _unreported(deaths)
    revised = unreported & np.isin(deaths.end, fell)
    into_next = unreported & ~revised & _touches_next(deaths)
    # What is still unreported after joining had no report to join.
    unknown = unreported[~into_next]
    joined = _joined(deaths, into_next)
    if unknown.all():
        return deaths
    moved = int((joined.lengths - deaths.lengths[~into_next])[~unknown].sum())
    if moved:
        note = (
            f"{plural(moved, 'day')} had no report, or next to none for those weeks: "
            f"each is counted with the next report (first {deaths.end[into_next][0]})."
        )
        joined = _noted(joined, note)
    return _without(joined, unknown) if unknown.any() else joined


def _without(deaths: Deaths, unknown: np.ndarray) -> Deaths:
    """Leave observations out. The few deaths they hold go to the last report before them."""
    kept = deaths.rows(~unknown)
    heirs = np.maximum(np.cumsum(~unknown)[unknown] - 1, 0)
    np.add.at(kept.counts, heirs, deaths.counts[unknown])
    spans = [
        str(end) if start == end else f"{start} to {end}"
        for start, end in zip(deaths.start[unknown], deaths.end[unknown], strict=True)
    ]
    note = f"Left out as unknown (a revision, or no report yet): {listed(spans)}."
    if stray := int(deaths.counts[unknown].sum()):
        note += f" Their {stray:,} {deaths.counted} are counted with the report before."
    return _noted(kept, note)


def _spread_backlogs(deaths: Deaths) -> Deaths:
    """Cut a count that dwarfs its neighbours to their level, and give the rest to earlier ones."""
    counts, lengths = deaths.counts.copy(), deaths.lengths
    low, high = _neighbourhoods(deaths)
    level = np.fmax(*_levels(deaths))
    excess = counts - level * lengths
    suspect = (counts > BACKLOG_FACTOR * level * lengths) & (
        excess > np.maximum(BACKLOG_DAYS * level, BACKLOG_LEAST)
    )
    for index in np.flatnonzero(suspect):
        around = np.r_[low[index] : index, index + 1 : high[index]]
        if len(around) < 3 or not counts[:index].any():
            continue
        rivals = deaths.counts[around]
        if excess[index] > 2 * BACKLOG_DAYS * level[index]:  # too much for a mistimed weekly report
            rivals = rivals * np.minimum(lengths[index] / lengths[around], 1)
        # Among many neighbours one may be a backlog too. At the very end, a rise may be real.
        rival = np.sort(rivals)[-2 if len(around) >= 14 else -1]
        factor = BACKLOG_FACTOR if high[index] - index > 2 else BACKLOG_FACTOR**2
        if counts[index] <= factor * rival:
            continue
        usual = round(counts[around].sum() / lengths[around].sum() * lengths[index])
        amount, earlier = int(counts[index]) - max(usual, 1), int(counts[:index].sum())
        note = (
            f"Backlog on {deaths.end[index]}: {counts[index]:,} {deaths.counted} where about "
            f"{usual:,} were usual. Spread {amount:,} over earlier counts, raising them by "
            f"{amount / earlier:.1%}."
        )
        counts[:index] += apportion(amount, counts[:index])
        counts[index] -= amount
        deaths = _noted(deaths, note)
    return replace(deaths, counts=counts)
