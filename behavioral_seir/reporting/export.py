"""`write_table`."""

import os
from pathlib import Path

import pandas as pd

from behavioral_seir.analysis.printing import as_text, layout_of
from behavioral_seir.reporting.latex import tabular
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import write_text
from behavioral_seir.spec.spreadsheets import csv_text


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Writes any table of results, or a selection from one, as its name's ending says.

    A `.csv` file has every column and every digit. A `.tex` file has the table as it prints, as a
    booktabs `tabular` with its notes below, to `\\input` inside a `table` of your own.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"write_table takes a table, not a {type(table).__name__}.")
    has_labels = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    suffix, layout = Path(path).suffix.lower(), layout_of(table)
    if suffix == ".csv":
        write_text(path, csv_text(table, index=has_labels))
    elif suffix == ".tex":
        text = as_text(table)
        text = text if has_labels or text.columns.empty else text.set_index(text.columns[0])
        meanings = text.pop("meaning").items() if layout.meanings else ()
        key = [f"{name}: {meaning}." for name, meaning in meanings if meaning]
        write_text(path, tabular(text, [layout.caption, *layout.notes, *key]))
    else:
        raise InputError(f"A table's name must end in .csv or .tex, and {path} does not.")
