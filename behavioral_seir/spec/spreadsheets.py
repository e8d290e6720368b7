"""CSV in which text stays text."""

from typing import Any

FORMULA_STARTS = tuple("=+-@")


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def csv_text(frame: Any, *, index: bool) -> str:
    """A DataFrame, with an apostrophe before whatever a spreadsheet would run as a formula.

    Text that is not ASCII gets a byte-order mark, without which Excel garbles it.
    """
    flat = frame.reset_index(allow_duplicates=True) if index else frame
    text = flat.map(_as_text).rename(columns=_as_text).to_csv(index=False)
    return text if text.isascii() else f"\ufeff{text}"
