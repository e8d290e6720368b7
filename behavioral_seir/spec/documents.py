"""Models to and from documents: the tables of a TOML file, which a saved fit holds as JSON."""

import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

from behavioral_seir.spec.changes import apply_scenarios, doubtful_changes
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.fields import Field
from behavioral_seir.spec.files import bundled_folder
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import oversized, slips_of_unit, warn_of
from behavioral_seir.spec.priors import Prior, is_number
from behavioral_seir.spec.rules import Rule
from behavioral_seir.spec.scenarios import Mitigation, Scenario
from behavioral_seir.spec.schemas import SCHEMAS
from behavioral_seir.spec.signals import merged_requests, requests_in_file
from behavioral_seir.spec.tables import as_list, as_table, located, read_toml

ModelSource = str | os.PathLike[str] | Model
SECTIONS = ("parameters", "scenarios", "mitigation", "signals", "published")
PRIOR_KEYS = {"median", "mean", "lower", "distribution"}
NOT_IN_FILES = {  # saved fits hold these
    "rule": "Choose one with behavior = 'saturating', or write one for model.with_rule",
    "coverage": "Give a series to the fit, with --vaccination (vaccination=)",
    "doses": "Give a file of them to the fit, with --vaccination (vaccination=)",
}


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder("models").glob("*.toml"))}


def load_model(source: ModelSource) -> Model:
    """A preset by name, or a model from the path of a TOML file."""
    if not isinstance(source, Model | str | os.PathLike):
        raise InputError(
            f"Expected a preset's name, a path or a model, not a {type(source).__name__} of "
            f"{type(source).__module__.partition('.')[0]}. A PyMC model, with any terms of your "
            "own, goes only to fit, as_fit and prior_predictive."
        )
    return source if isinstance(source, Model) else _load(source, Path(), ())


def _load(source: str | os.PathLike[str], folder: Path, children: tuple[Path, ...]) -> Model:
    path = presets().get(source) if isinstance(source, str) else None
    if path is None:
        path = folder / Path(str(source)).expanduser()
        if not path.is_file() and not path.suffix:
            raise unknown_name("model", source, presets())
    if path.resolve() in children:
        raise InputError(f"{path} extends itself.")
    document = read_toml(path)
    with located(path.name):
        parent = None
        if "extends" in document:
            parent = _load(document.pop("extends"), path.parent, (*children, path.resolve()))
        for key, instead in NOT_IN_FILES.items():
            if key in document:
                raise InputError(f"A model file cannot give {key}. {instead}.")
        document["signals"] = requests_in_file(document.get("signals", {}), path.parent)
        model = from_document({"name": path.stem, **document}, parent)
        model.check_settable(document.get("parameters", {}))
        _check_strains(model)
        for name in _scenarios_to_vet(model, document):
            ready = _ready_for(model, model.scenarios[name])
            apply_scenarios(ready, ready.centres(), [model.scenarios[name]])
        if path not in presets().values():
            warn_of(f"{path.name}: {m}" for m in _doubtful_values(model, parent, document))
    return model


def _doubtful_values(model: Model, parent: Model | None, document: dict[str, Any]) -> Iterator[str]:
    for name, value in model.given.items():
        inherited = parent.given.get(name) if parent else None
        yield from slips_of_unit(model.field_named(name), inherited, value)
    yield from oversized(model.mitigation[len(parent.mitigation) if parent else 0 :])
    for name in _scenarios_to_vet(model, document):
        scenario = model.scenarios[name]
        yield from doubtful_changes(_ready_for(model, scenario), [scenario])


def _scenarios_to_vet(model: Model, document: dict[str, Any]) -> list[str]:
    """The file's own. Until everything is stated they cannot be applied, and wait for their use."""
    return [] if model.unstated else list(document.get("scenarios", {}))


def _check_strains(model: Model) -> None:
    for strain in model.strains:
        if not {f"{strain}_seed", f"{strain}_seed_share"} & model.given.keys():
            raise InputError(f"{strain} would never arrive. Give it a seed or a seed_share.")
    for earlier, later in pairwise(model.strains):
        if model[f"{later}_arrival"] < model[f"{earlier}_arrival"]:
            raise InputError(
                f"{later} is listed after {earlier} but arrives before it, and each advantage is "
                "over the strain listed before. List them all in order, in a file that extends "
                "no model with strains."
            )


def _ready_for(model: Model, scenario: Scenario) -> Model:
    """A scenario must suit the model as it is, or as a vaccination series will make it."""
    if "vaccine_effectiveness" in {*scenario.scale, *scenario.shift, *scenario.set}:
        return replace(model, coverage=(0.0,))
    return model


def from_document(document: dict[str, Any], parent: Model | None = None) -> Model:
    """A model from its tables. Whatever they leave out comes from the parent."""
    rest = dict(document)
    name, description = str(rest.pop("name")), str(rest.pop("description", ""))
    family = rest.pop("family", parent.family if parent else "seihr")
    if not isinstance(family, str) or family not in SCHEMAS:
        raise unknown_name("family", family, SCHEMAS)
    if parent and family != parent.family:
        raise InputError(f"A {family} model cannot extend {parent.name}, a {parent.family} model.")
    schema = SCHEMAS[family]
    members_key = f"{schema.member}s"

    given = as_table(rest.pop("parameters", {}), "parameters")
    members = _flatten(rest, members_key, schema.member_fields, given)
    variants = _flatten(rest, "variants", schema.variant_fields, given)
    scenarios = as_table(rest.pop("scenarios", {}), "scenarios")
    mitigation = tuple(map(Mitigation.from_table, as_list(rest.pop("mitigation", []))))
    published = as_table(rest.pop("published", {}), "published")
    if not all(map(is_number, published.values())):
        raise InputError("Each entry of published must be a number.")
    rule = Rule.from_table(rest.pop("rule")) if "rule" in rest else None
    coverage = tuple(map(float, rest.pop("coverage", ())))
    doses = tuple(tuple(tuple(map(float, days)) for days in kind) for kind in rest.pop("doses", ()))
    signals = merged_requests(parent.signals if parent else None, rest.pop("signals", None))
    for key, value in rest.items():  # the settings
        is_table = isinstance(value, dict) and not value.keys() & PRIOR_KEYS
        if is_table or (isinstance(value, list) and key != "holidays"):
            raise unknown_name("section", key, [*SECTIONS, *[members_key] * bool(schema.member)])
        if given.setdefault(key, value) is not value:
            raise InputError(f"{key} is given twice. Keep one.")

    model = Model(
        name=name,
        family=family,
        description=description,
        members=tuple(dict.fromkeys([*(parent.members if parent else ()), *members])),
        given={**(parent.given if parent else {}), **given},
        mitigation=(*(parent.mitigation if parent else ()), *mitigation),
        scenarios={
            **(parent.scenarios if parent else {}),
            **{key: Scenario.from_table(key, table) for key, table in scenarios.items()},
        },
        published=published,
        rule=rule,
        coverage=coverage,
        variants=tuple(dict.fromkeys([*(parent.variants if parent else ()), *variants])),
        doses=doses,
        signals=signals,
    )
    if parent and model.simulates_like(parent):
        return replace(model, published={**parent.published, **published})
    return model


def _flatten(
    rest: dict[str, Any], key: str, fields: tuple[Field, ...], given: dict[str, Any]
) -> list[str]:
    """Moves a section of named parts, such as strains, to `given`. Returns their names."""
    parts = as_table(rest.pop(key, {}), key) if fields else {}
    allowed = {each.name: each.allowed for each in fields}
    for part, table in parts.items():
        for name, value in as_table(table, f"{key}.{part}").items():
            if name not in allowed:
                raise unknown_name(f"key of {key}.{part}", name, allowed, allowed)
            given[f"{part}_{name}"] = value
    return list(parts)


def to_document(model: Model) -> dict[str, Any]:
    """The whole model as JSON-ready tables. Defaults are written out, so they can later change."""
    document = {
        "name": model.name,
        "family": model.family,
        "description": model.description,
        "parameters": {name: model[name] for name in model.fields},
        "mitigation": [asdict(each) for each in model.mitigation],
        "scenarios": {name: each.to_table() for name, each in model.scenarios.items()},
        "published": model.published,
        "coverage": model.coverage,
    }
    if model.members:
        document[f"{model.schema.member}s"] = {member: {} for member in model.members}
    if model.rule:
        document["rule"] = asdict(model.rule)
    if model.variants:
        document["variants"] = {variant: {} for variant in model.variants}
    if model.doses:
        document["doses"] = model.doses
    if model.signals:
        document["signals"] = model.signals
    return plain(document)


def plain(value: Any) -> Any:
    """With priors as tables and dates as text, for JSON."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Prior):
        return value.to_table()
    return value.isoformat() if isinstance(value, date) else value
