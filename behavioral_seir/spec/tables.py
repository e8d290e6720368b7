"""Reading TOML files, and checking the shape of their tables."""

import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from behavioral_seir.spec.errors import InputError, unknown_name


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        content = Path(path).expanduser().read_bytes()
        is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8 TOML.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def as_table(value: object, what: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A copy of a table, after checking that it is one and has no keys but these."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of names and values, not {value!r}.")
    if keys is not None:
        valid = list(keys)
        for key in value:
            if key not in valid:
                raise unknown_name(f"key of {what}", key, valid)
    return dict(value)


def as_list(value: Any) -> list[Any]:
    """One thing or several, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


@contextmanager
def located(where: object) -> Iterator[None]:
    """Says where any mistake inside the block was found."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
