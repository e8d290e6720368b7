"""Ranking fits to the same observations."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral

import pandas as pd

from behavioral_seir.analysis.averaging import with_lives_saved
from behavioral_seir.analysis.leave_block_out import compare_by_blocks
from behavioral_seir.analysis.leave_future_out import HORIZON, compare_by_future
from behavioral_seir.analysis.leave_one_out import HIGH_K, compare_by_loo
from behavioral_seir.analysis.marginal_likelihood import compare_by_evidence, evidence_troubles
from behavioral_seir.analysis.numbers import justified
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import When
from behavioral_seir.inference.result import Fit
from behavioral_seir.spec.errors import FitWarning, InputError, unknown_name

METHODS = {
    "loo": "leave-one-out",
    "lbo": "leave-block-out",
    "lfo": "leave-future-out",
    "evidence": "the marginal likelihood",
}
SHOWN = (
    *("elpd", "log_evidence", "se", "below_best", "dse", "mcse", "with_wider_priors", "weight"),
    *("high_k", "refits", "converged", "lives_saved"),
)
TRUSTED_MCSE = 1.0
TIE = (
    "The best is tied. Leave-one-out seldom tells mechanisms apart, since a day's neighbours give "
    "it away. Try method='evidence' (--method evidence)."
)


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit],
    *,
    method: str = "loo",
    start: When = None,
    horizon: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A table of the fits, best first. All but the last method score the main series alone.

    "loo" is ArviZ's PSIS leave-one-out, with stacking weights: how well does each model fill in a
    missing day? `high_k` counts the observations for which that estimate is unreliable.
    "lbo" is leave-block-out: how well does each fill in `horizon` missing days (by default 84)?
    "lfo" is leave-future-out: how well does each predict the next `horizon` days (14), from `start`
    on? Both refit whenever importance sampling fails, so they take minutes.
    "evidence" is the log marginal likelihood: how probable did each model make all that was fitted,
    signals included? Its table also has lives saved, and `attrs["averaged"]` their mixture.

    `below_best` is the distance below the best model's score, and is never negative. `elpd_diff` is
    as ArviZ gives it, and its sign depends on the version installed.
    """
    named = _named(fits)
    _check_same_observations(named)
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if start is not None and method != "lfo":
        raise InputError("start belongs to method='lfo' (--method lfo).")
    if horizon is not None and not (isinstance(horizon, Integral) and horizon >= 1):
        raise InputError(f"horizon must be a whole number of days from 1, not {horizon!r}.")
    if method == "loo":
        table = compare_by_loo(named)
    elif method == "lbo":
        table = compare_by_blocks(named, horizon, progress)
    elif method == "lfo":
        table = compare_by_future(named, start, horizon or HORIZON, progress)
    else:
        table = with_lives_saved(compare_by_evidence(named, progress), named)
    score = table["log_evidence" if method == "evidence" else "elpd"]
    table["below_best"] = score.max() - score
    table["converged"] = [named[name].diagnostics.converged for name in table.index]
    if method == "loo" and (table["below_best"] <= 2 * table["dse"]).sum() > 1:
        table.attrs["advice"] = TIE
        if progress:
            print(TIE, file=sys.stderr)
    for message in troubles(table):
        warnings.warn(message, FitWarning, stacklevel=2)
    caption = f"Models ranked by {METHODS[method]}, in log probability."
    return printable(
        table.rename_axis("model"), caption, shown=SHOWN, notes=_remarks(table, method)
    )


def _remarks(table: pd.DataFrame, method: str) -> list[str]:
    """How to read the table."""
    if method != "evidence":
        key = "Higher elpd is better. A distance below the best under twice its dse is a tie."
        return [key, *filter(None, [table.attrs.get("advice")])]
    remarks = [
        "Higher log evidence is better: 3 below the best is odds of 20 to 1 against. se is Monte "
        "Carlo error alone. The weights take one of these models to be true, and each as likely "
        "beforehand. with_wider_priors is roughly the log evidence at twice the priors' widths."
    ]
    if averaged := table.attrs.get("averaged"):
        median, lower, upper = justified(
            averaged["median"], averaged["lower"], averaged["upper"], True
        )
        remarks.append(
            f"Lives saved by vaccines to {averaged['until']}, averaged by these weights: {median} "
            f"(95% equal-tailed interval {lower} to {upper})"
        )
    return remarks


def troubles(table: pd.DataFrame) -> list[str]:
    found = evidence_troubles(table) if "log_evidence" in table else []
    caveats = table.attrs.get("averaged", {}).get("caveats", ())
    found += [f"On lives saved: {caveat}" for caveat in caveats]
    for name, row in table.iterrows():
        if not row["converged"]:
            found.append(f"{name} did not converge, so its score and rank may be wrong.")
        if row.get("high_k"):
            found.append(
                f"{name}: {row['high_k']} observations sway the fit so much (Pareto k above "
                f"{HIGH_K}) that leaving them out cannot be estimated, and its score is probably "
                "too kind. If the ranking is close, look at those dates or use leave-future-out."
            )
        if not row.get("mcse", 0) <= TRUSTED_MCSE:
            found.append(
                f"{name}: the Monte Carlo error of its score is {row['mcse']:.1f}, and may be "
                "more. Take any gap of under twice that for a tie, whatever its dse."
            )
        if row.get("unconverged_refits"):
            found.append(f"{name}: {row['unconverged_refits']} of its refits did not converge.")
    return found


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Fit]:
    values = list(fits.values() if isinstance(fits, Mapping) else fits)
    if len(values) < 2 or not all(isinstance(each, Fit) and not each.is_prior for each in values):
        raise InputError("compare needs two or more fits, from fit or load_fit.")
    names = list(fits) if isinstance(fits, Mapping) else [each.model.name for each in values]
    if len(set(names)) < len(names):
        raise InputError("Two of the models have the same name. Give a dict of names and fits.")
    return dict(zip(map(str, names), values, strict=True))


def _check_same_observations(fits: Mapping[str, Fit]) -> None:
    (first_name, first), *others = fits.items()
    for name, other in others:
        a, b = first.deaths, other.deaths
        if len(a) != len(b) or a.start[0] != b.start[0] or a.end[-1] != b.end[-1]:
            spans = (f"{len(d):,} observations from {d.start[0]} to {d.end[-1]}" for d in (a, b))
        elif (differs := (a.start != b.start) | (a.end != b.end) | (a.counts != b.counts)).any():
            i = differs.argmax()
            spans = (f"{d.counts[i]:,} for {d.start[i]} to {d.end[i]}" for d in (a, b))
        else:
            continue
        one, two = spans
        raise InputError(
            f"Scores of different observations cannot be compared: {first_name} has {one} "
            f"({a.source}), and {name} has {two} ({b.source}). Fit both to the same data."
        )
