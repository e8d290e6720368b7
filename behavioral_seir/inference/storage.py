"""A fit as one netCDF file: ArviZ's groups, and a JSON record of the rest in a root attribute.

Format versions (tests/formats/ keeps a small file of each):
    1   variant counts and serology are keys of the record
    2   each signal is under `signals`; PyMC's priors, held-out points, late reports and users'
        own terms
A change to the record, or to what a stored field or variable means, needs a new version and a
migration in `migrations`.
"""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.inference.migrations import MIGRATIONS
from behavioral_seir.observation import KINDS
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.observation.signal import Signal
from behavioral_seir.sampler.diagnostics import Diagnostics
from behavioral_seir.series import Deaths
from behavioral_seir.spec.documents import from_document, plain, to_document
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import as_date
from behavioral_seir.spec.files import atomic_path
from behavioral_seir.spec.model import Model

FORMAT_VERSION = 2
VERSION_KEY, RECORD_KEY = "behavioral_seir_format", "behavioral_seir_record"
FIT_FILE = "fit.nc"
DETAILS = (
    "seed",
    "substeps",
    "fitted_total",
    "history",
    "own_terms",
    "sampler",
    "command",
    "versions",
)
BY_DRAW = ("sample_stats", "log_likelihood", "outside_log_likelihood", "log_prior")
TABLES = ("points", "held_out", "as_read", "completeness")


class UnknownKindError(InputError):
    """The file is whole, and has a kind of evidence that this process lacks."""


def to_record(
    model: Model, evidence: Evidence, diagnostics: Diagnostics, details: Mapping[str, Any]
) -> dict[str, Any]:
    later = evidence.held_out_reports
    return {
        "written_by": _version_of("behavioral-seir"),
        "model": to_document(model),
        "reports": asdict(evidence.reports),
        "held_out_reports": None if later is None else asdict(later),
        "signals": {kind: _signal_record(each) for kind, each in evidence.signals.items()},
        "notes": evidence.notes,
        "assumed": evidence.assumed,
        "completeness": _columns(evidence.completeness),
        "supplied_until": plain(evidence.supplied_until),
        "diagnostics": asdict(diagnostics),
        "fit": details,
    }


def write(
    groups: Mapping[str, xr.Dataset],
    record: Mapping[str, Any],
    path: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    tree = xr.DataTree.from_dict({name: _storable(data) for name, data in groups.items()})
    tree.attrs = {VERSION_KEY: FORMAT_VERSION, RECORD_KEY: json.dumps(record, default=_listed)}
    encoding = {
        node.path: {name: _encoding(each) for name, each in node.data_vars.items()}
        for node in tree.descendants
    }
    with atomic_path(path, overwrite=overwrite) as partial:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=encoding)


def _encoding(values: xr.DataArray) -> dict[str, Any]:
    """Checksums turn a damaged file into an error, and not into wrong draws."""
    if not (values.ndim and values.size and values.dtype.kind in "biuf"):
        return {}
    packed = {"zlib": True, "complevel": 1} if values.dtype.kind == "i" and values.ndim > 2 else {}
    return {"fletcher32": True, **packed}


def _storable(data: xr.Dataset) -> xr.Dataset:
    """netCDF has no stacked indexes, and its attributes are numbers and text."""
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    data = data.reset_index(stacked).copy()
    holders: list[Any] = [data, *data.variables.values()]
    for holder in holders:
        holder.attrs = {key: _attribute(value) for key, value in holder.attrs.items()}
    return data


def _attribute(value: Any) -> Any:
    is_plain = isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
    is_array = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iuf"
    return value if is_plain or is_array else json.dumps(value, default=str)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of a `Fit`."""
    file = Path(path).expanduser()
    file = file / FIT_FILE if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"There is no fit at {file}. Give a saved .nc file, or a run's folder.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except Exception as error:  # HDF5 raises nearly any type for a damaged file
        raise InputError(
            f"{file} cannot be read: it is cut short, damaged or not a netCDF fit ({error}). "
            "Copy it again, or refit."
        ) from None
    found = tree.attrs.pop(VERSION_KEY, None)
    if not isinstance(found, int | np.integer):
        raise InputError(f"{file} was not written by behavioral-seir. Give a file from Fit.save.")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {found}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade behavioral-seir."
        )
    try:
        record = json.loads(tree.attrs.pop(RECORD_KEY))
        for old in range(int(found), FORMAT_VERSION):
            record = MIGRATIONS[old](record)
        return _restore(record, tree)
    except UnknownKindError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file} is damaged ({error!r}). Copy it again, or refit.") from None


def _restore(record: dict[str, Any], tree: xr.DataTree) -> dict[str, Any]:
    model, later = from_document(record["model"]), record["held_out_reports"]
    supplied = record.get("supplied_until")
    evidence = Evidence(
        _reports(record["reports"]),
        {kind: _signal(kind, each) for kind, each in record["signals"].items()},
        tuple(record["notes"]),
        later and _reports(later),
        assumed=record["assumed"],
        completeness=_frame(record.get("completeness")),
        supplied_until=supplied and as_date(supplied),
    )
    if missing := {*model.priors, *evidence.priors} - set(tree["posterior"].data_vars):
        raise KeyError(f"no draws of {', '.join(sorted(missing))}")
    return {
        "model": model,
        "evidence": evidence,
        "tree": tree,
        "recorded": Diagnostics(**_with_tuples(record["diagnostics"])),
        **_with_tuples(record["fit"]),
    }


def _with_tuples(table: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}


def _reports(table: dict[str, Any]) -> Deaths:
    arrays = {key: np.array(table[key], "datetime64[D]") for key in ("start", "end")}
    return Deaths(
        **{**_with_tuples(table), **arrays, "counts": np.array(table["counts"], np.int64)}
    )


def _signal_record(signal: Signal) -> dict[str, Any]:
    tables = {name: _columns(getattr(signal, name)) for name in TABLES}
    return {"source": signal.source, "settings": plain(dict(signal.settings)), **tables}


def _signal(name: str, record: dict[str, Any]) -> Signal:
    if name not in KINDS:
        raise UnknownKindError(
            f"The fit has evidence of the kind '{name}', which is not defined here. Import the "
            "code that adds it first, or upgrade behavioral-seir."
        )
    kind, stored = KINDS[name], record["settings"]
    settings = {f.name: f.checked(stored.get(f.name, f.default)) for f in kind.fields}
    tables: Any = {table: _frame(record.get(table)) for table in TABLES}
    return kind(name, source=record["source"], settings=settings, **tables)


def _columns(frame: pd.DataFrame | None) -> dict[str, np.ndarray] | None:
    return None if frame is None else {str(name): frame[name].to_numpy() for name in frame}


def _frame(columns: dict[str, list[Any]] | None) -> pd.DataFrame | None:
    if columns is None:
        return None
    dates = {k: pd.to_datetime(columns[k]).as_unit("ns") for k in ("start", "date") if k in columns}
    return pd.DataFrame(columns).assign(**dates)


def _listed(value: np.ndarray | np.generic) -> Any:
    is_dates = value.dtype.kind == "M"
    return (value.astype("datetime64[D]").astype(str) if is_dates else value).tolist()


def software_versions() -> str:
    packages = ("behavioral-seir", "PyMC", "PyTensor", "ArviZ", "NumPy")
    named = [f"{name} {_version_of(name)}" for name in packages]
    return ", ".join([*named, f"Python {platform.python_version()}"])


def _version_of(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
