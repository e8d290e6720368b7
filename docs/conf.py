"""How `make docs` builds the manual. Equations become MathML, which a browser shows unaided."""

import logging
import re
from itertools import groupby
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = "behavioral-seir"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme, html_title = "furo", project
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
default_role = "literal"
autodoc_typehints = "none"


def _inline(writer: Any, node: nodes.Node) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.Node) -> None:
    equation = convert(node.astext(), display="block")
    writer.body.append(f'<div style="overflow-x: auto; padding: 0.5em 0">{equation}</div>')
    raise nodes.SkipNode


def _keep_layout(*arguments: Any) -> None:
    """A docstring's paragraphs flow, but those laid out as lists or columns stay as they are."""
    lines, result = arguments[-1], []
    for has_text, group in groupby(lines, bool):
        paragraph = list(group)
        if has_text and any(re.search(r"  |^\w+: ", line) for line in paragraph):
            paragraph = [".. code-block:: text", "", *(f"   {line}" for line in paragraph)]
        result += paragraph
    lines[:] = result


def _link_within(app: Any, name: str, source: list[str]) -> None:
    """The data's credits lie beside the data, and the site includes them."""
    source[0] = source[0].replace("](../data/SOURCES.md)", "](sources.md)")


def setup(app: Any) -> None:
    logging.getLogger("arviz").disabled = logging.getLogger("arviz.preview").disabled = True
    app.connect("source-read", _link_within)
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("autodoc-process-docstring", _keep_layout)
