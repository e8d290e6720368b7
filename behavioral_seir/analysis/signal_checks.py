"""How well a fit predicts each signal, fitted or held out."""

import numpy as np
import pandas as pd

from behavioral_seir.analysis.estimates import tails
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import Projection, check_fit
from behavioral_seir.dynamics.solution import path_names
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.serology import read_surveys
from behavioral_seir.observation.signal import HELD_OUT, Signal
from behavioral_seir.series import Source
from behavioral_seir.spec.errors import InputError

COLUMNS = ["signal", "held_out", "first", "last", "points", "coverage", "crps"]
LEAST_COVERAGE, LEAST_POINTS = 0.8, 5  # for held-out points to count as predicted, or as missed


def checked_signals(fit: Fit) -> dict[str, Signal]:
    """Those with any points, by kind; and the main series, if some of it is held out."""
    main = [fit.evidence.main(fit.model)] if fit.evidence.held_out_reports else []
    return {each.kind: each for each in (*main, *fit.evidence.others())}


def predicted_parts(fit: Fit) -> list[tuple[Signal, bool, pd.DataFrame, np.ndarray]]:
    """Each signal's fitted and held-out part: whether held out, its points, and draws of them."""
    parts = [
        (signal, held_out, points)
        for signal in checked_signals(fit).values()
        for held_out, points in ((False, signal.points), (True, signal.held_out))
        if len(points)
    ]
    names = [signal.variable + HELD_OUT * held_out for signal, held_out, _ in parts]
    draws = (each.values.reshape(-1, each.shape[-1]) for each in fit.predicted(names))
    return [(*part, values) for part, values in zip(parts, draws, strict=True)]


def signal_check(fit: Fit) -> pd.DataFrame:
    """A row for the fitted part of each signal, and one for any part that was held out.

    coverage   the share of points inside their 95% posterior predictive interval
    crps       the mean continuous ranked probability score, in the unit of the likelihood. It is
               the absolute error for a prediction with no spread; lower is better.
    """
    check_fit(fit)
    rows = []
    for signal, held_out, points, draws in predicted_parts(fit):
        seen, dates = signal.values(points), points["date"]
        _, lower, upper = np.nanquantile(draws, tails(0.95), axis=0)
        inside = float(np.mean((lower <= seen) & (seen <= upper)))
        span = dates.min().date(), dates.max().date()
        rows.append((signal.kind, held_out, *span, len(points), inside, crps(draws, seen).mean()))
    caption = (
        "Coverage: the share of points inside their 95% predictive interval. CRPS: a mean error "
        "that also charges for width, in each signal's own unit."
    )
    return printable(pd.DataFrame(rows, columns=COLUMNS).set_index("signal"), caption)


def failed_predictions(fit: Fit) -> list[str]:
    """A caveat for each held-out signal that the fit plainly missed."""
    if fit.is_prior or not any(len(each.held_out) for each in checked_signals(fit).values()):
        return []
    rows = signal_check(fit)
    missed = (rows["coverage"] < LEAST_COVERAGE) & (rows["points"] >= LEAST_POINTS)
    return [
        f"Only {row['coverage']:.0%} of the held-out points of {kind} lie inside their 95% "
        "intervals. The model gets something wrong, and this interval does not allow for that."
        for kind, row in rows[rows["held_out"] & missed].iterrows()
    ]


def crps(draws: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2 for each point, from draws on the first axis."""
    count = len(draws)
    weights = (2 * np.arange(1, count + 1) - count - 1) / count**2
    return np.abs(draws - observed).mean(axis=0) - weights @ np.sort(draws, axis=0)


def serology_check(
    fit: Fit, serology: Source = "built-in", probability: float = 0.95
) -> pd.DataFrame:
    """Each survey's share with antibodies, beside the model's share of the whole population."""
    check_fit(fit)
    model = fit.model
    if "seroprevalence_combined" not in path_names(model):
        raise InputError(f"The {model.family} family has no seroprevalence.")
    table = read_surveys(serology, model)
    days = day_numbers(model, table["date"])
    table = table[(days > 0) & (days <= fit.evidence.days(model))].reset_index(drop=True)
    names = [f"seroprevalence_{measure}" for measure in ("infection_induced", "combined")]
    paths = Projection(fit, fit.deaths.end[-1].item(), 1000).paths((), names)
    bands = [
        np.quantile(paths[f"seroprevalence_{measure}"].sel(date=when), tails(probability))
        for measure, when in zip(table["measure"], table["date"], strict=True)
    ]
    table = table.join(pd.DataFrame(bands, columns=["model", "model_lower", "model_upper"]))
    return printable(table, "The share with antibodies, in each survey and in the model.")
