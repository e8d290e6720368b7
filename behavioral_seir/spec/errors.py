"""The error that a user's mistake raises, and the warning that a doubtful result gives."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and the fix."""


class FitWarning(UserWarning):
    """A result was computed, but there is a reason not to quote it as it stands."""


def unknown_name(
    kind: str, name: object, valid: Iterable[str], allowed: Mapping[str, str] | None = None
) -> InputError:
    """The error for a misspelt name: the nearest valid one, what it takes, and the others."""
    names = list(valid)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    message = f"Unknown {kind} '{name}'."
    if nearest:
        message += f" Did you mean '{nearest[0]}'?"
    if nearest and allowed:
        return InputError(f"{message} It takes {allowed[nearest[0]]}.")
    return InputError(f"{message} Valid: {', '.join(names) or 'none'}.")
