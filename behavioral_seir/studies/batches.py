"""Regions by models, from one TOML file."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from behavioral_seir.sampler.progress import Progress
from behavioral_seir.spec.files import slug, write_text
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.spreadsheets import csv_text
from behavioral_seir.spec.tables import located
from behavioral_seir.studies.batch_files import Batch, prepared, read_batch
from behavioral_seir.studies.batch_rows import for_people, pooled_row, row_of
from behavioral_seir.studies.fingerprints import fingerprints, sampling_settings
from behavioral_seir.studies.pooling.request import POOLED_FOLDER
from behavioral_seir.studies.saved_jobs import Runner, Task, fitted
from behavioral_seir.studies.workers import Failure, attempt

Key = tuple[str, str]  # the names of a region and a model


def batch(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each region of a TOML file with each of its models. See docs/regions.md.

    Each fit is saved under `out/REGION/MODEL/` as it ends, and a rerun skips those that are done.
    `scheduler` is the address of a Dask cluster; without it, `workers` local processes are used.
    If the file has `pool`, the columns that start with `pooled_` are of each region's pooled fit,
    and `attrs["pooled"]` has what the regions have in common. See docs/pooling.md.
    """
    folder, runner = Path(out).expanduser(), Runner(workers, scheduler, Progress(progress))
    with located(file):
        asked = read_batch(Path(file).expanduser())
        placed = _placed(asked)
    settings = sampling_settings(asked.options)
    tasks = {
        key: Task(
            ", ".join(key),
            folder.joinpath(*map(slug, key)),
            fingerprints(model, evidence, settings),
            partial(fitted, model, evidence, asked.options),
        )
        for key, (model, evidence) in _ready(placed).items()
    }
    results = placed | runner.complete(tasks)
    parameters = asked.pooling.parameters if asked.pooling else ()
    rows = {key: row_of(result, parameters) for key, result in results.items()}
    common: dict[str, Any] = {}
    if asked.pooling:
        from behavioral_seir.studies.pooling.stages import Pool, method_of

        for name in (model.name for model in asked.models):
            pool = Pool(asked.pooling, asked.options, runner, folder / POOLED_FOLDER / slug(name))
            evidence = {region: placed[region, name][1] for region in _of_model(tasks, name)}
            whole, regions = pool.run(_of_model(tasks, name), _of_model(results, name), evidence)
            warn_of(f"Pooling {name}: {each}" for each in whole["warnings"])
            for region, result in regions.items():
                rows[region, name] |= pooled_row(result, parameters, method_of(result))
            common.setdefault("pooled", whole["parameters"])
            common.setdefault("pooling", {})[name] = whole
    table = pd.DataFrame([{"region": r, "model": m, **row} for (r, m), row in rows.items()])
    write_text(folder / "table.csv", csv_text(table, index=False))
    table.attrs = common
    return for_people(table, parameters)


def _placed(asked: Batch) -> dict[Key, Any]:
    """Each model matched to each region's data, or the `Failure` to do so."""
    placed = {
        (name, model.name): attempt(partial(prepared, model, region))
        for name, region in asked.regions.items()
        for model in asked.models
    }
    for model in asked.models:
        if asked.pooling:
            asked.pooling.check(_of_model(_ready(placed), model.name))
    return placed


def _ready(placed: dict[Key, Any]) -> dict[Key, Any]:
    return {key: each for key, each in placed.items() if not isinstance(each, Failure)}


def _of_model(by_key: dict[Key, Any], name: str) -> dict[str, Any]:
    return {region: each for (region, model), each in by_key.items() if model == name}
