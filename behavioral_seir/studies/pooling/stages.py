"""From each region's fit alone to the hierarchy and the pooled fits, in a folder that resumes."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import xarray as xr

from behavioral_seir.inference.result import REWEIGHTED, Fit, load_fit
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.spec.files import atomic_path, slug, write_text
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.priors import Prior
from behavioral_seir.studies.pooling.hierarchy import Hierarchy, learn
from behavioral_seir.studies.pooling.members import Member
from behavioral_seir.studies.pooling.request import Pooling
from behavioral_seir.studies.pooling.summary import described
from behavioral_seir.studies.saved_jobs import (
    SUMMARY_FILE,
    Result,
    Runner,
    Task,
    read_json,
    saved_result,
    status,
)
from behavioral_seir.studies.workers import Failure

HIERARCHY_FILE = "hierarchy.nc"
FIRST_REFIT = "first-refit"


@dataclass(frozen=True)
class Pool:
    pooling: Pooling
    options: Options
    runner: Runner
    home: Path

    def run(
        self,
        tasks: Mapping[str, Task],
        alone: Mapping[str, Result],
        evidence: Mapping[str, Evidence],
    ) -> tuple[dict[str, Any], dict[str, Result]]:
        """The summary of the whole, and each region's pooled result."""
        failed = [region for region, result in alone.items() if isinstance(result, Failure)]
        tasks = {region: task for region, task in tasks.items() if region not in failed}
        if len(tasks) < self.pooling.least_regions:
            reason = (
                f"It needs {self.pooling.least_regions} regions, and only {len(tasks)} could be "
                f"fitted. Mend {', '.join(failed)}, and run the batch again."
            )
            nothing = {"converged": False, "parameters": {}, "regions": [], "failed": failed}
            return {**nothing, "warnings": [reason]}, dict.fromkeys(alone, Failure(reason))
        identity = self._claim_folder(tasks)
        whole = read_json(self.home / SUMMARY_FILE)
        results: Any = {name: saved_result(self.home / slug(name), [identity]) for name in tasks}
        if "parameters" not in whole or not all(results.values()):
            fits = {region: task.home for region, task in tasks.items()}
            whole, results = self._work(identity, fits, evidence)
            write_text(self.home / SUMMARY_FILE, json.dumps(whole, indent=2))
        if failed:
            whole["warnings"].append(f"Left out, since their fits failed: {', '.join(failed)}.")
        left_out = dict.fromkeys(failed, Failure("Its fit alone failed."))
        return {**whole, "failed": failed}, left_out | results

    def _claim_folder(self, tasks: Mapping[str, Task]) -> str:
        """The fingerprint of this pooling. Any other that is in the folder is moved aside."""
        parts = [
            {region: task.fingerprints[0] for region, task in tasks.items()},
            self.pooling.parameters,
            self.pooling.covariates.to_csv(float_format="%.10g"),
        ]
        identity = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        if read_json(self.home / SUMMARY_FILE).get("fingerprint") != identity:
            if self.home.exists():
                names = (self.home.with_name(f"{self.home.name}.earlier-{n}") for n in count(1))
                aside = self.home.rename(next(each for each in names if not each.exists()))
                warn_of([f"What is pooled has changed. The earlier results are now in {aside}."])
            write_text(self.home / SUMMARY_FILE, json.dumps({"fingerprint": identity}))
        return identity

    def _work(
        self, identity: str, homes: Mapping[str, Path], evidence: Mapping[str, Evidence]
    ) -> tuple[dict[str, Any], dict[str, Result]]:
        def member(region: str, home: Path) -> Member:
            return Member.of(load_fit(home), evidence[region], self.pooling.parameters)

        members = {region: member(region, home) for region, home in homes.items()}
        priors = next(iter(members.values())).priors(self.pooling.parameters)
        hierarchy = self._learn(members, priors)
        pooled = {region: hierarchy.priors_for(region) for region in members}

        # Draws that miss a region's pooled posterior would mislead the hierarchy as well.
        doubtful = {
            region: partial(each.refitted, pooled[region], self.options)
            for region, each in members.items()
            if not each.converged or each.weights(pooled[region]) is None
        }
        if doubtful:
            refits = self._tasks(identity, doubtful, FIRST_REFIT)
            for region, result in self.runner.complete(refits, "refits").items():
                is_no_worse = status(result) == "converged" or not members[region].converged
                if not isinstance(result, Failure) and is_no_worse:
                    members[region] = member(region, refits[region].home)
            hierarchy = self._learn(members, priors)
            pooled = {region: hierarchy.priors_for(region) for region in members}

        with atomic_path(self.home / HIERARCHY_FILE) as file:
            xr.DataTree.from_dict({"posterior": hierarchy.posterior}).to_netcdf(
                file, engine="h5netcdf"
            )
        jobs = {
            name: partial(each.pooled, pooled[name], self.options) for name, each in members.items()
        }
        results = self.runner.complete(self._tasks(identity, jobs), "pooled fits")
        unsound = [region for region, each in members.items() if not each.converged]
        uncovered = [name for name, each in members.items() if each.weights(pooled[name]) is None]
        whole = described(hierarchy, self.pooling.covariates, unsound, uncovered, self.options.seed)
        return {**whole, "refitted_first": list(doubtful), "fingerprint": identity}, results

    def _learn(self, members: Mapping[str, Member], priors: Mapping[str, Prior]) -> Hierarchy:
        self.runner.shown.stage(f"Learning what {len(members)} regions have in common")
        table = self.pooling.covariates
        standard = ((table - table.mean()) / table.std()).astype(float)
        covariates = xr.DataArray(standard.rename_axis(index="region", columns="covariate"))
        samples = {region: each.sample for region, each in members.items()}
        options = replace(self.options, draws=None, chains=4, cores=self.runner.workers)
        return learn(samples, priors, covariates, options)

    def _tasks(
        self, identity: str, jobs: Mapping[str, Callable[..., Fit]], *inner: str
    ) -> dict[str, Task]:
        return {
            region: Task(
                f"{region}, pooled", self.home.joinpath(slug(region), *inner), [identity], job
            )
            for region, job in jobs.items()
        }


def method_of(result: Result) -> str:
    """How a region's pooled fit was made."""
    if isinstance(result, Failure):
        return ""
    return "weights" if REWEIGHTED in result["notes"] else "refit"
