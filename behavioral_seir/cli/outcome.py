"""What a command hands back."""

import math
from dataclasses import dataclass
from typing import Any

NOT_CONVERGED = 3


@dataclass(frozen=True)
class Outcome:
    text: str
    data: dict[str, Any]  # for --json
    code: int = 0


def finite(value: Any) -> Any:
    """With NaN and infinity as None, since JSON has neither."""
    if isinstance(value, dict):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
