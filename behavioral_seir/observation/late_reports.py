"""The last counts of a series, which will be revised, up or down.

    seen(t) = final(t) share(t) exp(factors(t) . late_shock),    late_shock ~ Normal(0, 1)

`share` is how much of a day's final count has usually been reported by now, and the factors are the
ways in which one vintage differs from another. Both are in a table by date: the completeness.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import stats

from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.variables import axes, hinted
from behavioral_seir.sampler.density import Hint
from behavioral_seir.series import DAY, Deaths, incomplete_tail
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model

SETTLED = 56  # days after which a count is taken to be final, if the vintages span twice that
LEAST_VINTAGES = 4
FACTORS = 3
OUTLYING = 3.0  # standard deviations, beyond which a revision counts as only that large
LEAST_SHARE = 1e-3
STATED_DELAY_LOG_SD = 0.2
NOTABLE = 0.03  # a revision of this share or more


@dataclass(frozen=True, eq=False)
class Tail:
    """What to make of a series' end."""

    last: date  # of the counts to fit
    completeness: pd.DataFrame | None
    notes: tuple[str, ...]


def judged_tail(counts: Deaths, settings: Mapping[str, Any]) -> Tail:
    """By its vintages, else by `late_delay`, else by `cut_incomplete`. `cut_days` always holds."""
    end, notes = counts.end[-1].item(), list[str]()
    last = end - timedelta(settings["cut_days"])
    table = _learned(counts.vintages, notes) if len(counts.vintages) > 1 else None
    if delay := settings["late_delay"]:
        if table is None:
            table = _stated(counts.known_on, delay)
            notes.append(f"The last counts are fitted as incomplete, by a delay of {delay:g} days.")
        else:
            notes.append("late_delay is not used, since the vintages show the delay.")
    if table is not None and (table := table[table["date"] <= pd.Timestamp(end)]).empty:
        table, notes = None, [f"By {counts.known_on}, the counts to {end} had settled."]
    elif table is None and settings["cut_incomplete"] and (whole := incomplete_tail(counts)):
        last = min(last, whole)
    if last < end:
        notes.append(f"The counts after {last} are taken to be incomplete, and are not fitted.")
    return Tail(last, table, tuple(notes))


def settled_until(counts: Deaths, settings: Mapping[str, Any]) -> date:
    """The last date whose count is not expected to change notably."""
    tail = judged_tail(counts, settings)
    unsettled = [] if tail.completeness is None else _unsettled(tail.completeness)
    return min([tail.last, *(day - timedelta(1) for day in unsettled)])


def _stated(end: date, delay: float) -> pd.DataFrame:
    """For a gamma distribution of shape 2 with that mean, from each day's middle to the end."""
    ages = np.arange(int(np.ceil(4 * delay)))[::-1]
    wait = stats.gamma(2, scale=delay / 2)
    share = wait.cdf(ages + 0.5)
    elasticity = (ages + 0.5) * wait.pdf(ages + 0.5) / share
    return _table(np.datetime64(end) - ages * DAY, share, STATED_DELAY_LOG_SD * elasticity[:, None])


def _learned(vintages: Sequence[Deaths], notes: list[str]) -> pd.DataFrame | None:
    """From how the ends of earlier vintages compare with the same dates in the latest."""
    *earlier, latest = vintages
    behind = np.array([_behind(each, latest) for each in earlier])
    settled = min(SETTLED, behind.max() // DAY // 2) * DAY
    in_tail = latest.end[-1] - latest.end < settled
    start, end = latest.start[in_tail], latest.end[in_tail]
    pairs = [
        [series.totals(start - shift, end - shift) for series in (each, latest)]
        for each, shift in zip(earlier, behind, strict=True)
        if shift >= settled
    ]
    seen, final = np.reshape(pairs, (len(pairs), 2, len(end))).transpose(1, 0, 2)
    usable = np.isfinite(seen) & (final > 0)
    if not len(end) or usable.sum(axis=0).min() < LEAST_VINTAGES:
        notes.append(
            "The earlier vintages are too few or too unlike this one to show how counts are "
            f"revised. It takes about {2 * LEAST_VINTAGES + 1}, a week or more apart."
        )
        return None
    share, factors = _revisions(*(np.where(usable, each, np.nan) for each in (seen, final)))
    notes.append(
        f"By {len(pairs)} earlier vintages, the last count is usually {share[-1]:.0%} of what it "
        f"will be. The last {settled // DAY} days are fitted as still to be revised."
    )
    if len(share) > 1 and abs(share[0] - 1) > NOTABLE:
        notes.append(
            f"Counts older than that are taken as final, though {share[0]:.0%} at that age."
        )
    lengths = latest.lengths[in_tail]
    dates = np.concatenate([np.arange(a, b + DAY) for a, b in zip(start, end, strict=True)])
    return _table(dates, share.repeat(lengths), factors.repeat(lengths, axis=0))


def _behind(vintage: Deaths, latest: Deaths) -> np.timedelta64:
    """The shift that pairs counts of one age: last with last, but for whole weeks of lag."""
    older, newer = ((each.known_on - each.end[-1].item()).days for each in (vintage, latest))
    return latest.end[-1] - vintage.end[-1] + 7 * int((newer - older) / 7) * DAY


def _revisions(seen: np.ndarray, final: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The usual share by age, and the factors of its variation, from counts by vintage and age.

    The variation is net of the chance that the likelihood already allows for.
    """
    ratios, overall = seen / final, np.nansum(seen, axis=0) / np.nansum(final, axis=0)
    chance = np.abs(overall * (1 - overall)) / final  # the variance of a ratio, were it binomial
    middle = np.nanmedian(ratios, axis=0)
    spread = stats.median_abs_deviation(ratios, scale="normal", nan_policy="omit")
    reach = OUTLYING * np.sqrt(spread**2 + chance + final**-2.0)
    ratios = np.clip(ratios, middle - reach, middle + reach)
    share = np.maximum(np.nansum(ratios * final, axis=0) / np.nansum(final, axis=0), LEAST_SHARE)
    errors, count = np.nan_to_num(ratios / share - 1), np.isfinite(ratios).sum(axis=0)
    covariance = errors.T @ errors / np.sqrt(np.outer(count - 1, count - 1))
    covariance -= np.diag(np.nanmean(chance, axis=0) / share**2)
    variances, directions = (each[..., ::-1][..., :FACTORS] for each in np.linalg.eigh(covariance))
    signs = np.where(directions.sum(axis=0) < 0, -1, 1)  # so that every machine gives the same
    sizes = np.sqrt(np.maximum(variances, 0) * (1 + 1 / count.min()))
    return share, directions * signs * sizes


def _table(dates: np.ndarray, share: np.ndarray, factors: np.ndarray) -> pd.DataFrame:
    columns = {f"factor_{n}": each.round(6) + 0.0 for n, each in enumerate(factors.T, 1)}
    return pd.DataFrame(
        {"date": dates.astype("datetime64[ns]"), "share": share.round(6), **columns}
    )


def late_shocks(completeness: pd.DataFrame, prefix: str) -> Tensor:
    import pymc as pm

    shape = axes(**{f"{prefix}late_factor": range(completeness.filter(like="factor").shape[1])})
    shocks = pm.Normal(f"{prefix}late_shock", 0.0, 1.0, **shape)
    return hinted(shocks, Hint(0.0, 1.0, "apart", scattered=False))


def seen_so_far(
    daily: Tensor, days: int, model: Model, p: Named, completeness: pd.DataFrame
) -> Tensor:
    """What the series now has for days 1 to `days`, from what it will have."""
    rows = completeness.set_index(day_numbers(model, completeness["date"]))
    rows = rows.reindex(range(1, days + 1))
    factors = rows.filter(like="factor").fillna(0).to_numpy()
    shocked = pt.exp((factors * p["late_shock"]).sum(axis=1))
    return daily[:days] * rows["share"].fillna(1).to_numpy() * shocked


def first_unsettled(completeness: pd.DataFrame) -> date:
    """The first date whose count may yet change notably, or else the last."""
    return min([*_unsettled(completeness), completeness["date"].max().date()])


def _unsettled(completeness: pd.DataFrame) -> list[date]:
    spread = np.linalg.norm(completeness.filter(like="factor"), axis=1)
    return list(completeness["date"][np.abs(completeness["share"] - 1) + spread >= NOTABLE].dt.date)
