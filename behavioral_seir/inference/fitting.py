"""`build_model` and `fit`."""

import secrets
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pymc as pm

from behavioral_seir.inference import checks
from behavioral_seir.inference.collection import collect, substeps_needed, warn_of_doubts
from behavioral_seir.inference.exploration import explore, prior_substeps
from behavioral_seir.inference.location import default_model
from behavioral_seir.inference.own_terms import compiles_correctly, with_substeps
from behavioral_seir.inference.placement import prepare
from behavioral_seir.inference.pymc_model import assemble, assembly_of, own_terms
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.sampler.sampling import Sampler, quiet_numerics
from behavioral_seir.series import load_deaths
from behavioral_seir.solver import register_backends
from behavioral_seir.spec.documents import ModelSource
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.signals import Signals, merged_requests


def build_model(
    model: ModelSource,
    deaths: Any = None,
    *,
    vaccination: Any = None,
    variants: Any = None,
    serology: Any = None,
    signals: Signals = None,
) -> pm.Model:
    """The plain PyMC model that `fit` samples. The arguments are those of `fit`.

    Add terms of your own with `paths`, and give the result to `fit`, or its draws to `as_fit`.
    """
    register_backends()
    requests = merged_requests({"variants": variants, "serology": serology}, signals)
    model, evidence = prepare(model, deaths, vaccination, requests)
    warn_of(evidence.warnings)
    return assemble(model, evidence, prior_substeps(model), nested=True)


def fit(
    model: ModelSource | pm.Model | Fit | None = None,
    deaths: Any = None,
    *,
    vaccination: Any = None,
    variants: Any = None,
    serology: Any = None,
    signals: Signals = None,
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    target_accept: float | None = None,
    earlier: Fit | None = None,
    progress: bool = True,
) -> Fit:
    """Samples the posterior, and warns (`FitWarning`) if it should not be quoted as it stands.

    model: a preset, a file, a model, or the result of `build_model` with any terms of your own.
        By default `us-2023`, or `generic` for data of another place or time. A fit stands for
        its own model and data, which are sampled again.
    deaths: anything that `load_deaths` takes or returns. By default, the model's own series.
    vaccination: a path, a DataFrame or "built-in"; see docs/data.md.
    signals: more evidence, by kind: a source as above, or a dict with `source`, `held_out` and
        settings; see docs/evidence.md. `variants` and `serology` are short for those two kinds.
    seed: the same seed gives the same draws on the same machine, whatever `cores` is.
    draws: per chain. By default 1,000, and then more until the convergence bar is met.
    target_accept: the share of first tries to accept, by default 0.8. Higher means shorter steps.
    earlier: a fit of the same model to much the same data, such as last week's. The search for
        modes starts from it, and from two points in place of twelve.
    """
    seed = secrets.randbelow(2**31) if seed is None else seed
    options = Options(seed, draws, chains, cores, target_accept)
    if earlier is not None and not isinstance(earlier, Fit):
        raise InputError(f"earlier must be a fit, not a {type(earlier).__name__}. Use load_fit.")
    shorthand = {"variants": variants, "serology": serology}
    built = pymc_model_for(model, deaths, vaccination, shorthand, signals)
    result = sample(built, options, progress, earlier)
    warn_of_doubts(result)
    return result


def pymc_model_for(
    model: ModelSource | pm.Model | Fit | None, deaths: Any, vaccination: Any, *signals: Signals
) -> pm.Model:
    requests = merged_requests(*signals)
    if model is None:
        model = "us-2023" if deaths is None else default_model(load_deaths(deaths))
    if isinstance(model, Fit):
        if deaths is not None or vaccination is not None or requests:
            raise InputError("A fit has its data already. For other data, give its model instead.")
        model.check_refittable("Repeating a fit")
        return assemble(model.model, model.evidence, prior_substeps(model.model))
    if not isinstance(model, pm.Model):
        model, evidence = prepare(model, deaths, vaccination, requests)
        return assemble(model, evidence, prior_substeps(model))
    if deaths is not None or vaccination is not None or requests:
        raise InputError("A PyMC model has its data already. Give them to build_model instead.")
    return model


def fit_evidence(
    model: Model, evidence: Evidence, options: Options, earlier: Fit | None = None
) -> Fit:
    """`fit` for a prepared model. An `earlier` fit to less data shortens the search for modes."""
    return sample(assemble(model, evidence, prior_substeps(model)), options, False, earlier)


def sample(built: pm.Model, options: Options, progress: bool, earlier: Fit | None = None) -> Fit:
    model, shown = assembly_of(built).model, Progress(progress)
    if not model.priors:
        raise InputError(
            f"Every parameter of {model.name} is fixed. Give some a prior, or simulate."
        )
    rng, history = np.random.default_rng(options.seed), list[str]()
    known, native = earlier.posterior if earlier else None, True
    with quiet_numerics():
        if own := own_terms(built):
            shown.stage("Checking your own terms")
            native = compiles_correctly(built, own)
        for may_repeat in (not model["substeps"], False):
            density, modes = explore(built, rng, options, shown, known, native)
            sampler, built = Sampler(density, options, rng, shown), density.model
            chains, diagnostics = sampler.sample(modes)
            history += sampler.history
            posterior = density.posterior(chains.points)
            needed = substeps_needed(built, posterior)
            if needed == assembly_of(built).grid.substeps or not may_repeat:
                break
            history.append(f"Some draws needed {needed} solver steps a day: the fit was repeated.")
            built = with_substeps(built, needed)
        shown.stage("Collecting the results")
        statistics = {name: each.ravel() for name, each in chains.statistics.items()}
        groups = {
            "posterior": posterior,
            "sample_stats": density.graph.labelled(statistics, chains.points.shape[:2]),
        }
        rivals = checks.rival_modes(density, modes)
        details: dict[str, Any] = {"seed": int(options.seed), "history": tuple(history)}
        details["command"] = "" if own else _repeating(options)
        return collect(density.graph, groups, diagnostics, needed, rivals, **details)[0]


def _repeating(options: Options) -> str:
    given = asdict(replace(options, cores=None))
    arguments = [f"{name}={value}" for name, value in given.items() if value is not None]
    return f'bs.fit(bs.load_fit("fit.nc"), {", ".join(arguments)})'
