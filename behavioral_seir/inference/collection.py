"""From a PyMC model and draws of it, by any sampler, to a `Fit`."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from behavioral_seir.dynamics.solution import (
    STEP_TOLERANCE,
    accurate_substeps,
    epidemic_only,
    extreme_draws,
)
from behavioral_seir.inference import checks
from behavioral_seir.inference.draws import flat_draws
from behavioral_seir.inference.predictive import derived_values, predictive_groups
from behavioral_seir.inference.pymc_model import assembly_of, own_terms
from behavioral_seir.inference.result import Fit
from behavioral_seir.inference.storage import software_versions
from behavioral_seir.sampler.diagnostics import Diagnostics
from behavioral_seir.sampler.pymc_graph import ModelGraph
from behavioral_seir.spec.errors import FitWarning

TAIL_TOLERANCE = 10 * STEP_TOLERANCE  # for the most extreme draws, where the mode met the usual one


def substeps_needed(built: pm.Model, posterior: xr.Dataset) -> int:
    """Steps a day that are accurate for the most extreme draws."""
    model, grid = assembly_of(built).model, assembly_of(built).grid
    hardest = extreme_draws(epidemic_only(model, flat_draws(model, posterior)))
    free = model.with_values(substeps=None)
    return accurate_substeps(free, hardest, grid.days, grid.substeps, TAIL_TOLERANCE)


def collect(
    graph: ModelGraph,
    given: Mapping[str, xr.Dataset],
    diagnostics: Diagnostics,
    needed_substeps: int,
    mode_warnings: Iterable[str] = (),
    **details: Any,
) -> tuple[Fit, np.ndarray]:
    """The fit, and each report's expected count by draw. `given` has at least the posterior."""
    built, posterior = graph.model, given["posterior"]
    assembly = assembly_of(built)
    model, evidence, own = assembly.model, assembly.evidence, own_terms(built)
    draws = flat_draws(model, posterior)
    groups, expected = _computed_groups(graph, posterior, draws)
    groups = {**given, **groups}
    if any(name not in assembly.names for name in built.named_vars):
        # Whoever loads this fit may not have the code that these need.
        groups = predictive_groups(built, posterior, details["seed"]) | groups
    found = [
        *evidence.warnings,
        *checks.incomplete_tails(model, evidence),
        *checks.far_from_priors(model, evidence, draws),
        *mode_warnings,
        *checks.misfit(evidence.reports, expected, draws["stray_reports"]),
        *checks.unmeasured_vaccination(model),
    ]
    if needed_substeps > assembly.grid.substeps:
        found.append(
            f"The solver's step is too long for some draws. Set substeps to {needed_substeps}."
        )
    fit = Fit(
        model,
        evidence,
        xr.DataTree.from_dict(groups),
        replace(diagnostics, warnings=tuple(found)),
        substeps=assembly.grid.substeps,
        fitted_total=float(np.median(expected.sum(axis=1))),
        own_terms=own,
        versions=software_versions(),
        **details,
    )
    return fit, expected


def _computed_groups(
    graph: ModelGraph, posterior: xr.Dataset, draws: Mapping[str, np.ndarray]
) -> tuple[dict[str, xr.Dataset], np.ndarray]:
    built = graph.model
    counted = assembly_of(built).model.schema.counted
    mean = graph.of_inputs([built[f"expected_{counted}"]])
    *values, expected = graph.evaluate([*graph.terms.values(), *mean], draws)
    terms = dict(zip(graph.terms, values, strict=True))

    def labelled(arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
        data = graph.labelled(arrays, (posterior.sizes["chain"], posterior.sizes["draw"]))
        return data.assign_coords({dim: posterior[dim].values for dim in ("chain", "draw")})

    groups = {
        # The main series stands alone here, so that az.loo needs no var_name.
        "log_likelihood": labelled({counted: terms.pop(counted)}),
        "log_prior": labelled({name: terms.pop(name) for name in graph.inputs}),
        "observed_data": graph.observed_data(built.observed_RVs),
    }
    if constants := graph.constant_data():
        groups["constant_data"] = constants
    if terms:
        groups["outside_log_likelihood"] = labelled(terms)
    if {each.name for each in built.deterministics} - {*posterior, f"expected_{counted}"}:
        groups["posterior"] = posterior.assign(labelled(derived_values(graph, draws)))
    return groups, expected


def warn_of_doubts(fit: Fit) -> None:
    """To the caller of the function that calls this."""
    if not fit.diagnostics.converged:
        warnings.warn(repr(fit.diagnostics), FitWarning, stacklevel=3)
    for doubt in fit.diagnostics.warnings:
        warnings.warn(doubt, FitWarning, stacklevel=3)
