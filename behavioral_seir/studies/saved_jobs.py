"""Jobs that each end in a saved fit and its summary, and that a rerun skips."""

import json
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from behavioral_seir.analysis.summaries import headline, summary
from behavioral_seir.inference.result import Fit
from behavioral_seir.inference.storage import FIT_FILE
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.spec.errors import FitWarning
from behavioral_seir.spec.files import write_text
from behavioral_seir.spec.model import Model
from behavioral_seir.studies.workers import Failure, attempt, run_jobs

SUMMARY_FILE = "summary.json"
Result = dict[str, Any] | Failure  # a summary, as `fit --json` prints it


@dataclass(frozen=True)
class Task:
    label: str
    home: Path
    fingerprints: Sequence[str]  # any of them marks its result, and the first is stored
    make: Callable[[], Fit]  # picklable


@dataclass(frozen=True)
class Runner:
    workers: int | None
    scheduler: str | None
    shown: Progress

    def complete(self, tasks: Mapping[Any, Task], what: str = "fits") -> dict[Any, Result]:
        """Each task's result, from its folder if it is there. Each is saved as it ends."""
        results: dict[Any, Any] = {
            k: saved_result(t.home, t.fingerprints) for k, t in tasks.items()
        }
        jobs = {key: partial(_summarised, tasks[key].make) for key in tasks if not results[key]}
        self.shown.stage(f"{len(jobs)} of {len(tasks)} {what} to run")
        with closing(run_jobs(jobs, self.workers, self.scheduler)) as finished:
            for key, done in finished:
                is_failed = isinstance(done, Failure)
                results[key] = done if is_failed else attempt(partial(_save, tasks[key], *done))
                self.shown.stage(f"{tasks[key].label}: {status(results[key])}")
        return results


def status(result: Result) -> str:
    if isinstance(result, Failure):
        return "failed"
    return "converged" if result["diagnostics"]["converged"] else "not converged"


def fitted(model: Model, evidence: Evidence, options: Options) -> Fit:
    """The usual job. PyMC is imported by the worker alone."""
    from behavioral_seir.inference.fitting import fit_evidence

    return fit_evidence(model, evidence, options)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if it is missing or damaged."""
    found = attempt(lambda: json.loads(path.read_text(encoding="utf-8")))
    return found if isinstance(found, dict) else {}


def saved_result(home: Path, fingerprints: Sequence[str]) -> Result | None:
    """The summary is written first and the fit second, so a fit's file marks a finished job."""
    if not (home / FIT_FILE).exists():
        return None
    found = read_json(home / SUMMARY_FILE)
    if found.get("fingerprint") in fingerprints:
        return found
    return Failure(
        f"{home} holds a fit with other data or settings. Delete it, or use another folder."
    )


def _summarised(make: Callable[[], Fit]) -> tuple[Fit, dict[str, Any]]:
    started = time.monotonic()
    fit = make()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the summary holds them
        result = summary(fit, headline(fit))
    return fit, {**result, "seconds": time.monotonic() - started}


def _save(task: Task, fit: Fit, result: dict[str, Any]) -> dict[str, Any]:
    result = {**result, "fingerprint": task.fingerprints[0]}
    write_text(task.home / SUMMARY_FILE, json.dumps(result, indent=2))
    fit.save(task.home / FIT_FILE)
    return result
