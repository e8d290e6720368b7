"""One path of a model, at the papers' values."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from behavioral_seir.analysis.labels import labelled
from behavioral_seir.analysis.scenario_checks import warn_of_scenarios, without_effect
from behavioral_seir.dynamics.solution import accurate_substeps, compile_paths
from behavioral_seir.observation.vaccination import vaccinated
from behavioral_seir.solver import Grid
from behavioral_seir.spec.changes import (
    Scenarios,
    apply_scenarios,
    find_scenarios,
    own_scenarios,
    title,
)
from behavioral_seir.spec.documents import ModelSource, load_model
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import out_of_reach, warn_of
from behavioral_seir.spec.scenarios import Scenario
from behavioral_seir.spec.settings import idle_settings


def simulate(
    model: ModelSource, scenario: Scenarios = None, *, days: int | None = None
) -> xr.Dataset:
    """The model at its fixed values and its priors' medians, with no wedge, by date.

    `scenario` is a name, a `Scenario`, the path of a TOML file, or a list of them to combine.
    Deaths and cases are people; compartments and seroprevalence are shares of the population.
    """
    model = load_model(model).stated()
    if days is not None:
        model = model.with_values(days=days)
    if missing := [name for name in ("population", "start", "days") if model[name] is None]:
        raise InputError(
            f"{model.name} takes its {', '.join(missing)} from the data that it is fitted to. To "
            f"simulate it, give each with --set {missing[0]}=... (model.set in Python)."
        )
    asked, model = model, vaccinated(model, None, model.end, [])
    scenarios = find_scenarios(model, scenario)
    warn_of(idle_settings(asked, model))
    if days is None:
        warn_of(out_of_reach(model.mitigation, model["start"], model.end))
    result = _solved(model, scenarios)
    warn_of_scenarios(model, scenarios, model.end)
    if own_scenarios(model, scenarios) and result.equals(_solved(model, ())):
        warn_of(without_effect(model, scenarios, model.end))
    return result


def _solved(model: Model, scenarios: Sequence[Scenario]) -> xr.Dataset:
    model, values = apply_scenarios(model, model.centres(), scenarios)
    draws = {name: np.array([value]) for name, value in values.items()}
    grid = Grid(model["days"], accurate_substeps(model, draws, model["days"]))
    result = labelled(model, compile_paths(model, draws, grid, None)(draws)).isel(sample=0)
    counts = result[model.schema.counted]
    if not np.all(result.get("susceptible", 0) >= -1e-6) or not np.isfinite(counts).all():
        raise InputError(
            f"{model.name} gives impossible paths at these values. Look for more people in an "
            "initial state than in the population, or leave substeps unset."
        )
    return result.assign_attrs(model=model.name, scenario=title(scenarios), substeps=grid.substeps)
