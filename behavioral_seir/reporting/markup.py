"""Pieces of HTML. Every one escapes the text that it is given."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from behavioral_seir.analysis.printing import INTERVAL, as_text, is_prose, layout_of
from behavioral_seir.reporting.plots.style import title_of

WIDTH = 5.2  # inches, at which a picture's text can still be read on a phone


def element(tag: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(str(text))}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(element("li", item) for item in items) + "</ul>"


def answer(before: str, figure: str, after: str) -> str:
    return f'<p class="answer">{escape(before)}{element("strong", figure)}{escape(after)}</p>'


def table(frame: pd.DataFrame, notes: bool = True) -> str:
    """A table of results, under its caption."""
    flat, layout = as_text(frame).reset_index(), layout_of(frame)
    kinds = ["prose" if is_prose(cells) else "" for _, cells in flat.items()]
    head = "".join(
        element("th", str(n).replace("_", " "), k) for n, k in zip(flat, kinds, strict=True)
    )
    rows = ("".join(map(_cell, row, kinds)) for row in flat.values)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    grid = f'<div class="table"><table><thead><tr>{head}</tr></thead>{body}</table></div>'
    below = (element("p", each, "quiet") for each in layout.notes if notes)
    return "".join([element("p", layout.caption, "quiet"), grid, *below])


def _cell(text: str, kind: str) -> str:
    if parts := INTERVAL.fullmatch(text):
        return f"<td>{escape(parts[1])} {element('small', parts[2])}</td>"
    return element("td", text, kind).replace("_", "_<wbr>")  # long names may wrap on a phone


def picture(draw: Callable[..., Any], *arguments: Any, caption: str, height: float = 2.7) -> str:
    figure = Figure((WIDTH, height), layout="constrained")
    ax = draw(*arguments, ax=figure.subplots())
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=200)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    title = " ".join(title_of(ax).split())
    shown = f'<img alt="{escape(title)}" src="{source}">'
    return f"<figure>{shown}{element('figcaption', caption)}</figure>"


def document(title: str, parts: Iterable[str]) -> str:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title)}<style>{style}</style></head><body>"
    )
    return "\n".join([head, element("h1", title), *parts, "</body></html>\n"])
