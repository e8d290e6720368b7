"""Tables of results that print for people, and are ordinary DataFrames underneath."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from behavioral_seir.analysis.numbers import interval_text, rounded

# By column, in any table.
PEOPLE = {"deaths", "cases", "difference", "lives_saved", "pooled_lives_saved"}
FORMATS = {
    **dict.fromkeys(["paper", "population", "observed_deaths", "fitted_deaths", "truth"], ",.0f"),
    **dict.fromkeys(["min_ess_bulk", "high_k", "refits", "q0.5", "q0.025", "q0.975"], ",.0f"),
    **dict.fromkeys(["elpd", "log_evidence", "below_best", "with_wider_priors"], ",.1f"),
    **dict.fromkeys(["se", "dse", "mcse", "weight", "contraction", "prior", "likelihood"], ".2f"),
    "coverage": ".0%",
    "max_rhat": ".3f",
}
# The columns of a median and its interval, where they are not X, X_lower and X_upper.
INTERVALS = {
    "median": ("lower", "upper", "estimate"),
    "share": ("lower", "upper", "share"),
    "prior_median": ("prior_lower", "prior_upper", "prior"),
    "q0.5": ("q0.025", "q0.975", "forecast"),
}
INTERVAL = re.compile(r"(.*\d) (\(.* to .*\))")  # a cell's median, and the rest
LONG_TEXT = 24  # characters


@dataclass(frozen=True)
class Layout:
    caption: str = ""  # what the numbers are, with their units
    shown: Sequence[str] | None = None  # the columns, with an interval under its median's name
    notes: Sequence[str] = ()  # what must be read with them
    meanings: Mapping[Any, str] = field(default_factory=dict)  # by row


class ResultTable(pd.DataFrame):
    """Whatever is derived from one, by `copy` or a selection, is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["layout"]
    layout = Layout()

    def __repr__(self) -> str:
        blocks = [self.layout.caption, aligned(_shortened(as_text(self))), *self.layout.notes]
        return "\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        caption, *notes = (
            f'<p class="tex2jax_ignore mathjax_ignore">{escape(each)}</p>' if each else ""
            for each in (self.layout.caption, *self.layout.notes)
        )
        body = _shortened(as_text(self)).to_html(classes="tex2jax_ignore mathjax_ignore")
        return "".join([caption, body, *notes])


def printable(frame: pd.DataFrame, caption: str, **layout: Any) -> pd.DataFrame:
    table = ResultTable(frame)
    table.attrs, table.layout = frame.attrs, Layout(caption, **layout)
    return table


def layout_of(frame: pd.DataFrame) -> Layout:
    return frame.layout if isinstance(frame, ResultTable) else Layout()


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """With each median and its interval in one cell, and nothing for a missing value."""
    layout, columns, used = layout_of(frame), {}, set()
    for name in frame:
        lower, upper, heading = INTERVALS.get(name, (f"{name}_lower", f"{name}_upper", name))
        if lower in frame and upper in frame:
            ends = frame[[name, lower, upper]].to_numpy(float)
            columns[name] = heading, [interval_text(*row, whole=name in PEOPLE) for row in ends]
            used |= {lower, upper}
        else:
            columns[name] = name, [_cell(each, FORMATS.get(name)) for each in frame[name]]
    names = [name for name in layout.shown or columns if name in columns and name not in used]
    text = {str(columns[name][0]): columns[name][1] for name in names if any(columns[name][1])}
    if layout.meanings:
        text["meaning"] = [layout.meanings.get(label, "") for label in frame.index]
    return pd.DataFrame(text, frame.index.map(_cell)).rename_axis(frame.index.names[0])


def _cell(value: Any, spec: str | None = None) -> str:
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return format(value, spec) if spec else rounded(float(value))
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _shortened(text: pd.DataFrame) -> pd.DataFrame:
    if len(text) <= (pd.get_option("display.max_rows") or len(text)):
        return text
    gap = pd.DataFrame("", [f"({len(text) - 10:,} more)"], text.columns)
    return pd.concat([text[:5], gap, text[-5:]]).rename_axis(text.index.name)


def is_prose(cells: Sequence[str]) -> bool:
    """Whether a column is of words, which read best from the left."""
    return any(len(cell) > LONG_TEXT and cell[0].isalpha() for cell in cells)


def aligned(text: pd.DataFrame) -> str:
    """A frame of text in columns, with its index's name above the first."""
    columns = [[str(text.index.name or ""), *map(str, text.index)]]
    columns += [[str(name), *map(str, cells.fillna(""))] for name, cells in text.items()]
    padded = []
    for number, cells in enumerate(columns):
        pad = str.ljust if number == 0 or is_prose(cells[1:]) else str.rjust
        padded.append([pad(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))
