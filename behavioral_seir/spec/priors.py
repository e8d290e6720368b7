"""Priors, in natural units. The centre of each is the value that `simulate` uses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from statistics import NormalDist
from typing import Any

from behavioral_seir.spec.errors import InputError, unknown_name

_z = NormalDist().inv_cdf


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True)
class Prior:
    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not is_number(value):
                raise InputError(f"A prior's {name} must be a finite number, not {value!r}.")
            if name.endswith("sd") and value <= 0:
                raise InputError(f"{name} must be above 0. To fix a parameter, give a number.")
            object.__setattr__(self, name, float(value))
        if problem := self._problem():
            raise InputError(f"{self!r}: {problem}.")

    def _problem(self) -> str | None:
        return None

    def quantile(self, probability: float) -> float:
        raise NotImplementedError

    @property
    def centre(self) -> float:
        return self.quantile(0.5)

    @property
    def kind(self) -> str:
        return type(self).__name__

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def is_logarithmic(self) -> bool:
        return self.support == (0, math.inf)

    def unconstrained(self, value: float) -> float:
        """A value on the unbounded scale on which it is sampled: the logarithm, or the log odds."""
        low, high = self.support
        gaps = [max(gap, 1e-300) for gap in (value - low, high - value) if gap < math.inf]
        if not gaps:
            return value
        return math.log(gaps[0] / gaps[1] if len(gaps) == 2 else gaps[0])

    def constrained(self, value: Any, exp: Callable[[Any], Any] = math.exp) -> Any:
        """The inverse of `unconstrained`. For arrays or tensors, give their own `exp`."""
        low, high = self.support
        if math.isfinite(low) and math.isfinite(high):
            return low + (high - low) / (1 + exp(-value))
        if math.isfinite(low):
            return low + exp(value)
        return high - exp(value) if math.isfinite(high) else value

    def log_stretch(self, value: float) -> float:
        """The log of the slope of `constrained`, at a value in natural units."""
        low, high = self.support
        gaps = [max(gap, 1e-300) for gap in (value - low, high - value) if gap < math.inf]
        return sum(map(math.log, gaps)) - (math.log(high - low) if len(gaps) == 2 else 0)

    def from_log(self, logarithm: float) -> float:
        """`unconstrained` of a positive value, after bringing it within the prior's reach."""
        if self.is_logarithmic:
            return logarithm
        reach = self.quantile(0.01), self.quantile(0.99)
        return self.unconstrained(min(max(math.exp(logarithm), reach[0]), reach[1]))

    @property
    def scale(self) -> tuple[float, float]:
        """The centre and the spread, on the unconstrained scale."""
        low, high = (self.unconstrained(self.quantile(level)) for level in (0.16, 0.84))
        return self.unconstrained(self.centre), abs(high - low) / 2

    def deviations(self, value: float) -> float:
        """How far a value lies from the centre, in standard deviations."""
        centre, spread = self.scale
        return (self.unconstrained(value) - centre) / spread

    def to_table(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class LogNormal(Prior):
    """The logarithm is normal, with standard deviation `log_sd`."""

    median: float
    log_sd: float

    def _problem(self) -> str | None:
        if self.log_sd > 50:
            return "log_sd is on the log scale, where 0.2 is about 20%, and must be at most 50"
        return None if self.median > 0 else "the median must be above 0"

    def quantile(self, probability: float) -> float:
        return self.median * math.exp(self.log_sd * _z(probability))

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def scale(self) -> tuple[float, float]:
        return math.log(self.median), self.log_sd


@dataclass(frozen=True)
class LogitNormal(Prior):
    """For a share: the log odds are normal, with standard deviation `logit_sd`."""

    median: float
    logit_sd: float

    def _problem(self) -> str | None:
        return None if 0 < self.median < 1 else "the median must lie between 0 and 1"

    def quantile(self, probability: float) -> float:
        log_odds = self.unconstrained(self.median) + self.logit_sd * _z(probability)
        return (1 + math.tanh(log_odds / 2)) / 2

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def scale(self) -> tuple[float, float]:
        return self.unconstrained(self.median), self.logit_sd


@dataclass(frozen=True)
class Normal(Prior):
    """For a parameter of either sign, such as a shift in days."""

    mean: float
    sd: float

    def quantile(self, probability: float) -> float:
        return self.mean + self.sd * _z(probability)

    @property
    def scale(self) -> tuple[float, float]:
        return self.mean, self.sd


@dataclass(frozen=True)
class Uniform(Prior):
    """Flat between two bounds."""

    lower: float
    upper: float

    def _problem(self) -> str | None:
        return None if self.lower < self.upper else "lower must be below upper"

    def quantile(self, probability: float) -> float:
        return self.lower + probability * (self.upper - self.lower)

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def scale(self) -> tuple[float, float]:
        return 0.0, math.pi / math.sqrt(3)


@dataclass(frozen=True)
class Pooled(Prior):
    """What other regions say of one region's value: Student's t, on the unconstrained scale."""

    location: float
    width: float
    degrees_of_freedom: float
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        shape = self.width, self.degrees_of_freedom
        if not (all(map(is_number, (self.location, *shape))) and min(shape) > 0):
            raise InputError(f"{self!r}: it needs a location, and a width and degrees above 0.")

    def quantile(self, probability: float) -> float:
        from scipy.special import stdtrit

        rises = math.isfinite(self.lower) or not math.isfinite(self.upper)
        offset = self.width * float(stdtrit(self.degrees_of_freedom, probability))
        return self.constrained(self.location + (offset if rises else -offset))

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def to_table(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if math.isfinite(value)}


def prior_from_table(table: Mapping[str, Any]) -> Prior:
    """The keys tell the kind: `{median, log_sd}` is a `LogNormal`, and so on."""
    if set(table) - {"lower", "upper"} == {"location", "width", "degrees_of_freedom"}:
        return Pooled(**table)
    kinds = {tuple(f.name for f in fields(k)): k for k in (LogNormal, LogitNormal, Normal, Uniform)}
    for keys, kind in kinds.items():
        if set(keys) == set(table):
            return kind(**table)
    valid = [*dict.fromkeys(key for keys in kinds for key in keys), "distribution"]
    for key in table:
        if key not in valid:
            raise unknown_name("key of a prior", key, valid)
    pairs = ", or ".join(map(" and ".join, kinds))
    raise InputError(f"A prior has the keys {pairs}; or a distribution of PyMC's, with its own.")
