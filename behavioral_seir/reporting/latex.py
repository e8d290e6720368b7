"""Tables for LaTeX, with booktabs. Every piece of text is escaped."""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from behavioral_seir.analysis.printing import INTERVAL, is_prose
from behavioral_seir.spec.plausibility import warn_of

ESCAPES = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # after \\, these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
}
MOST_ROWS = 12
# What pdfLaTeX sets with no further package.
ACCENTS = set("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")
LETTERS = set("ßæÆøØłŁœŒ\u0131\u2013\u2014\u2018\u2019\u201c\u201d")


def escaped(text: object) -> str:
    words = " ".join(unicodedata.normalize("NFC", str(text)).split())
    marked = "".join(ESCAPES.get(each) or _letter(each) for each in words)
    return re.sub(r"-(?=-)", "-{}", marked)


def _letter(character: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", character))
    is_latin = base.isascii() and ord(character) < 0x180 and ACCENTS.issuperset(marks)
    if not character.isprintable():
        return ""
    if is_latin or character in LETTERS:
        return character
    warn_of(["Some letters need XeLaTeX or LuaLaTeX. pdfLaTeX prints their code numbers instead."])
    return rf"\ifdefined\Umathchar{{}}{character}\else(U+{ord(character):04X})\fi{{}}"


def _figure(cell: str) -> str:
    return re.sub(r"(?<![\w}-])-(?=\d)", "$-$", escaped(cell))


def tabular(text: pd.DataFrame, notes: Sequence[str]) -> str:
    """A frame of text, with the notes below. It is no float.

    A short table has each interval under its median. A long one is in small type, to fit a page.
    """
    is_long = len(text) > MOST_ROWS
    columns = "".join(r"p{0.36\linewidth}" if is_prose(text[name]) else "r" for name in text)
    headings = [str(name).replace("_", " ") for name in (text.index.name or "", *text)]
    small = r"\footnotesize\setlength{\tabcolsep}{4pt}" * is_long
    lines = [
        r"% Needs \usepackage{booktabs}",
        rf"{{{small}\begin{{tabular}}{{@{{}}l{columns}@{{}}}}",
        r"\toprule",
    ]
    lines += [" & ".join(map(escaped, headings)) + r" \\", r"\midrule"]
    for label, cells in zip(text.index, text.to_numpy(), strict=True):
        found = [None if is_long else INTERVAL.fullmatch(cell) for cell in cells]
        split = [m.groups() if m else (cell, "") for m, cell in zip(found, cells, strict=True)]
        lines.append(" & ".join([escaped(label), *(_figure(top) for top, _ in split)]) + r" \\")
        if any(below for _, below in split):
            under = [rf"{{\footnotesize {_figure(below)}}}" if below else "" for _, below in split]
            lines.append(" & ".join(["", *under]) + r" \\")
    lines += [r"\bottomrule", r"\end{tabular}}"]
    if said := " ".join(map(escaped, filter(None, notes))):
        lines.append(rf"\par\smallskip{{\footnotesize\noindent {said}\par}}")
    return "\n".join(lines) + "\n"
