"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).

Parameters are drawn from the prior, data are simulated from them on the dates of a real series,
and the model is fitted as a user would fit it. If all is well, the true value's rank among the
posterior draws is uniform, and each interval holds it as often as it claims.
"""

import json
import os
import warnings
from contextlib import closing
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from behavioral_seir.analysis.counterfactuals import totals
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import Projection, When
from behavioral_seir.inference.placement import prepare
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.spec.documents import ModelSource, to_document
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import write_text
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.scenarios import NO_VACCINES
from behavioral_seir.spec.signals import Signals
from behavioral_seir.studies.fingerprints import fingerprints, sampling_settings
from behavioral_seir.studies.workers import Failure, run_jobs


def calibrate(
    model: ModelSource,
    deaths: Any = None,
    *,
    out: str | os.PathLike[str],
    vaccination: Any = None,
    signals: Signals = None,
    replicates: int = 100,
    truth: ModelSource | None = None,
    until: When = None,
    seed: int = 1,
    draws: int | None = None,
    chains: int = 4,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each replicate: its status, and each true value's rank from 0 to 1. See `coverage`.

    deaths, signals: give the dates and the place. Their values are simulated, not used.
    truth: another model to simulate from, to see what a wrong model does to the intervals.
    until: the end of the window for lives saved.
    out: a folder for one small file a replicate. A rerun does only those that are missing.
    """
    if not isinstance(replicates, Integral) or not 1 <= replicates <= 10**5:
        raise InputError(
            f"replicates must be a whole number from 1 to 100,000, not {replicates!r}."
        )
    fitted, evidence = prepare(model, deaths, vaccination, signals)
    world = fitted if truth is None else prepare(truth, deaths, vaccination, signals)[0]
    options, shown = Options(seed, draws, chains, cores=1), Progress(progress)
    settings = [sampling_settings(options), to_document(world), str(until)]
    identities = fingerprints(fitted, evidence, settings)
    paths = {i: Path(out).expanduser() / f"replicate-{i:05}.json" for i in range(replicates)}
    rows = {i: json.loads(path.read_text()) for i, path in paths.items() if path.exists()}
    if any(row.pop("fingerprint") not in identities for row in rows.values()):
        raise InputError(f"{out} holds a calibration of another model or seed. Use another folder.")
    jobs = {
        i: partial(_replicate, fitted, world, evidence, options, i, until)
        for i in paths.keys() - rows.keys()
    }
    with closing(run_jobs(dict(sorted(jobs.items())), workers, scheduler)) as finished:
        for i, result in finished:
            if isinstance(result, Failure):
                rows[i] = {"status": "failed", "problem": result.reason}
            else:
                rows[i] = result
                write_text(paths[i], json.dumps({**result, "fingerprint": identities[0]}))
            shown.stage(f"Replicate {i}: {rows[i]['status']} ({len(rows)} of {replicates})")
    table = pd.DataFrame.from_dict(rows, orient="index").sort_index().rename_axis("replicate")
    return printable(table, "Each rank is the share of draws below the true value.")


def coverage(ranks: pd.DataFrame) -> pd.DataFrame:
    """From `calibrate`'s table: how often the 50% and 95% intervals held each true value.

    Fits that did not converge count like any other, and those that failed count as misses.
    `p_50` and `p_95` are exact binomial tests against the nominal rate, and `p_uniform` is a
    Kolmogorov-Smirnov test of the ranks. Small values mean that the intervals are wrong.
    """
    rows = {}
    for column in ranks.filter(regex="^rank_"):
        row: dict[str, float] = {"replicates": len(ranks)}
        row |= {
            s.replace(" ", "_"): (ranks["status"] == s).sum() for s in ("not converged", "failed")
        }
        for percent in (50, 95):
            held = int(((ranks[column] - 0.5).abs() <= percent / 200).sum())
            row[f"in_{percent}"] = held / len(ranks)
            row[f"p_{percent}"] = stats.binomtest(held, len(ranks), percent / 100).pvalue
        row["p_uniform"] = stats.kstest(ranks[column].dropna(), "uniform").pvalue
        rows[column.removeprefix("rank_")] = row
    caption = "How often the 50% and 95% intervals held the truth, and the tests' p-values."
    return printable(pd.DataFrame.from_dict(rows, orient="index"), caption)


def simulate_evidence(model: Model, evidence: Evidence, seed: Any) -> tuple[xr.Dataset, Evidence]:
    """One draw from the prior, and data like `evidence` simulated from it by PyMC itself."""
    import pymc as pm
    import pytensor

    from behavioral_seir.inference.exploration import prior_substeps
    from behavioral_seir.inference.pymc_model import assemble

    # Twice the steps that a fit starts with, so that the solver's error is under test as well.
    built = assemble(model, evidence, 2 * prior_substeps(model))
    variables = [*built.basic_RVs, *built.deterministics]
    with pytensor.config.change_flags(cxx=""), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")
        values = pm.draw(variables, random_seed=np.random.default_rng(seed), mode="FAST_COMPILE")
    drawn = {each.name: value for each, value in zip(variables, values, strict=True)}
    reports = replace(
        evidence.reports, counts=drawn[model.schema.counted], source="simulated", notes=()
    )
    signals = {
        each.kind: each.with_values(drawn[each.variable]) for each in evidence.fitted().others()
    }
    priors = model.priors | evidence.priors
    names = [name for name in drawn if name in priors or name in ("wedge", "wedge_shock")]
    arrays = {
        name: (("chain", "draw", *built.named_vars_to_dims.get(name, ())), drawn[name][None, None])
        for name in names
    }
    return xr.Dataset(arrays), Evidence(reports, signals, completeness=evidence.completeness)


def _replicate(
    model: Model, world: Model, design: Evidence, options: Options, number: int, until: When
) -> dict[str, Any]:
    from behavioral_seir.inference.fitting import fit_evidence

    seeds = np.random.SeedSequence([options.seed, number]).generate_state(3).tolist()
    true, evidence = simulate_evidence(world, design, seeds[0])
    fit = fit_evidence(model, evidence, replace(options, seed=seeds[1]))
    tree = xr.DataTree.from_dict({"posterior": true})
    actual = _quantities(replace(fit, model=world, tree=tree, seed=seeds[2]), until)
    d = fit.diagnostics
    row = {
        "status": "converged" if d.converged else "not converged",
        **{name: getattr(d, name) for name in ("max_rhat", "min_ess_bulk", "divergences", "draws")},
    }
    for name, draws in _quantities(fit, until).items():
        if name in actual:
            row[f"rank_{name}"] = float((draws < actual[name].item()).mean())
    return row


def _quantities(fit: Fit, until: When) -> dict[str, np.ndarray]:
    found = {name: fit.posterior[name].values for name in fit.priors}
    found = {name: draws for name, draws in found.items() if draws.ndim == 2}
    if fit.model.vaccinates:
        saved = totals(Projection(fit, until), [NO_VACCINES], "responds", None, "deaths")[1]
        found["lives_saved"] = saved.values
    return found
