"""Rolling-origin forecasts, each made from what was known at the time."""

import json
import os
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from behavioral_seir.analysis.forecast_scores import scores
from behavioral_seir.analysis.forecasts import check_weeks, forecast, weekly_quantiles
from behavioral_seir.analysis.hub_files import HUB_QUANTILES
from behavioral_seir.analysis.printing import printable
from behavioral_seir.inference.result import Fit
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.observation.late_reports import settled_until
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.series import DAY, READING_OPTIONS, Deaths, as_releases, load_deaths
from behavioral_seir.spec.documents import ModelSource, load_model
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.files import write_text
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.schemas.common import TIMING
from behavioral_seir.spec.signals import Signals, merged_requests
from behavioral_seir.spec.tables import as_table, located
from behavioral_seir.studies.fingerprints import fingerprints, sampling_settings
from behavioral_seir.studies.origins import as_known_on, deaths_by_origin, with_vintages
from behavioral_seir.studies.saved_jobs import read_json
from behavioral_seir.studies.workers import Failure, run_jobs

CAPTION = "Forecasts of weekly counts, with 95% intervals. wis: their score; lower is better."
SHOWN = ("origin", "weeks_ahead", "converged", "q0.5", "truth", "wis", "problem")
Known = Mapping[date, tuple[Model, Evidence]]
Record = dict[str, Any]  # one origin's forecast, as plain data


def backtest(
    model: ModelSource,
    vintages: Any,
    truth: Any = None,
    *,
    origins: Iterable[date | str] | None = None,
    reading: Mapping[str, Any] | None = None,
    vaccination: Any = None,
    variants: Any = None,
    signals: Signals = None,
    weeks: int = 4,
    seed: int = 1,
    draws: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each origin and week ahead: quantiles, the truth, WIS, and whether intervals held.

    vintages: a file or DataFrame with an `as_of` column, or a mapping from each origin's date to
        the deaths as known on it. One series with no vintages is cut at each of `origins`.
    truth: the series to score against. By default the last vintage, as published, without any
        weeks that are still being revised.
    origins: the dates to forecast from. By default, every vintage's.
    reading: options of `load_deaths` for the vintages and the truth, such as {"region": "Ohio"}.
    vaccination, variants, signals: as for `fit`. Each origin sees the last vintage of those that
        have an `as_of` column, and the others up to the day before. Variant counts are two weeks
        older, and only the strains that they show are kept. The priors stay as they are.
    out, workers, scheduler: with any of these, origins run side by side, as in `batch`. Each is
        saved in `out` as it ends, and a rerun skips it. Without them, origins run in turn, each
        starting from the fit before.
    """
    check_weeks(weeks)
    model, options = load_model(model), Options(seed, draws, chains, cores)
    reading = as_table(reading or {}, "reading", [k for k in READING_OPTIONS if k != "until"])
    loaders, latest = deaths_by_origin(as_releases(vintages, reading), origins, reading)
    final = _settled(latest(), model) if truth is None else load_deaths(truth, **reading)
    vaccination = as_releases(vaccination, {"day_first": reading.get("day_first")})
    requests = with_vintages(merged_requests({"variants": variants}, signals))
    known = {}
    for origin, load in loaders.items():
        with located(f"The origin {origin}"):
            known[origin] = as_known_on(origin, model, load(), vaccination, requests)
    warn_of(dict.fromkeys(each for _, evidence in known.values() for each in evidence.warnings))
    folder, shown = None if out is None else Path(out).expanduser(), Progress(progress)
    if folder or workers or scheduler:
        records = _side_by_side(known, options, weeks, folder, workers, scheduler, shown)
    else:
        records = _in_turn(known, options, weeks, shown)
    table = pd.DataFrame([row for day in known for row in _rows(day, records[day], final)])
    if folder:
        write_text(folder / "table.csv", table.to_csv(index=False))
    return printable(table, CAPTION, shown=SHOWN)


def _settled(latest: Deaths, model: Model) -> Deaths:
    last = settled_until(latest, {each.name: model[each.name] for each in TIMING})
    if last < latest.end[-1].item():
        warn_of([f"The counts after {last} may yet be revised, so those weeks are not scored."])
    return latest.rows(latest.end <= np.datetime64(last))


def _options_on(origin: date, options: Options) -> Options:
    """The seed follows the date, so that no origin depends on which others are run."""
    return replace(options, seed=options.seed + origin.toordinal())


def _forecast(
    known: tuple[Model, Evidence], options: Options, weeks: int, earlier: Fit | None = None
) -> tuple[Record, Fit]:
    from behavioral_seir.inference.fitting import fit_evidence

    started = time.monotonic()
    fit = fit_evidence(*known, options, earlier)
    seconds = time.monotonic() - started
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the table says which did not converge
        quantiles = weekly_quantiles(forecast(fit, weeks), HUB_QUANTILES)
    record = {
        "converged": fit.diagnostics.converged,
        "figures": fit.diagnostics.figures,
        "strains": 1 + len(fit.model.members),
        "seconds": seconds,
        "quantiles": {f"{day:%Y-%m-%d}": row.tolist() for day, row in quantiles.iterrows()},
    }
    return record, fit


def _record(known: tuple[Model, Evidence], options: Options, weeks: int) -> Record:
    return _forecast(known, options, weeks)[0]


def _in_turn(known: Known, options: Options, weeks: int, shown: Progress) -> dict[date, Any]:
    records, fit = {}, None
    for origin, each in known.items():
        records[origin], fit = _forecast(each, _options_on(origin, options), weeks, fit)
        shown.stage(f"{origin}: {records[origin]['figures']}")
    return records


def _side_by_side(
    known: Known,
    options: Options,
    weeks: int,
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
    shown: Progress,
) -> dict[date, Any]:
    options = replace(options, cores=1)
    settings = {**sampling_settings(options), "weeks": weeks}
    marks = {origin: fingerprints(*each, settings)[0] for origin, each in known.items()}
    records: dict[date, Any] = {}
    for origin in known if folder else ():
        if saved := read_json(path := Path(str(folder), f"{origin}.json")):
            if saved.get("fingerprint") != marks[origin]:
                raise InputError(
                    f"{path} is a forecast with another model, other data or other settings. "
                    "Delete it, or use another folder."
                )
            records[origin] = saved
    jobs = {
        origin: partial(_record, each, _options_on(origin, options), weeks)
        for origin, each in known.items()
        if origin not in records
    }
    shown.stage(f"{len(jobs)} of {len(known)} origins to run")
    with closing(run_jobs(jobs, workers, scheduler)) as finished:
        for origin, done in finished:
            records[origin] = done
            if isinstance(done, Failure):
                warn_of([f"The origin {origin} failed, and has no scores: {done.reason}"])
                continue
            if folder:
                text = json.dumps({**done, "fingerprint": marks[origin]}, indent=2)
                write_text(folder / f"{origin}.json", text)
            shown.stage(f"{origin}: {done['figures']}")
    return records


def _rows(origin: date, record: Record | Failure, final: Deaths) -> list[dict[str, Any]]:
    if isinstance(record, Failure):
        return [{"origin": origin, "converged": False, "problem": record.reason}]
    rows = []
    for ahead, (day, values) in enumerate(record["quantiles"].items(), 1):
        ending = np.array([day], "datetime64[D]")
        row = {"origin": origin, "weeks_ahead": ahead, "week_ending": ending[0].item()}
        row |= {key: record[key] for key in ("converged", "strains", "seconds")}
        row |= scores(HUB_QUANTILES, np.array(values), final.totals(ending - 6 * DAY, ending)[0])
        rows.append(row | {f"q{q:g}": v for q, v in zip(HUB_QUANTILES, values, strict=True)})
    return rows
