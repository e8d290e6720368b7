"""What a batch file asks for. See docs/regions.md."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from behavioral_seir.inference.placement import prepare
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.series import BUILT_IN, READING_OPTIONS, load_deaths
from behavioral_seir.spec.documents import load_model, presets
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import slug
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.signals import merged_requests, requests_in_file
from behavioral_seir.spec.tables import as_list, as_table, read_toml
from behavioral_seir.studies.pooling.request import Pooling, requested_pooling

SHORT_FOR_SIGNALS = ("variants", "serology")
OUTSIDE = ("vaccination", *SHORT_FOR_SIGNALS)
PER_REGION = ("name", "data", *READING_OPTIONS, *OUTSIDE, "signals")
SAMPLING = ("seed", "draws", "chains", "target_accept")


@dataclass(frozen=True)
class Batch:
    regions: dict[str, dict[str, Any]]  # by name, the keys that apply to each
    models: list[Model]
    options: Options
    pooling: Pooling | None


def read_batch(file: Path) -> Batch:
    document = as_table(
        read_toml(file),
        "a batch file",
        ("models", "regions", "pool", "covariates", *SAMPLING, *PER_REGION[1:]),
    )
    options = Options(
        **{"seed": 1, **{k: document.pop(k) for k in SAMPLING if k in document}}, cores=1
    )

    def beside_file(source: object, names: Any) -> Any:
        if not isinstance(source, str):
            raise InputError(f"{source!r} must be a name or a path, in quotes.")
        return source if source in names else file.parent / Path(source).expanduser()

    sources = as_list(document.pop("models", "generic"))
    models = [load_model(beside_file(each, presets())) for each in sources]
    pool, covariates = document.pop("pool", []), document.pop("covariates", None)
    regions, names = [], []
    for entry in as_list(document.pop("regions", [])):
        own = (
            {"region": entry} if isinstance(entry, str) else as_table(entry, "a region", PER_REGION)
        )
        region = {**document, **own}
        layers = (
            requests_in_file(each.get("signals", {}), file.parent) for each in (document, own)
        )
        region["signals"] = merged_requests(*layers)
        if "data" not in region:
            raise InputError(
                f"There is no data for {entry!r}. Give data, at the top or for each region."
            )
        names.append(
            str(region.pop("name", None) or region.get("region") or Path(str(region["data"])).stem)
        )
        for key in ("data", *OUTSIDE):
            if region.get(key, False) is not False:  # false turns off what the top of the file gave
                region[key] = beside_file(region[key], [*BUILT_IN, "built-in"])
        regions.append(region)
    if not regions or not models:
        raise InputError("A batch needs a model and a region. Add a [[regions]] table.")
    for kind, labels in ("regions", names), ("models", [model.name for model in models]):
        if len(set(map(slug, labels))) < len(labels):
            raise InputError(f"Two {kind} have the same name, or nearly. Give each its own name.")
    if covariates is not None:
        covariates = dict(covariates) if isinstance(covariates, dict) else {"source": covariates}
        covariates["source"] = beside_file(covariates.get("source"), ())
    pooling = requested_pooling(pool, covariates, names)
    return Batch(dict(zip(names, regions, strict=True)), models, options, pooling)


def prepared(model: Model, region: dict[str, Any]) -> tuple[Model, Evidence]:
    options = {key: region[key] for key in READING_OPTIONS if key in region}
    read = partial(load_deaths, region["data"], **options)
    shorthand = {key: region.get(key) or None for key in SHORT_FOR_SIGNALS}
    signals = merged_requests(shorthand, region["signals"])
    if main := signals.get(model.schema.counted):
        main["reload"] = read
    return prepare(model, read(), region.get("vaccination") or None, signals)
