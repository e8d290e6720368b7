"""From a density to converged draws: modes, two pilot runs, then sampling until the bar is met."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import xarray as xr

from behavioral_seir.inference.chains import Chains, Plan, run_chains
from behavioral_seir.inference.density import Density
from behavioral_seir.inference.diagnostics import MAX_DIVERGENT, Diagnostics, diagnose
from behavioral_seir.inference.geometry import Geometry, learn
from behavioral_seir.inference.modes import Mode, find_modes, shares
from behavioral_seir.inference.progress import Progress
from behavioral_seir.spec.errors import InputError

PILOTS = (Plan(40, 100, 0.8, 5), Plan(40, 160, 0.8, 6))
MAIN = Plan(100, 1000, 0.92, 8)
MORE_ROUNDS = 5
STEP_BUDGET = 200_000  # gradients a chain, after which no new round starts
RIVAL_SHARE = 0.05  # a mode with this much of the mass gets a chain of its own

SCALES = {"wedge_scale": "wedge_shock"}
FOLLOWING = ("wedge_shock", "_seed", "initial_exposed", "initial_infectious")  # by name's ending
UNRELATED = ("wedge_scale", "report_noise", "stray_reports", "weekday_effect")


@dataclass(frozen=True)
class Options:
    """`draws` is per chain. If it is None, sampling goes on until the bar is met."""

    seed: int
    draws: int | None = None
    chains: int = 4
    cores: int | None = None
    target_accept: float = MAIN.target_accept

    def __post_init__(self) -> None:
        limits = {
            "seed": (0, 2**63 - 1),
            "draws": (10, 10**5),
            "chains": (2, 64),
            "cores": (1, 4096),
        }
        for name, (low, high) in limits.items():
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, Integral) and low <= int(value) <= high
            ):
                raise InputError(
                    f"{name} must be a whole number from {low} to {high:,}, not {value!r}."
                )
        if not 0.5 <= self.target_accept < 1:
            raise InputError(
                f"target_accept must be from 0.5 to below 1, not {self.target_accept}."
            )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Sampler:
    def __init__(self, density: Density, options: Options, progress: Progress) -> None:
        self.density, self.options, self.progress = density, options, progress
        self.rng = np.random.default_rng(options.seed)
        self.cores = options.cores or available_cores()
        self.history: list[str] = []  # what became of each round that did not end the sampling
        self._steps = 0.0

    def find_modes(self, known: list[np.ndarray]) -> list[Mode]:
        self.progress.stage("Searching for modes")
        scales = {k: v for k, v in SCALES.items() if {k, v} <= set(self.density.names)}
        pool = ThreadPoolExecutor(self.cores)
        try:
            return find_modes(self.density, scales, self.rng, pool, known)
        finally:
            pool.shutdown(cancel_futures=True)

    def sample(
        self, modes: list[Mode], posterior: Callable[[np.ndarray], xr.Dataset]
    ) -> tuple[Chains, Diagnostics]:
        """`posterior` gives the variables that the bar applies to, from points."""
        options = self.options
        chains = self._pilot(modes)
        plan = replace(MAIN, draws=options.draws or MAIN.draws, target_accept=options.target_accept)
        kept: Chains | None = None
        for round_number in range(MORE_ROUNDS + 1):
            self.progress.stage(f"Sampling {options.chains} chains of {plan.draws:,} draws")
            latest = self._continue(chains, plan)
            chains = kept.then(latest) if kept else latest
            verdict = diagnose(posterior(chains.points), chains.statistics["diverging"])
            diverged = verdict.divergences > MAX_DIVERGENT * verdict.draws
            is_last = round_number == MORE_ROUNDS or self._steps > STEP_BUDGET
            if verdict.converged or is_last or (options.draws and (not diverged or round_number)):
                break
            if diverged:
                accept = max(plan.target_accept, min(0.998, 1 - (1 - plan.target_accept) / 3))
                plan = replace(plan, draws=options.draws or MAIN.draws, target_accept=accept)
                kept, outcome = (
                    None,
                    f"counted as warm-up, and target_accept raised to {accept:.3f}",
                )
            else:
                plan = replace(plan, draws=max(MAIN.draws, chains.points.shape[1]) // 2)
                kept, outcome = chains, "kept, and the chains were continued"
            self.history.append(f"{verdict.figures}: {outcome}.")
        return chains, verdict

    def _pilot(self, modes: list[Mode]) -> Chains:
        self.progress.stage("Learning the posterior's shape")
        rivals = [
            m for m, share in zip(modes[1:], shares(modes)[1:], strict=True) if share >= RIVAL_SHARE
        ]
        homes = ([modes[0], *rivals] + [modes[0]] * self.options.chains)[: self.options.chains]
        geometries = [Geometry(mode.point, mode.root) for mode in homes]
        starts = np.array([self._start_near(geometry) for geometry in geometries])
        return self._continue(self._run(geometries, starts, PILOTS[0]), PILOTS[1])

    def _start_near(self, geometry: Geometry) -> np.ndarray:
        """A draw from the normal approximation, pulled in until it is on the curved ridge."""
        z = self.rng.standard_normal(len(geometry.centre))
        top = self.density(geometry.centre)[0]
        while self.density(geometry.to_points(z))[0] < top - 2 * len(z):
            z *= 0.7
        return geometry.to_points(z)

    def _continue(self, chains: Chains, plan: Plan) -> Chains:
        names = self.density.names
        points = chains.points.reshape(-1, len(names))
        points = points[:: -(-len(points) // 4000)]
        gradients = np.array([self.density(point)[1] for point in points])
        following = np.array([name.endswith(FOLLOWING) for name in names])
        leading = ~following & ~np.isin(names, UNRELATED)
        geometry = learn(points, gradients, np.flatnonzero(leading), np.flatnonzero(following))
        return self._run([geometry] * self.options.chains, chains.points[:, -1], plan)

    def _run(self, geometries: list[Geometry], starts: np.ndarray, plan: Plan) -> Chains:
        chains = run_chains(
            self.density, geometries, starts, plan, self.rng, self.cores, self.progress
        )
        self._steps += chains.statistics["n_steps"].mean() * (plan.tune + plan.draws)
        return chains
