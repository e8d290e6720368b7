"""Forecasts past the end of a fit, and nowcasts of its last weeks."""

import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from numbers import Integral

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.analysis.projection import Projection, check_fit
from behavioral_seir.analysis.reported import Reporter, each_day
from behavioral_seir.inference.checks import incomplete_tails, unseen_strains
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.counts import Counts, as_intervals
from behavioral_seir.observation.late_reports import first_unsettled
from behavioral_seir.series import DAY, Deaths
from behavioral_seir.spec.changes import Scenarios, find_scenarios, title
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.scenarios import Scenario

MOST_WEEKS, MOST_PAST_WEEKS = 520, 12
SATURDAY = 5


def forecast(fit: Fit, weeks: int = 4, scenario: Scenarios = None) -> xr.Dataset:
    """Posterior predictive deaths after the data, by chain and draw.

    expected_deaths, reported_deaths   by date, without and with reporting noise
    weekly_deaths                      reported, by week_ending
    nowcast_deaths                     what the last weeks will come to, by past_week_ending

    Fitted admissions and cases are forecast too, as `weekly_admissions` and so on. There is a
    nowcast only if some series' last counts are incomplete, cut or missing.

    Weeks end on Saturday, or for weekly data on the same day as theirs. The first includes the
    reports already made in it, and predicts any earlier day of it that has none. A scenario acts
    from day 0, so one that should change only the future needs dates, as mitigation has.
    """
    check_weeks(weeks)
    check_fit(fit)
    last = fit.evidence.supplied_until or fit.deaths.end[-1].item()
    opening, others = _week_start(fit.deaths, last), fit.evidence.fitted().others()
    signals = [each for each in others if isinstance(each, Counts)]
    past = _unsettled_weeks(fit, [fit.evidence.main(fit.model), *signals], opening)
    calendar = pd.date_range(opening - timedelta(7 * past), periods=7 * (past + weeks))
    dates = calendar[calendar > pd.Timestamp(last)]
    projection, scenarios = Projection(fit, dates[-1]), find_scenarios(fit.model, scenario)
    warn_of(incomplete_tails(fit.model, fit.evidence))
    warn_of(unseen_strains(fit.model, fit.evidence, projection.end))
    total = _cumulative(projection, scenarios, last)
    reporters = [Reporter.of_main(projection, total)]
    for each in signals:
        paths = projection.paths(scenarios, each.paths)
        flat = {name: paths[name].values.reshape(len(total), -1) for name in each.paths}
        reporters.append(Reporter(projection, each, flat))

    by_date, days = ("sample", "date"), each_day(np.datetime64(calendar[0], "D"), len(calendar))
    expected = np.maximum(np.diff(total), 0)[:, -len(dates) :]
    data = xr.Dataset({f"expected_{projection.counted}": (by_date, expected)}, {"date": dates})
    for reporter in reporters:
        kind, daily = reporter.series.kind, reporter.drawn(days, final=True)
        weekly = _weekly_totals(daily, days.end, reporter)
        data[f"reported_{kind}"] = by_date, daily[:, -len(dates) :]
        data[f"weekly_{kind}"] = ("sample", "week_ending"), weekly[:, past:]
        if past:
            data[f"nowcast_{kind}"] = ("sample", "past_week_ending"), weekly[:, :past]
    endings = {"past_week_ending": calendar[6::7][:past], "week_ending": calendar[6::7][past:]}
    data = data.assign_coords({name: each for name, each in endings.items() if len(each)})
    return projection.by_chain(data).assign_attrs(scenario=title(scenarios), data_end=str(last))


def check_weeks(weeks: int) -> None:
    if not isinstance(weeks, Integral) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(f"weeks must be a whole number from 1 to {MOST_WEEKS}, not {weeks!r}.")


def _cumulative(projection: Projection, scenarios: Sequence[Scenario], last: date) -> np.ndarray:
    changed, baseline = projection.pair(scenarios, "responds", projection.counted)
    past = slice(projection.model.day(last) + 1)
    if not np.allclose(changed[:, past], baseline[:, past], rtol=1e-6):
        message = (
            f"{title(scenarios)} changes the epidemic before {last} too, so this is the future of "
            "a world with another past. To change only the future, use mitigation with dates."
        )
        warnings.warn(message, FitWarning, stacklevel=3)
    return changed


def _week_start(reports: Deaths, last: date) -> date:
    """The first day of the first week that the data do not complete."""
    elapsed = 0 if np.median(reports.lengths) >= 7 else (last.weekday() - SATURDAY) % 7
    return last + timedelta(1 - elapsed)


def _unsettled_weeks(fit: Fit, series: Sequence[Counts], opening: date) -> int:
    """How many weeks before `opening` have counts that are still to come or to be revised."""
    firsts = [each.points["date"].max().date() + timedelta(1) for each in series]
    firsts += [
        first_unsettled(each.completeness) for each in series if each.completeness is not None
    ]
    weeks = -((min(firsts) - opening).days // 7)
    return max(0, min(weeks, MOST_PAST_WEEKS, (fit.model.day(opening) - 1) // 7))


def _weekly_totals(predicted: np.ndarray, days: np.ndarray, reporter: Reporter) -> np.ndarray:
    """Daily predictions summed by week, with each report that lies in one week for its days."""
    reports = as_intervals(reporter.series.points)
    first, last = ((ends - days[0]) // DAY // 7 for ends in (reports.start, reports.end))
    inside = (first >= 0) & (first == last) & (reports.end <= days[-1])
    made = reports.rows(inside)
    covered = (made.start[:, None] <= days) & (days <= made.end[:, None])
    weekly = np.where(covered.any(axis=0), 0, predicted).reshape(len(predicted), -1, 7).sum(axis=2)
    np.add.at(weekly.T, first[inside], reporter.revised(made).T)
    return weekly


def forecast_kinds(result: xr.Dataset) -> list[str]:
    """What a `forecast` is of, the main series first."""
    return [name[7:] for name in map(str, result) if name.startswith("weekly_")]


def weekly_quantiles(
    result: xr.Dataset, levels: object, kind: str | None = None, part: str = "weekly"
) -> pd.DataFrame:
    """A row for each week and a column for each level. `part` is "weekly" or "nowcast"."""
    weekly = result[f"{part}_{kind or forecast_kinds(result)[0]}"]
    return pd.DataFrame(weekly.quantile(np.asarray(levels), ("chain", "draw")).T.to_pandas())
