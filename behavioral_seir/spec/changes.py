"""Finding scenarios by name or file, and applying them to parameter values."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.fields import MAX_DAYS, Field
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import oversized, slips_of_unit
from behavioral_seir.spec.scenarios import Scenario
from behavioral_seir.spec.schemas.common import REPORTING, SETTING
from behavioral_seir.spec.tables import as_list, located, read_toml

NO_BEHAVIOR_NAME = "no-behavior"
OneScenario = str | os.PathLike[str] | Scenario
Scenarios = OneScenario | Sequence[OneScenario] | None
Values = dict[str, Any]  # by parameter: a number, or an array with one entry a draw


def find_scenarios(model: Model, wanted: Scenarios) -> list[Scenario]:
    found = []
    for each in [] if wanted is None else as_list(wanted):
        if isinstance(each, Scenario):
            found.append(each)
        elif isinstance(each, str) and each in model.scenarios:
            found.append(model.scenarios[each])
        elif isinstance(each, os.PathLike) or str(each).lower().endswith(".toml"):
            table = read_toml(each)
            with located(each):
                found.append(Scenario.from_table(Path(each).stem, table))
        elif each != "baseline":
            raise unknown_name("scenario", each, model.scenarios)
    return found


def title(scenarios: Sequence[Scenario]) -> str:
    return " + ".join(each.name for each in scenarios) or "baseline"


def apply_scenarios(
    model: Model, values: Values, scenarios: Sequence[Scenario]
) -> tuple[Model, Values]:
    """The model (for its dates and structure) and the values, after each scenario in turn."""
    for scenario in scenarios:
        with located(f"Scenario '{scenario.name}'"):
            model, values = _apply(model, dict(values), scenario)
    return model, values


def doubtful_changes(model: Model, scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Slips of unit, judged at the priors' centres."""
    for scenario in scenarios:
        before = model.centres()
        after = apply_scenarios(model, before, [scenario])[1]
        found = list(oversized(scenario.mitigation))
        if (
            model.rule
            and after["kappa"] == 0 != before["kappa"]
            and scenario.name != NO_BEHAVIOR_NAME
        ):
            found.append(
                "Under your rule, a kappa of 0 need not mean that nobody reacts. "
                f"The scenario '{NO_BEHAVIOR_NAME}' means that under any rule."
            )
        for name in (name for name in after if after[name] != before[name]):
            found += slips_of_unit(model.fields[name], model[name], after[name])
        yield from (f"Scenario '{scenario.name}': {message}" for message in found)


def own_scenarios(model: Model, scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Those that are not the model's, which were vetted when its file was read."""
    return [each for each in scenarios if model.scenarios.get(each.name) != each]


def _apply(model: Model, values: Values, scenario: Scenario) -> tuple[Model, Values]:
    before = dict(values)
    for name, factor in scenario.scale.items():
        if _changeable(model, name).kind == "date":
            raise InputError(f"{name} is a date, which can be shifted or set but not scaled.")
        if isinstance(factor, str) and factor not in model.parameters:
            raise unknown_name("parameter", factor, model.parameters)
        values[name] = values[name] * (before[factor] if isinstance(factor, str) else factor)
    for name, amount in scenario.shift.items():
        if _changeable(model, name).kind != "date":
            values[name] = values[name] + amount
        elif model[name] is None:
            raise InputError(f"{model.name} has no {name} to shift. Set it instead.")
        elif amount != round(amount) or abs(amount) > MAX_DAYS:
            raise InputError(f"Shift {name} by a whole number of days, at most {MAX_DAYS:,}.")
        else:
            model = model.with_values(**{name: model[name] + timedelta(days=amount)})
    seeds: dict[str, float] = {}
    for strain in scenario.remove_strains:
        if f"{strain}_seed" not in model.fields:
            raise unknown_name("strain", strain, model.strains)
        seeds |= {f"{strain}_seed": 0.0, f"{strain}_seed_share": 0.0}
    for name, value in {**scenario.set, **seeds}.items():
        changed = _changeable(model, name)
        if changed.kind == "date":
            model = model.with_values(**{name: value})
        else:
            values[name] = values[name] * 0 + changed.checked(value)
    if scenario.mitigation and "season_size" not in model.fields:
        raise InputError(f"The {model.family} family has no dated mitigation.")
    for size in (each.size for each in scenario.mitigation):
        if isinstance(size, str) and size not in model.named_sizes:
            raise InputError(
                f"Give a number as the size of its mitigation. A name, such as '{size}', serves "
                "only if one of the model's own mitigations has it."
            )

    for name in (name for name in values if values[name] is not before[name]):
        new = values[name]
        extremes = (new.min(), new.max()) if hasattr(new, "shape") else (new,)
        # Setting each extreme checks its range, and tells the model which parts are now on.
        for extreme in sorted(extremes, key=abs):
            model = model.with_values(**{name: float(extreme)})
    if model.rule and scenario.name == NO_BEHAVIOR_NAME and scenario.set.get("kappa") == 0:
        # Under a user's rule, a kappa of 0 need not mean that nobody reacts.
        model = replace(model, rule=replace(model.rule, expression=1.0))
    if undated := model.unstated:
        raise InputError(f"Set {undated[0].name} too ({undated[0].in_words}).")
    return replace(model, mitigation=(*model.mitigation, *scenario.mitigation)), values


def _changeable(model: Model, name: str) -> Field:
    found = model.active_field(name)
    if found.kind not in ("parameter", "date") or found in (*SETTING, *REPORTING):
        raise InputError(f"A scenario changes the epidemic's parameters and dates, not {name}.")
    return found
