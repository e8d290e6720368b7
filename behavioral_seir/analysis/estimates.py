"""A posterior quantity with its credible interval."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from behavioral_seir.analysis.numbers import justified
from behavioral_seir.spec.errors import InputError


def tails(probability: float) -> list[float]:
    """The quantiles of the median and of an equal-tailed interval's two ends."""
    if not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1, such as 0.95, not {probability}.")
    return [0.5, (1 - probability) / 2, (1 + probability) / 2]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The median and equal-tailed interval of `draws`, which are by chain and draw."""

    label: str
    median: float
    lower: float
    upper: float
    probability: float
    draws: xr.DataArray
    caveats: tuple[str, ...] = ()
    applies: bool = True  # if not, it is 0 by construction, and the caveats say why

    @classmethod
    def of(
        cls,
        label: str,
        draws: xr.DataArray,
        probability: float = 0.95,
        caveats: tuple[str, ...] = (),
    ) -> "Estimate":
        median, lower, upper = np.quantile(draws, tails(probability)).tolist()
        return cls(label, median, lower, upper, probability, draws, caveats)

    def to_dict(self) -> dict[str, float]:
        return {"median": self.median, "lower": self.lower, "upper": self.upper}

    @property
    def digits(self) -> list[str]:
        """The median and the two ends as text, in people."""
        return justified(self.median, self.lower, self.upper, whole=True)

    def __repr__(self) -> str:
        if not self.applies:
            return " ".join(["There is nothing to estimate:", *self.caveats])
        median, lower, upper = self.digits
        interval = f"{100 * self.probability:g}% equal-tailed interval {lower} to {upper}"
        head = f"{self.label}: {median} ({interval})"
        return "\n".join([head, *(f"  - {each}" for each in self.caveats)])
