"""The error that a user's mistake raises, and the warning that a doubtful result gives."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and the fix."""


class FitWarning(UserWarning):
    """A result was computed, but there is a reason not to quote it as it stands."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one and the alternatives."""
    names = list(valid)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Valid: {', '.join(names) or 'none'}.")
