"""The named values that a model holds, and how each is checked."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from behavioral_seir.spec.calendars import checked_calendar
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.priors import Normal, Pooled, Prior, is_number, prior_from_table
from behavioral_seir.spec.pymc_prior import PyMCPrior, is_pymc_distribution

MAX_DAYS = 20_000
YEARS = range(1700, 2201)  # with the longest horizon added, still within what pandas can hold
LEAD_IN = 35  # for COVID-19
MAX_MEMBERS = 30
MAX_SUBSTEPS = 64
REQUIRED: Any = object()


def as_date(value: object, what: str = "A date") -> date:
    """A date, a timestamp or ISO text, as a plain date."""
    found = None
    if not is_number(value):
        with suppress(ValueError):
            found = datetime.fromisoformat(str(getattr(value, "values", value))).date()
    if found is None:
        raise InputError(f"{what} must be a date such as 2021-01-31, not {value!r}.")
    if found.year not in YEARS:
        raise InputError(f"{what} must be in the years {YEARS[0]} to {YEARS[-1]}, not {found}.")
    return found


@dataclass(frozen=True)
class Field:
    """A `parameter` takes a number or a prior. The other kinds are always fixed."""

    name: str
    meaning: str
    default: Any = REQUIRED
    low: float = 0.0
    high: float = math.inf
    kind: Literal["parameter", "number", "integer", "date", "flag", "text", "calendar"] = (
        "parameter"
    )
    above_low: bool = False  # `low` itself is not allowed
    off_at: float | None = None  # fixed at this value, it takes terms out of the equations
    choices: tuple[str, ...] = ()
    # The field exists only in models that pass this test; the text says which those are.
    only: tuple[str, Callable[[Any], bool]] | None = None
    awaits_data: bool = False  # it may be set ahead of the data that will make it exist
    # It is idle in a model that fails this test; the text says what it needs.
    acts_with: tuple[str, Callable[[Any], bool]] | None = None
    usual: tuple[float, float] | None = None  # a value outside is more likely a slip of unit
    unit: str = ""  # what to tell someone who may have made that slip
    # For the sampler. The data pin a `following` parameter, such as a seed, once the `leading` ones
    # are known. One that is `apart`, such as a noise, has no bearing on the epidemic's path.
    role: Literal["leading", "following", "apart"] = "leading"
    derived: Callable[[Any], Any] | None = None  # its default, as a function of the model

    @property
    def in_words(self) -> str:
        """Its meaning, without the paper's symbol."""
        return re.sub(r"^[\w()+/ ]{1,14}: ", "", self.meaning)

    @property
    def allowed(self) -> str:
        if self.kind == "calendar":
            return "a country's code, or a list of dates"
        if self.kind in ("date", "flag", "text"):
            text = " or ".join(self.choices) or "text"
            return {"date": "a date", "flag": "true or false", "text": text}[self.kind]
        noun = "a whole number" if self.kind == "integer" else "a number"
        if self.low == -math.inf:
            return noun
        lower = f"above {self.low:g}" if self.above_low else f"from {self.low:g}"
        return f"{noun} {lower}" + (f" up to {self.high:g}" if self.high < math.inf else " up")

    def holds(self, value: Any) -> Any:
        """Whether a number, or each number of an array, is in range."""
        return (value > self.low if self.above_low else value >= self.low) & (value <= self.high)

    def checked(self, value: Any) -> Any:
        """The value in its canonical type, or an error that gives the allowed range."""
        if value is None and self.default is None:
            return None
        if self.kind == "date":
            return as_date(value, self.name)
        if self.kind == "calendar":
            return checked_calendar(value, self.name)
        if self.kind == "parameter" and (
            isinstance(value, Prior | Mapping) or is_pymc_distribution(value)
        ):
            return self._checked_prior(value)
        if self.kind == "flag":
            valid = isinstance(value, bool)
        elif self.kind == "text":
            valid = isinstance(value, str)
            if valid and self.choices and value not in self.choices:
                raise unknown_name(self.name, value, self.choices)
        else:
            valid = is_number(value) and self.holds(value)
            if valid and self.kind != "integer":
                return float(value)
            if valid and (valid := value == int(value)):
                return int(value)
        if not valid:
            raise InputError(f"{self.name} must be {self.allowed}, not {value!r} ({self.meaning}).")
        return value

    def _checked_prior(self, value: Any) -> Prior:
        try:
            if is_pymc_distribution(value):
                return self._within_range(PyMCPrior.of(value))
            prior = value if isinstance(value, Prior) else prior_from_table(value)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if isinstance(prior, PyMCPrior):
            return self._within_range(prior)
        if isinstance(prior, Pooled):  # it has the bounds of the prior that it replaces
            return prior
        tail = 1e-6 if isinstance(prior, Normal) else 1e-4
        if not (self.holds(prior.quantile(tail)) and self.holds(prior.quantile(1 - tail))):
            raise InputError(
                f"{self.name} must be {self.allowed}, and {prior!r} reaches outside that. Narrow "
                "it, or use median with log_sd (above 0) or with logit_sd (between 0 and 1)."
            )
        return prior

    def _within_range(self, prior: PyMCPrior) -> Prior:
        """No value outside the range may be possible.

        A limit that only guards the solver, such as 0.01 days or 100 a day, may cut off a far tail.
        """
        low, high = prior.support
        if 0 < self.low < 1 and low >= 0:
            low = prior.quantile(1e-4)
        if self.high > 1:
            high = prior.quantile(1 - 1e-4)
        fixes = [f"lower = {self.low:g}"] * (low < self.low) + [f"upper = {self.high:g}"] * (
            high > self.high
        )
        if fixes:
            raise InputError(
                f"It must be {self.allowed}, and {prior!r} reaches outside that. Truncate it with "
                f"{' and '.join(fixes)} (in Python, pm.Truncated.dist), or choose a distribution "
                "within that range."
            )
        return prior


@dataclass(frozen=True)
class Schema:
    """The fields of one family. Each member (a strain, an age group) has `member_fields` too."""

    fields: tuple[Field, ...]
    counted: str = "deaths"  # what the observed series counts
    member: str = ""
    member_fields: tuple[Field, ...] = ()
    variant_fields: tuple[Field, ...] = ()  # of each variant, in a family with no strains' states
    key_parameters: tuple[str, ...] = ()  # printed after a fit, besides behavior's; by default, all
    assumptions: tuple[str, ...] = ()  # what a report tells its reader that the family assumes
    described_as: str = "a compartmental model"  # in a methods paragraph, with its citations
    is_covid: bool = True  # whether its defaults are of that disease and its dates
    # Days from the start of a model that has none of its own to the tenth death.
    lead_in: Callable[[Any], int] = lambda model: LEAD_IN


def readable(value: Any) -> str:
    """Three significant digits or more, and no exponent for numbers of everyday size."""
    if isinstance(value, tuple):
        return f"{len(value)} dates"
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
