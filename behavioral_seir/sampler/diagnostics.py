"""Whether the chains converged, in figures and in plain words."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.001


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """The worst figures over every parameter. `warnings` holds other doubts."""

    max_rhat: float
    min_ess_bulk: float
    divergences: int
    draws: int
    worst_rhat: str
    worst_ess: str
    warnings: tuple[str, ...] = ()
    one_chain: bool = False

    @property
    def converged(self) -> bool:
        return not self.problems

    @property
    def chains_disagree(self) -> bool:
        """By so much that more draws are unlikely to be the cure."""
        return not self.max_rhat <= 1.1

    @property
    def figures(self) -> str:
        return (
            f"R-hat at most {self.max_rhat:.3f}, bulk ESS at least {self.min_ess_bulk:,.0f}, "
            f"{self.divergences} of {self.draws:,} draws divergent"
        )

    @property
    def problems(self) -> list[str]:
        """Each way in which the bar is missed, with what to try next."""
        found = []
        if self.one_chain:
            found.append(
                "One chain cannot show convergence: its R-hat is of its two halves. Run four."
            )
        if self.chains_disagree:
            found.append(
                f"The chains disagree about {self.worst_rhat} (R-hat {self.max_rhat:.2f}). If they "
                "were long, they sit in different modes: tighten that prior with outside evidence, "
                "or fix the parameter."
            )
        elif self.max_rhat > MAX_RHAT:
            found.append(
                f"R-hat of {self.worst_rhat} is {self.max_rhat:.3f}, above {MAX_RHAT}. "
                "Try more draws."
            )
        if not self.min_ess_bulk >= MIN_ESS:
            found.append(
                f"{self.worst_ess} has {self.min_ess_bulk:.0f} effective draws, under {MIN_ESS}. "
                "Try more draws: if you set their number, unset it, and sampling goes on by itself."
            )
        if self.divergences > MAX_DIVERGENT * self.draws:
            found.append(
                f"{self.divergences} draws diverged, over {MAX_DIVERGENT:.1%}, so part of the "
                "posterior may be missed. Try a target_accept nearer 1, or tighter priors."
            )
        return found

    def __repr__(self) -> str:
        verdict = "Converged" if self.converged else "NOT CONVERGED, so do not quote this fit"
        return "\n".join([f"{verdict}: {self.figures}.", *(f"  - {p}" for p in self.problems)])


def diagnose(posterior: xr.Dataset, diverging: np.ndarray) -> Diagnostics:
    from arviz_stats.base import array_stats

    blocks = [each.values.reshape(*diverging.shape, -1) for each in posterior.values()]
    names = np.repeat(list(posterior), [block.shape[2] for block in blocks])
    values = np.concatenate(blocks, axis=2)
    half = values.shape[1] // 2
    chains = values if len(values) > 1 else values[0, : 2 * half].reshape(2, half, -1)
    with np.errstate(all="ignore"):  # a chain that never moved has no R-hat: call it very large
        rhat = np.nan_to_num(array_stats.rhat(chains, chain_axis=0, draw_axis=1), nan=99, posinf=99)
        ess = np.nan_to_num(array_stats.ess(values, chain_axis=0, draw_axis=1, method="bulk"))
    return Diagnostics(
        max_rhat=float(rhat.max()),
        min_ess_bulk=float(ess.min()),
        divergences=int(diverging.sum()),
        draws=diverging.size,
        worst_rhat=str(names[rhat.argmax()]),
        worst_ess=str(names[ess.argmin()]),
        one_chain=len(values) == 1,
    )
