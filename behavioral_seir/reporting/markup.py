"""Pieces of HTML. Every one escapes the text that it is given."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from behavioral_seir.reporting.plots.style import SIZE


def element(tag: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(str(text))}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(element("li", item) for item in items) + "</ul>"


def answer(before: str, figure: str, after: str) -> str:
    return f'<p class="answer">{escape(before)}{element("strong", figure)}{escape(after)}</p>'


def table(frame: pd.DataFrame) -> str:
    """For a frame of text, with its index as the first column."""
    flat = frame.reset_index()
    head = "".join(element("th", name) for name in flat)
    body = "".join(
        f"<tr>{''.join(element('td', cell) for cell in row)}</tr>" for row in flat.values
    )
    body = body.replace("_", "_<wbr>")  # long names may wrap on a phone
    return f'<div class="table"><table><tr>{head}</tr>{body}</table></div>'


def picture(
    draw: Callable[..., Any], *arguments: Any, height: float = SIZE[1], **options: Any
) -> str:
    figure = Figure((SIZE[0], height), layout="constrained")
    ax = draw(*arguments, ax=figure.subplots(), **options)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=170)
    source = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{escape(ax.get_title("left"))}" src="data:image/png;base64,{source}">'


def document(title: str, parts: Iterable[str]) -> str:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title)}<style>{style}</style></head><body>"
    )
    return "\n".join([head, element("h1", title), *parts, "</body></html>\n"])
