"""From options to models and data, and from results to files."""

import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import atomic_path
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.signals import Requests, merged_requests


def with_settings(model: Model, pairs: list[str]) -> Model:
    """With each `--set` that is not a signal's."""
    return model.set(**{k: v for k, v in _settings(pairs).items() if "." not in k})


def requested_signals(args: Namespace) -> Requests:
    """From `--signal`, `--hold-out`, the flags short for a signal, and `--set KIND.NAME`."""
    sources = {kind: getattr(args, kind) for kind in ("variants", "serology")}
    for kind, source in named_pairs(args.signal, "--signal", "mobility=built-in", "SOURCE").items():
        if sources.get(kind):
            raise InputError(f"The signal {kind} is given twice. Keep one source.")
        sources[kind] = source
    layers: list[Any] = [sources]
    for pair in getattr(args, "hold_out", ()):
        kind, equals, when = (part.strip() for part in pair.partition("="))
        layers.append({kind: {"held_out": when if equals else True}})
    for name, value in _settings(args.set).items():
        kind, dot, key = name.partition(".")
        if dot:
            layers.append({kind: {key: value}})
    return merged_requests(*layers)


def named_pairs(pairs: list[str], flag: str, example: str, value: str = "NAME") -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        kind, _, text = (part.strip() for part in pair.partition("="))
        if not text:
            raise InputError(f"{flag} takes KIND={value}, such as {example}, not {pair!r}.")
        if found.setdefault(kind, text) is not text:
            raise InputError(f"{flag} {kind} is given twice. Keep one.")
    return found


def _settings(pairs: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, such as kappa=100000, not {pair!r}.")
        is_name = name.endswith(("column", ".region"))  # a code such as 04 is no number
        values[name] = text if is_name else _value(text)
    return values


def _value(text: str) -> Any:
    """A number, or anything that TOML can write, or else the text itself."""
    try:
        return float(text)
    except ValueError:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            return text


def checked_output(path: str | None, *suffixes: str, reading: str | None = None) -> None:
    """Before the work starts. It keeps a slip of the hand from replacing a fit or the data."""
    if path is None:
        return
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"The name {path} must end in {' or '.join(suffixes)}.")
    if reading and Path(path).expanduser().resolve() == Path(reading).expanduser().resolve():
        raise InputError(f"{path} is the file being read. Choose another name for the output.")


def check_table_files(args: Namespace) -> None:
    checked_output(args.csv, ".csv", reading=getattr(args, "data", None))
    checked_output(args.latex, ".tex")


def write_table_files(table: Any, args: Namespace) -> None:
    from behavioral_seir.reporting.export import write_table

    for path in filter(None, (args.csv, args.latex)):
        write_table(table, path)


PICTURES = (".png", ".svg", ".pdf")


def new_figure(rows: int, columns: int, size: tuple[float, float], **options: Any) -> Any:
    from matplotlib.figure import Figure

    return Figure(size, layout="constrained").subplots(rows, columns, **options)


def save_figure(ax: Any, path: str | Path) -> None:
    with atomic_path(path) as partial:
        ax.figure.savefig(partial, format=Path(path).suffix[1:].lower(), dpi=150)
