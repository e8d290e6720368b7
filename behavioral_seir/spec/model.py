"""A model as an immutable value: a family, its members, and a value for each of its fields."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.fields import MAX_MEMBERS, REQUIRED, Field, Schema, readable
from behavioral_seir.spec.plausibility import slips_of_unit, warn_of
from behavioral_seir.spec.priors import LogNormal, Prior
from behavioral_seir.spec.rules import Rule
from behavioral_seir.spec.scenarios import Mitigation, Scenario
from behavioral_seir.spec.schemas import BEHAVIORAL, FOR_FITTING, SCHEMAS
from behavioral_seir.spec.schemas.common import REPORTING, SETTING, mitigation_size

PARTS = ("wedge", "variant-shares", "measured-vaccination", "reporting-model")
UNMEASURED_VACCINATION_LOG_SD = 0.5


class Frozen(dict[str, Any]):
    """A dictionary that refuses changes, and unlike a mapping proxy can be copied and pickled."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("A model cannot be changed in place. Use model.set(name=value).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> Any:
        return Frozen, (dict(self),)


@dataclass(frozen=True, repr=False)
class Model:
    """Read a value with `model["kappa"]`; get a changed model with `set` or `without`."""

    name: str
    family: str
    description: str = ""
    members: tuple[str, ...] = ()  # the strains after the original, or the age groups
    given: Mapping[str, Any] = field(default_factory=dict)  # fields not given take their defaults
    mitigation: tuple[Mitigation, ...] = ()
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    published: Mapping[str, float] = field(default_factory=dict)
    rule: Rule | None = None
    coverage: tuple[float, ...] = ()  # share vaccinated, each day from vaccination_start
    variants: tuple[str, ...] = ()  # those that take over in turn, in a family by age
    # Shares of each group, like `coverage`: completed series, and then boosters, by group and day.
    doses: tuple[tuple[tuple[float, ...], ...], ...] = ()
    # By kind of evidence, its source and settings. They are checked when the evidence is read.
    signals: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    # What a user gave to `set`, to be held to account once the data are known: see `settings`.
    chosen: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in SCHEMAS:
            raise unknown_name("family", self.family, SCHEMAS)
        if max(len(self.members), len(self.variants)) > MAX_MEMBERS:
            raise InputError(f"A model has at most {MAX_MEMBERS} {self.schema.member}s.")
        for member in (*self.members, *self.variants):
            if not re.fullmatch(r"[A-Za-z]\w*", member, re.ASCII) or member == "original":
                raise InputError(
                    f"'{member}' cannot name a {self.schema.member}. Start with a letter, then use "
                    "letters, digits and underscores. 'original' is the strain every model has."
                )
        checked = {
            name: self.field_named(name).checked(value) for name, value in self.given.items()
        }
        for name, each in self._all_fields.items():
            if each.default is REQUIRED and name not in checked:
                raise InputError(f"{name} is missing. Give {each.allowed} ({each.meaning}).")
        object.__setattr__(self, "given", Frozen(checked))
        object.__setattr__(self, "scenarios", Frozen(self.scenarios))
        object.__setattr__(self, "published", Frozen(self.published))
        object.__setattr__(self, "signals", Frozen(self.signals))

    def __hash__(self) -> int:
        return hash((self.family, self.members, frozenset(self.given.items())))

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached fields, which hold functions."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __getitem__(self, name: str) -> Any:
        own = self.field_named(name)
        value = self.given.get(name, own.default)
        return own.derived(self) if value is None and own.derived else value

    def __repr__(self) -> str:
        lines = [f"{self.name}: {self.description}".removesuffix(": ")]
        if self["population"] and self["start"] and self["days"]:
            place = f"{self['region']}, " if self["region"] else ""
            lines.append(f"{place}{self['population']:,.0f} people, {self['start']} to {self.end}")
        if self.rule:
            lines.append(f"Behavioral rule: {self.rule.name}")
        lines.append(f"\n{'':32}{'centre':>12}  prior's 95% interval")
        for name, each in self.fields.items():
            value = self[name]
            if isinstance(value, Prior):
                low, centre, high = (readable(value.quantile(p)) for p in (0.025, 0.5, 0.975))
                lines.append(f"{name:32}{centre:>12}  {low} to {high} ({value.kind})")
            elif each not in SETTING and value is not None:
                lines.append(f"{name:32}{readable(value):>12}  fixed")
            elif each in self.unstated:
                lines.append(f"{name:32}{'?':>12}  to be stated: {each.in_words}")
        lines += map(str, self.mitigation)
        for kind, table in self.signals.items():
            source = f"from {table['source']}" if table.get("source") else "if a source is given"
            lines.append(f"Signal: {kind}, {source}")
        return "\n".join([*lines, f"\nScenarios: {', '.join(self.scenarios) or 'none'}"])

    def set(self, **values: Any) -> "Model":
        """A model with other values. A parameter takes a number (fixed) or a prior."""
        if self.rule and values.get("behavior") == "saturating":
            raise InputError("behavior = 'saturating' has no effect beside a rule of your own.")
        changed = self.with_values(**values)
        if self.coverage and "vaccination_lag" in values and "vaccination_start" not in values:
            later = timedelta(changed["vaccination_lag"] - self["vaccination_lag"])
            changed = changed.with_values(vaccination_start=self["vaccination_start"] + later)
        for name in values:
            warn_of(slips_of_unit(changed.field_named(name), self[name], changed[name]))
        moved = [name for name in values if changed[name] != self[name]]
        return replace(changed, chosen=tuple(dict.fromkeys([*self.chosen, *moved])))

    def with_values(self, **values: Any) -> "Model":
        """`set`, for the package's own adjustments."""
        changed = replace(self, given={**self.given, **values})
        changed.check_settable(values)
        is_papers = not self.published or changed.simulates_like(self)
        return changed if is_papers else replace(changed, published={})

    def without(self, *parts: str) -> "Model":
        """A model with some of what we add to the papers switched off.

        The parts are "wedge", "variant-shares", "measured-vaccination" (the prior on the rate
        becomes wide) and "reporting-model" (one dispersion, no weekday effects, no noise floor).
        """
        changes: dict[str, Any] = {}
        for part in (part.replace("_", "-") for part in parts):
            if part == "wedge":
                changes["wedge_scale"] = 0.0
            elif part == "variant-shares":
                changes["variant_shares"] = False
            elif part == "reporting-model":
                changes |= {"weekday_effects": False, "noise_floor": 0, "reporting_period": 10**6}
            elif part != "measured-vaccination":
                raise unknown_name("part", part, PARTS)
            elif isinstance(rate := self.parameters.get("vaccination_rate"), LogNormal):
                changes["vaccination_rate"] = replace(rate, log_sd=UNMEASURED_VACCINATION_LOG_SD)
        return self.with_values(
            **{name: value for name, value in changes.items() if name in self.fields}
        )

    def with_rule(self, rule: Callable[..., Any], **parameters: Any) -> "Model":
        """A model whose transmission is multiplied by `rule(deaths, kappa, **parameters)`.

        The arguments are PyTensor scalars: daily deaths as a share of the population, kappa(t)
        after fatigue, and the rule's own parameters, each given here as a number or a prior.
        """
        if "behavior" not in self.fields:
            raise InputError(f"Only SEIHR models take a behavioral rule; {self.name} is not one.")
        old = self.rule.parameters if self.rule else ()
        kept = {name: value for name, value in self.given.items() if name not in old}
        traced = Rule.trace(rule, parameters)
        return replace(self, rule=traced, given={**kept, **parameters}, published={})

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's number or prior."""
        return {name: self[name] for name, each in self.fields.items() if each.kind == "parameter"}

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: value for name, value in self.parameters.items() if isinstance(value, Prior)}

    # The rest serves the other packages.

    @property
    def schema(self) -> Schema:
        return SCHEMAS[self.family]

    @property
    def takes_strains(self) -> bool:
        return self.schema.member == "strain"

    @property
    def strains(self) -> tuple[str, ...]:
        """Those after the original."""
        return self.members if self.takes_strains else ()

    @property
    def takes_vaccines(self) -> bool:
        return "vaccination_pace" in self.fields

    @property
    def vaccinates(self) -> bool:
        """Whether anyone is ever vaccinated."""
        return bool(self.coverage) or self.is_on("vaccination_rate")

    def vaccinates_by(self, last: date) -> bool:
        if not (self.vaccinates and self.is_on("vaccination_pace")):
            return False
        days = (last - self["vaccination_start"]).days
        return days > 0 and (not self.coverage or any(self.coverage[: days + 1]))

    @property
    def named_sizes(self) -> tuple[str, ...]:
        """The parameters that its dated mitigations have for a size."""
        return tuple(dict.fromkeys(m.size for m in self.mitigation if isinstance(m.size, str)))

    def is_seeded(self, strain: str) -> bool:
        return self.is_on(f"{strain}_seed") or self.is_on(f"{strain}_seed_share")

    def without_strains(self, strains: Sequence[str]) -> "Model":
        gone = {f"{strain}_{each.name}" for strain in strains for each in self.schema.member_fields}
        given = {name: value for name, value in self.given.items() if name not in gone}
        return replace(
            self, members=tuple(m for m in self.members if m not in strains), given=given
        )

    @cached_property
    def _all_fields(self) -> dict[str, Field]:
        members = [
            replace(each, name=f"{member}_{each.name}")
            for names, fields in (
                (self.members, self.schema.member_fields),
                (self.variants, self.schema.variant_fields),
            )
            for member in names
            for each in fields
        ]
        names = self.rule.parameters if self.rule else ()
        of_rule = [Field(name, "a parameter of the rule", low=-math.inf) for name in names]
        own = [*members, *of_rule, *map(mitigation_size, self.named_sizes)]
        result: dict[str, Field] = {}
        for each in (*SETTING, *self.schema.fields, *own, *REPORTING):
            if result.setdefault(each.name, each) is not each:
                raise InputError(f"The model already has a {each.name}. Choose another name.")
        return result

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {n: f for n, f in self._all_fields.items() if f.only is None or f.only[1](self)}

    def field_named(self, name: str) -> Field:
        if name not in self._all_fields:
            allowed = {key: each.allowed for key, each in self._all_fields.items()}
            raise unknown_name("name", name, allowed, allowed)
        return self._all_fields[name]

    def check_settable(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.field_named(name).awaits_data:
                self.active_field(name)

    def active_field(self, name: str) -> Field:
        found = self.field_named(name)
        if found.only and name not in self.fields:
            raise InputError(f"{name} has an effect only in a model with {found.only[0]}.")
        return found

    def is_on(self, name: str) -> bool:
        """Whether the model has this field, and it is not fixed at zero or false."""
        return name in self.fields and self[name] != 0

    @property
    def behavioral(self) -> list[str]:
        """The parameters and dates that shape the reaction to risk."""
        own = self.rule.parameters if self.rule else ()
        return [name for name in (*BEHAVIORAL, *own) if name in self.fields]

    def simulates_like(self, other: "Model") -> bool:
        """Whether the two give the same paths, so that a paper's figures hold for both."""

        def epidemic(model: Model) -> Any:
            names = [name for name in model.fields if name not in FOR_FITTING]
            centres = {name: model.centre(name) for name in names}
            return centres, model.mitigation, model.rule, model.coverage, model.doses

        return bool(epidemic(self) == epidemic(other))

    def structure(self) -> "Model":
        """The same for any two models whose equations differ only in their parameters' values."""
        given = {name: self[name] for name in self.fields}
        for name, value in self.parameters.items():
            own = self.fields[name]
            if value != own.off_at:  # any value in range will do
                given[name] = own.high / 2 if own.high < math.inf else max(own.low, 0) + 2
        given["substeps"] = None
        return replace(
            self,
            name="",
            description="",
            given=given,
            scenarios={},
            published={},
            signals={},
            chosen=(),
        )

    def centres(self) -> dict[str, float]:
        """The papers' values: each fixed number, and each prior's median."""
        return {name: self.centre(name) for name in self.parameters}

    def centre(self, name: str) -> Any:
        return getattr(self[name], "centre", self[name])

    @property
    def unstated(self) -> list[Field]:
        """What the model needs and must not assume: some parameters, and the date of what is on."""

        def is_needed(each: Field) -> bool:
            if each.kind == "parameter":
                return not each.derived
            return each.acts_with is not None and each.acts_with[1](self)

        return [f for name, f in self.fields.items() if self[name] is None and is_needed(f)]

    def stated(self) -> "Model":
        """With each derived default settled for good. Raises if anything is `unstated`."""
        if missing := self.unstated:
            listed = "; ".join(f"{each.name} ({each.in_words})" for each in missing)
            raise InputError(
                f"{self.name} does not assume these, so state each: {listed}. Use --set "
                f"{missing[0].name}=... (model.set in Python), or a model file. A parameter takes "
                "a number or a prior; see docs/outbreaks.md."
            )
        derived = {name: self[name] for name, each in self.fields.items() if each.derived}
        return replace(self, given={**self.given, **derived})

    def day(self, when: date) -> int:
        return (when - self["start"]).days

    def date_of(self, day: int) -> date:
        return self["start"] + timedelta(days=int(day))

    @property
    def end(self) -> date:
        return self.date_of(self["days"])
