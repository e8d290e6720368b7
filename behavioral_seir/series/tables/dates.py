"""Dates, however they are spelt."""

import re
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd

from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import YEARS

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:letters]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for letters in (3, 4, 9)
}
_TIME = re.compile(
    r"(,?\s+|t)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt)?\s*([+-]\d\d(:?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_YEAR_FIRST = re.compile(r"(\d{4})\W+(\d\d?)\W+(\d\d?)\.?|(\d{4})(\d\d)(\d\d)(?:\.0)?")
_YEAR_LAST = re.compile(r"x?(\d\d?)[-/. _]+(\d\d?)[-/. _]+(\d{4}|\d\d)")
_ISO_WEEKDAY = re.compile(r"(1[7-9]|20)\d\d-w\d\d-\d")
_SERIAL = re.compile(r"([3-6]\d{4})(?:\.0+)?")
_PLACEHOLDER = re.compile(r"(0000|9999)\W?\d\d\W?\d\d|\d\d\W\d\d\W(0000|9999)")
# Where databases' calendars begin. Each stands for an unknown date, unless a series runs past it.
_EPOCHS = {date(1899, 12, 30), date(1899, 12, 31), date(1899, 11, 30)} | {
    date(year, 1, 1) for year in (1753, 1800, 1899, 1900)
}
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def _plain(cell: object) -> str:
    text = " ".join(str(cell).lower().split()).lstrip("'")
    return _WEEKDAY.sub("", _TIME.sub("", text))


def _date(year: int | str, month: int | str, day: int | str) -> date | None:
    number = int(year) + (2000 if int(year) < 100 else 0)
    try:
        return date(number, int(month), int(day)) if number in YEARS else None
    except (ValueError, OverflowError):
        return None


def _with_month_name(text: str) -> date | None:
    parts = re.findall(r"[^\W\d]+|\d{1,8}", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    months = [_MONTH_NUMBERS[part] for part in parts if part in _MONTH_NUMBERS]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(months) != 1 or len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _date(year, months[0], day)


def _read(text: str, day_first: bool) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(*filter(None, match.groups()))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return _date(year, second, first) if day_first else _date(year, first, second)
    if _ISO_WEEKDAY.fullmatch(text):
        with suppress(ValueError):
            return date.fromisoformat(text.upper())
    if match := _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(int(match[1]))
    return _with_month_name(text)


def is_date(cell: object) -> bool:
    """Whether a cell is a date in some order. A bare serial number does not count."""
    text = _plain(cell)
    return not _SERIAL.fullmatch(text) and bool(_read(text, True) or _read(text, False))


def is_placeholder(cell: object) -> bool:
    """Whether a cell is one of the dates that databases write for an unknown one."""
    text = _plain(cell)
    return bool(_PLACEHOLDER.fullmatch(text) or _EPOCHS & {_read(text, True), _read(text, False)})


def is_one_day(cells: pd.Series) -> bool:
    """Whether all the dates among some cells are the same, whatever their times."""
    dates = (
        _plain(cell)
        for cell in cells.dropna().unique()
        if is_date(cell) and not is_placeholder(cell)
    )
    first = next(dates, None)
    return all(other == first for other in dates)


def _day_comes_first(texts: list[str], source: str, switch: str) -> bool:
    """Settle the order by the dates that can be read only one way."""
    readings = {text: (_read(text, True), _read(text, False)) for text in texts}
    only_day = [text for text, (day, month) in readings.items() if day and not month]
    only_month = [text for text, (day, month) in readings.items() if month and not day]
    if only_day and only_month:
        raise InputError(
            f"{source} has dates with the day first ('{only_day[0]}') and with the month first "
            f"('{only_month[0]}'). Write them all one way, best as 2020-03-31."
        )
    doubtful = [text for text, (day, month) in readings.items() if day != month]
    if doubtful and not (only_day or only_month):
        raise InputError(
            f"In {source}, '{doubtful[0]}' could have the day or the month first, and no other "
            f"date settles it. Pass {switch}."
        )
    return bool(only_day)


def _refuse_short_year_first(matches: list[re.Match[str]], day_first: bool, source: str) -> None:
    """20-03-31 is a valid day-first date too, but read so, the series scatters over decades."""
    other = [_date(*match.groups()) for match in matches if len(match[3]) == 2]
    ours = [_read(match[0], day_first) for match in matches]
    if len(other) == len(ours) and all(other) and all(ours):
        spans = [np.ptp(np.array(dates, "datetime64[D]")) for dates in (other, ours)]
        if spans[0] < spans[1]:
            raise InputError(
                f"In {source}, dates such as '{matches[0][0]}' seem to start with a two-digit "
                "year. Write the year in full, as in 2020-03-31."
            )


def parse_dates(
    cells: pd.Series, day_first: bool | None, source: str, notes: list[str], switch: str
) -> np.ndarray:
    """The dates as written, whatever the time or zone, and NaT where a cell holds none.

    `switch` is the option that says whether the day comes first.
    """
    codes, distinct = pd.factorize(cells)
    texts = [_plain(cell) for cell in distinct]
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    if matches:
        if day_first is None:
            day_first = _day_comes_first([match[0] for match in matches], source, switch)
        _refuse_short_year_first(matches, day_first, source)
        note = f"Dates have the {'day' if day_first else 'month'} first."
        if note not in notes:
            notes.append(note)
    if any(_SERIAL.fullmatch(text) for text in texts):
        notes.append("Read five-digit dates as spreadsheet day numbers (43831 is 2020-01-01).")
    dates = [_read(text, bool(day_first)) for text in texts]
    return np.array([*_without_lone_epochs(dates), None], "datetime64[D]")[codes]


def _without_lone_epochs(dates: list[date | None]) -> list[date | None]:
    others = [each for each in dates if each and each not in _EPOCHS]
    lone = {
        epoch
        for epoch in _EPOCHS.intersection(dates)
        if all(abs(each - epoch).days > 366 for each in others)
    }
    return [None if each in lone else each for each in dates]
