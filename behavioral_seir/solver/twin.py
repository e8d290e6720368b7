"""The solver as a plain `pytensor.scan`: slow, obvious, and what tests hold the fused Op to."""

from collections.abc import Sequence

import pytensor
import pytensor.tensor as pt

from behavioral_seir.solver.system import HALF_STEP, Grid, Named, Problem, Tensor, rk4_step


def integrate_by_scan(problem: Problem, grid: Grid) -> Named:
    """Each state at times 0, 1, ..., `grid.days`."""
    names = list(problem.initial)

    def one_step(index: Tensor, *state: Tensor) -> list[Tensor]:
        def slope(stage: int, point: Sequence[Tensor]) -> list[Tensor]:
            at = 2 * index + HALF_STEP[stage]
            inputs = {
                **problem.constants,
                **{name: pt.as_tensor(path)[at] for name, path in problem.smooth.items()},
                **{name: pt.as_tensor(path)[index] for name, path in problem.switches.items()},
            }
            rates = problem.rhs(dict(zip(names, point, strict=True)), inputs)
            return [rates[name] for name in names]

        return rk4_step(slope, state, 1 / grid.substeps)

    initial = [pt.as_tensor(value).astype("float64") for value in problem.initial.values()]
    paths = pytensor.scan(
        one_step, sequences=pt.arange(grid.steps), outputs_info=initial, return_updates=False
    )
    paths = paths if isinstance(paths, list) else [paths]
    return {
        name: pt.concatenate([start[None], path])[:: grid.substeps]
        for name, start, path in zip(names, initial, paths, strict=True)
    }
