"""What would have happened: scenarios against the baseline, paired by draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.analysis.estimates import Estimate
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import Projection, When, check_fit
from behavioral_seir.analysis.reported import Reporter, each_day
from behavioral_seir.analysis.signal_checks import failed_predictions
from behavioral_seir.dynamics.solution import path_names
from behavioral_seir.inference.checks import unmeasured_vaccination, unseen_strains
from behavioral_seir.inference.result import Fit
from behavioral_seir.spec.changes import Scenarios, find_scenarios, title
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.scenarios import NO_AVOIDANCE, NO_BEHAVIOR, NO_VACCINES, Scenario
from behavioral_seir.spec.tables import as_list

ESTIMANDS = {
    "responds": "behavior responds to the changed toll",
    "held": "behavior held at its fitted path",
    "direct": "direct protection only, with exposure held at its fitted path",
}
CAUSES = {
    "vaccines": "Lives saved by vaccines",
    "behavior": "Lives saved by behavior",
    "both": "Lives saved by vaccines and behavior together",
    "interaction": "Further lives that vaccines and behavior each save given the other",
}
FAR_PAST_DATA = 0.15  # of the window


def counterfactual(
    fit: Fit,
    scenario: Scenarios = None,
    *,
    behavior: str = "responds",
    start: When = None,
    until: When = None,
) -> xr.Dataset:
    """Posterior predictive daily deaths under a scenario, by chain, draw and date.

    expected_deaths   in the scenario
    reported_deaths   the same, with weekday effects and negative-binomial noise
    baseline_deaths   expected without the scenario
    difference        expected less baseline, paired by draw

    A model fitted to cases has "cases" in place of "deaths". The scenario acts from day 0;
    `start` and `until` choose the dates returned, by default up to the model's horizon.
    `behavior` is "responds" (to the scenario's own deaths) or "held" (at its fitted path).
    """
    check_fit(fit)
    projection, scenarios = Projection(fit, until), find_scenarios(fit.model, scenario)
    first, counted = projection.window(start), projection.counted
    totals = projection.pair(scenarios, behavior, counted)
    expected, baseline = (np.maximum(np.diff(each), 0) for each in totals)
    days = each_day(np.datetime64(fit.model.date_of(1)), projection.days)
    arrays = {
        f"expected_{counted}": expected,
        f"reported_{counted}": Reporter.of_main(projection, totals[0]).drawn(days, final=True),
        f"baseline_{counted}": baseline,
        "difference": expected - baseline,
    }
    dates = pd.date_range(fit.model.date_of(first), fit.model.date_of(projection.days))
    variables = {name: (("sample", "date"), each[:, first - 1 :]) for name, each in arrays.items()}
    result = projection.by_chain(xr.Dataset(variables, {"date": dates}))
    return result.assign_attrs(scenario=title(scenarios), behavior=behavior)


def trajectories(
    fit: Fit,
    scenario: Scenarios = None,
    *,
    variables: str | Sequence[str] | None = None,
    until: When = None,
    max_draws: int | None = 400,
) -> xr.Dataset:
    """Everything that `simulate` returns, and the wedge, by chain, draw and date.

    All variables for all draws take gigabytes, so draws are thinned to about `max_draws`.
    """
    check_fit(fit)
    projection = Projection(fit, until, max_draws)
    scenarios = find_scenarios(fit.model, scenario)
    if variables is None:
        return projection.paths(scenarios)
    wanted, known = as_list(variables), path_names(fit.model)
    solved = [f"cumulative_{n}" if f"cumulative_{n}" in known else n for n in wanted]
    paths = projection.paths(scenarios, list(dict.fromkeys(solved)))
    return paths.drop_vars(set(solved) - set(wanted))


def lives_saved(
    fit: Fit,
    *,
    by: str = "vaccines",
    behavior: str = "responds",
    group: str | None = None,
    start: When = None,
    until: When = None,
    probability: float = 0.95,
) -> Estimate:
    """Expected deaths without something less those with it, paired by draw, over a window of dates.

    by: "vaccines", "behavior" or "both". "interaction" is how many more lives each of the two
        saves with the other than without it.
    behavior: "responds" is Atkeson's estimand: without vaccines, people would have reacted to the
        higher toll. "held" keeps each draw's fitted behavior, as most other estimates do. "direct"
        keeps its fitted exposure to infection, and so counts only the vaccinated's own protection.
    group: one age group, in a family that has deaths by age.
    """
    check_fit(fit)
    model, projection = fit.model, Projection(fit, until)
    terms = _terms(model, by)
    if by != "vaccines" and behavior != "responds":
        raise InputError(f"by='{by}' takes behavior away, so it cannot also be held.")
    first, *others = (
        sign * totals(projection, scenarios, behavior, start, "deaths", group)[1]
        for sign, scenarios in terms
    )
    difference = sum(others, first)
    parts = [CAUSES[by] + (f" in {group}" if group else ""), window_text(projection, start)]
    label = ", ".join([*parts, *[ESTIMANDS[behavior]] * (by == "vaccines")])
    if by in ("vaccines", "interaction") and not model.vaccinates_by(projection.end):
        when = f" by {projection.end}" if model.vaccinates else ""
        reason = f"{model.name} vaccinates nobody{when}."
        return replace(Estimate.of(label, difference, probability, (reason,)), applies=False)
    caveats = window_caveats(projection, start) + failed_predictions(fit)
    if by != "behavior":
        caveats += unmeasured_vaccination(model, projection.end)
    return Estimate.of(label, difference, probability, tuple(caveats))


def _terms(model: Model, by: str) -> list[tuple[int, list[Scenario]]]:
    """The scenarios whose differences from the baseline are added or taken away."""
    if by not in CAUSES:
        raise unknown_name("value of by", by, CAUSES)
    if by != "behavior" and not model.takes_vaccines:
        raise InputError(f"{model.name} has no vaccines. Use counterfactual for its scenarios.")
    calm = [each for each in (NO_BEHAVIOR, NO_AVOIDANCE) if each.set.keys() <= model.fields.keys()]
    if by != "vaccines" and not calm:
        raise InputError(f"{model.name} has no behavior. Use counterfactual for its scenarios.")
    without = {"vaccines": [NO_VACCINES], "behavior": calm, "both": [NO_VACCINES, *calm]}
    if by == "interaction":
        return [(1, without["vaccines"]), (1, without["behavior"]), (-1, without["both"])]
    return [(1, without[by])]


def scenario_table(
    fit: Fit,
    scenarios: Sequence[Scenarios] | None = None,
    *,
    behavior: str = "responds",
    start: When = None,
    until: When = None,
    probability: float = 0.95,
) -> pd.DataFrame:
    """Total expected deaths and their difference from the baseline, a row for each scenario.

    By default, every scenario of the model; with behavior held, those that leave behavior alone.
    `paper` is the published total, where there is one for this window and estimand. A model fitted
    to cases gets cases.
    """
    check_fit(fit)
    projection, rows = Projection(fit, until), dict[str, dict[str, float]]()
    comparable = behavior == "responds" and start is None and projection.days == fit.model["days"]
    for wanted in [None, *(fit.model.scenarios if scenarios is None else as_list(scenarios))]:
        found = find_scenarios(fit.model, wanted)
        if scenarios is None and behavior != "responds" and projection.behavior_changed_by(found):
            continue
        pair = totals(projection, found, behavior, start, projection.counted)
        row: dict[str, float] = {}
        for name, draws in zip((projection.counted, "difference"), pair, strict=True):
            e = Estimate.of(name, draws, probability)
            row |= {name: e.median, f"{name}_lower": e.lower, f"{name}_upper": e.upper}
        label = title(found)
        is_papers = comparable and all(fit.model.scenarios.get(s.name) == s for s in found)
        row["paper"] = fit.model.published.get(label, np.nan) if is_papers else np.nan
        rows[label if label not in rows else f"{label} ({len(rows)})"] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")
    caption = (
        f"Expected {projection.counted} {window_text(projection, start)}, in people, "
        f"{ESTIMANDS[behavior]}.\nMedians and {100 * probability:g}% equal-tailed intervals. "
        "Difference: the scenario less the baseline."
    )
    caption += " Paper: its published total." * bool(table["paper"].count())
    return printable(table, caption, notes=window_caveats(projection, start))


def totals(
    projection: Projection,
    scenarios: Sequence[Scenario],
    behavior: str,
    start: When,
    of: str,
    group: str | None = None,
) -> tuple[xr.DataArray, xr.DataArray]:
    """The scenario's total over a window, and its difference from the baseline's."""
    ends = projection.window(start) - 1, projection.days
    pair = projection.pair(scenarios, behavior, of, group, ends)
    changed, baseline = (each[:, 1] - each[:, 0] for each in pair)
    arrays = {"total": ("sample", changed), "difference": ("sample", changed - baseline)}
    data = projection.by_chain(xr.Dataset(arrays))
    return data["total"], data["difference"]


def has_vaccines(fit: Fit) -> bool:
    """Whether anyone is vaccinated by the model's horizon."""
    return fit.model.vaccinates_by(fit.model.end)


def window_text(projection: Projection, start: When) -> str:
    end = projection.end
    return (
        f"to {end}"
        if start is None
        else f"{projection.model.date_of(projection.window(start))} to {end}"
    )


def window_caveats(projection: Projection, start: When) -> list[str]:
    fit = projection.fit
    caveats = [fit.unreliable] if fit.unreliable else []
    if fit.model.is_on("drift"):
        caveats.append(
            f"{fit.model.name} lets reports drift away from the model's deaths, and these totals "
            "are at the last day's ratio. It is made for forecasts: do not quote them."
        )
    unseen = list(unseen_strains(fit.model, fit.evidence, projection.end))
    beyond = projection.days - fit.model.day(fit.deaths.end[-1].item())
    if beyond > FAR_PAST_DATA * (projection.days - projection.window(start)):
        caveats.append(
            f"The data end on {fit.deaths.end[-1]}, {beyond:,} days before this window does. The "
            f"rest is the model's projection{'' if unseen else ', with no new strains'}. Set until "
            "to leave it out."
        )
    return caveats + unseen
