"""Priors, in natural units. The centre of each is the value that `simulate` uses."""

import math
from collections.abc import Mapping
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


@dataclass(frozen=True)
class LogitNormal(Prior):
    """For a share: the log odds are normal, with standard deviation `logit_sd`."""

    median: float
    logit_sd: float

    def _problem(self) -> str | None:
        return None if 0 < self.median < 1 else "the median must lie between 0 and 1"

    def quantile(self, probability: float) -> float:
        log_odds = math.log(self.median / (1 - self.median)) + self.logit_sd * _z(probability)
        return (1 + math.tanh(log_odds / 2)) / 2


@dataclass(frozen=True)
class Normal(Prior):
    """For a parameter of either sign, such as a shift in days."""

    mean: float
    sd: float

    def quantile(self, probability: float) -> float:
        return self.mean + self.sd * _z(probability)


@dataclass(frozen=True)
class Uniform(Prior):
    """Flat between two bounds."""

    lower: float
    upper: float

    def _problem(self) -> str | None:
        return None if self.lower < self.upper else "lower must be below upper"

    def quantile(self, probability: float) -> float:
        return self.lower + probability * (self.upper - self.lower)


def prior_from_table(table: Mapping[str, Any]) -> Prior:
    """The keys tell the kind: `{median, log_sd}` is a `LogNormal`, and so on."""
    kinds = {tuple(f.name for f in fields(k)): k for k in (LogNormal, LogitNormal, Normal, Uniform)}
    for keys, kind in kinds.items():
        if set(keys) == set(table):
            return kind(**table)
    valid = dict.fromkeys(key for keys in kinds for key in keys)
    for key in table:
        if key not in valid:
            raise unknown_name("key of a prior", key, valid)
    raise InputError("A prior has the keys " + ", or ".join(map(" and ".join, kinds)) + ".")
