"""Any file or DataFrame as headings and cells. Knows nothing of what the cells count."""

import csv
import io
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from behavioral_seir.series.tables import binary, headings
from behavioral_seir.series.tables.dates import is_date
from behavioral_seir.series.tables.decoding import as_utf8, check_shape, read_bytes, read_sheets
from behavioral_seir.series.tables.messages import listed, plural
from behavioral_seir.series.tables.releases import Releases
from behavioral_seir.series.tables.table import Table, cell_text
from behavioral_seir.spec.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | Releases

TITLE_ROWS = 100


def read_table(source: Source, signal: str | None = None) -> Table:
    """`signal` is the name that the table's options carry in messages, if they carry one."""
    return replace(_read(source), signal=signal)


def _read(source: Source) -> Table:
    if isinstance(source, Releases):
        return source.latest
    if isinstance(source, pd.DataFrame | pd.Series):
        return _from_frame(source.to_frame() if isinstance(source, pd.Series) else source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or a DataFrame, not {type(source).__name__}.")
    if "://" in str(source):
        raise InputError(f"{source} is a web address. Download the file and give its path.")
    path = Path(source).expanduser()
    content, name = read_bytes(path), path.name
    if binary.is_zip(content):
        content, name = binary.unzipped(content, name) or (content, name)
    if binary.is_zip(content):
        return _from_workbook(content, name)
    if binary.is_parquet(content):
        return _from_frame(binary.read_parquet(content, name), name)
    if binary.is_stata(content):
        return _from_frame(binary.read_stata(content, name), name)
    return _from_text(content, name)


def _from_frame(frame: pd.DataFrame, name: str = "DataFrame") -> Table:
    check_shape(len(frame), len(frame.columns), name)
    if isinstance(frame.index, pd.PeriodIndex):
        periods = frame.index
        frame = frame.set_axis(periods.end_time.rename("date"))
        frame.insert(0, "start", periods.start_time, allow_duplicates=True)
    if any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index):
        if not any(frame.index.names) and frame.index.nlevels == 1 and len(frame):
            frame = frame.rename_axis("date" if is_date(frame.index[0]) else "region")
        repeated = all(level in frame.columns for level in frame.index.names)
        frame = frame.reset_index(drop=repeated, allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    for column in cells:
        if cells[column].dtype == object and not all(map(pd.api.types.is_hashable, cells[column])):
            cells[column] = cells[column].map(str)
    return Table(name, [cell_text(heading) for heading in frame.columns], cells)


def _heading_row(rows: Sequence[Sequence[object]]) -> int | None:
    """The first row that names a date column or lists dates; else the last one before the data."""
    last_text_row = above_numbers = None
    for index, row in enumerate(rows):
        cells = [text for cell in row if (text := cell_text(cell))]
        if len(cells) < 2:
            continue
        dates = sum(is_date(cell) for cell in cells[:40])
        numbers = any(re.fullmatch(r"[-+]?[\d,. ]+", cell) and not is_date(cell) for cell in cells)
        if numbers and last_text_row is not None:
            if dates:
                return last_text_row
            above_numbers = last_text_row if above_numbers is None else above_numbers
        if dates and last_text_row == index - 1 and _has_date(rows[index + 1 : index + 2]):
            return last_text_row  # a list of records, with no number among them
        if numbers or dates == 1:
            continue
        if dates or any(headings.key(cell) in headings.DATE for cell in cells):
            return index
        last_text_row = index
    return above_numbers


def _has_date(rows: Sequence[Sequence[object]]) -> bool:
    return any(is_date(cell) for row in rows for cell in row[:40])


def _no_headings(name: str) -> InputError:
    return InputError(
        f"Found no table in {name}. It needs a row of headings, such as `date,deaths`, "
        f"within its first {TITLE_ROWS} lines, and rows of data below."
    )


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _layout(lines: list[str], name: str) -> tuple[str, int, list[str]]:
    """The delimiter, the heading row's position and its cells."""
    first, *rest = (line.strip('" ') for line in lines[:3])
    only_dates = any(rest) and all(is_date(line) for line in rest if line)
    if only_dates and not is_date(first) and not re.search(r"[,;\t|]", first):
        return ",", 0, [first]
    for delimiters in (",;\t|", " "):
        found = []
        for delimiter in delimiters:
            rows = [_split(line, delimiter) for line in lines]
            if (index := _heading_row(rows)) is not None:
                found.append((delimiter, index, rows[index]))
        if found:
            return max(found, key=lambda layout: (layout[1], len(layout[2])))
    raise _no_headings(name)


def _from_text(content: bytes, name: str) -> Table:
    notes: list[str] = []
    content = as_utf8(content, name, notes)
    if re.match(rb"\s*(<|\{|\[\s*[{\[])", content[:200]):
        raise InputError(f"{name} is a web page, XML or JSON, not a table. Use the raw CSV file.")
    lines = content[:4_000_000].decode(errors="ignore").split("\n")[:TITLE_ROWS]
    delimiter, above, names = _layout(lines, name)
    width = len(names)
    check_shape(content.count(b"\n"), width, name)
    stream = io.BytesIO(content)
    for _ in range(above + 1):
        stream.readline()
    # One spare column, declared by a row of our own, catches rows that overflow the headings.
    spare = delimiter.join(map(str, range(width + 1))).encode() + b"\n" * (above + 1)
    try:
        cells = pd.read_csv(
            io.BytesIO(spare + b"\n" + stream.read()),
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        line = re.search(r"in line (\d+)", str(error))
        if line is None:
            raise InputError(f"{name} has a quotation mark that is never closed.") from None
        raise _overflow(name, int(line[1]) - 1, delimiter) from None
    cells = cells.iloc[above + 2 :]
    for row, cell in cells[width][cells[width] != ""].items():
        if cell_text(cell) and not str(cells.at[row, 0]).startswith("#"):
            raise _overflow(name, row, delimiter)
    del cells[width]
    return Table(name, [cell_text(heading) for heading in names], cells, delimiter, notes)


def _overflow(name: str, row: object, delimiter: str) -> InputError:
    return InputError(
        f"{name}, row {row}: more cells than there are headings. "
        f"Put quotation marks around any value that contains {delimiter!r}."
    )


def _from_workbook(content: bytes, name: str) -> Table:
    sheets = read_sheets(content, name)
    found = {
        title: above
        for title, rows in sheets.items()
        if (above := _heading_row(rows[:TITLE_ROWS])) is not None
        and _has_date(rows[above : above + 10])
    }
    if not found and len(sheets) == 1:
        ((title, rows),) = sheets.items()
        if (above := _heading_row(rows[:TITLE_ROWS])) is not None:
            found = {title: above}
    if not found:
        raise _no_headings(name)
    if len(found) > 1:
        raise InputError(
            f"{name} has dated tables on {plural(len(found), 'sheet')} ({listed(found)}). "
            "Save the one you want as a file of its own."
        )
    ((title, above),) = found.items()
    rows = sheets[title][above:]
    check_shape(len(rows), max(map(len, rows)), name)
    cells = pd.DataFrame(rows, range(above + 1, above + 1 + len(rows)), dtype=object).fillna("")
    notes = [f"Read the sheet '{title}'."] if len(sheets) > 1 else []
    return Table(name, [cell_text(cell) for cell in cells.iloc[0]], cells.iloc[1:], ",", notes)
