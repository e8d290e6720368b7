"""Numbers as people read them: with separators, no exponent, and no more digits than they earn."""

import math
from typing import Any

SMALLEST, LARGEST = 1e-6, 1e15  # sizes that are written without an exponent
SKEWED = 5


def _place(value: float, digits: int) -> int:
    """The power of ten of the last of so many significant digits."""
    return math.floor(math.log10(abs(value))) - digits + 1 if value else 0


def _written(value: float, place: int) -> str:
    if value and not (SMALLEST <= abs(value) < LARGEST or abs(value) < 10.0**place / 2):
        return f"{value:.2g}"
    return f"{round(value, -place) + 0.0:,.{max(0, -place)}f}"


def rounded(value: float) -> str:
    """To three significant digits, less any zeros after the point."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else f"{value}"
    text = _written(value, _place(value, 3))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def count(value: float) -> str:
    """People, to three significant digits: Monte Carlo error reaches the third."""
    return _written(value, max(_place(value, 3), 0))


def justified(median: float, lower: float, upper: float, whole: bool = False) -> list[str]:
    """Each to the second digit of the interval's width, or to a `whole` number at most.

    Each keeps two digits of its own if one end is many times the other.
    """
    values = [float(each) for each in (median, lower, upper)]
    if not all(map(math.isfinite, values)) or lower == upper:
        return [count(v) if whole and math.isfinite(v) else rounded(v) for v in values]
    common = _place(upper - lower, 2)
    is_skewed = lower * upper > 0 and not 1 / SKEWED < upper / lower < SKEWED
    places = [min(common, _place(v, 2)) if is_skewed else common for v in values]
    return [_written(v, max(p, 0) if whole else p) for v, p in zip(values, places, strict=True)]


def interval_text(median: Any, lower: Any, upper: Any, *, whole: bool = False) -> str:
    """As in "930 (700 to 1,240)". An end that is None or NaN has no bound."""
    ends = [math.nan if each is None else each for each in (median, lower, upper)]
    middle, low, high = justified(ends[0], ends[1], ends[2], whole)
    if lower == upper or not (low or high):
        return middle
    return f"{middle or 'no bound'} ({low or 'no bound'} to {high or 'no bound'})"
