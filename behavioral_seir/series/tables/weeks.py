"""Numbered weeks, in the three calendars that number them."""

import re
from datetime import date, timedelta

from behavioral_seir.series.tables import headings
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError

Week = tuple[int, int]  # year and number
Span = tuple[date, date]

CALENDARS = {
    "ISO": "Monday to Sunday",
    "MMWR": "Sunday to Saturday",
    "Stata": "counted from 1 January",
}
_YEAR = r"(?P<year>(?:1[7-9]|20)\d\d)"
_MARK = r"(?:weeks?|wk|w|kw|cw|ew|semaine|semana|sem|se|s|v)"
_MARKED = (
    re.compile(rf"{_YEAR}[\W_]*{_MARK}[\W_]*(?P<week>\d\d?)"),
    re.compile(rf"{_MARK}[\W_]*(?P<week>\d\d?)[\W_]+{_YEAR}"),
)
_BARE = (
    re.compile(rf"{_YEAR}(?:[\W_]+|(?=\d\d))(?P<week>\d\d?)(?:\.0)?"),
    re.compile(rf"(?P<week>\d\d?)[\W_]+{_YEAR}"),
)


def parse_week(text: str, *, bare: bool) -> Week | None:
    """`2020-W48` or `KW 48/2020`; if `bare`, also `202048` and `2020-48`, which could be months."""
    for pattern in _MARKED + _BARE * bare:
        if match := pattern.fullmatch(text.lower()):
            return int(match["year"]), int(match["week"])
    return None


def _span(week: Week, calendar: str) -> Span | None:
    year, number = week
    first = _new_year(year, calendar) + timedelta(7 * (number - 1))
    year_end = _new_year(year + 1, calendar) - timedelta(1)
    last = year_end if calendar == "Stata" and number == 52 else first + timedelta(6)
    return (first, last) if number >= 1 and last <= year_end else None


def _new_year(year: int, calendar: str) -> date:
    """The first day of week 1, which for ISO and MMWR is the week that holds 4 January."""
    if calendar == "Stata":
        return date(year, 1, 1)
    fourth = date(year, 1, 4)
    return fourth - timedelta((fourth.weekday() + (calendar == "MMWR")) % 7)


def _stated_calendar(heading: str, texts: list[str]) -> str | None:
    key = headings.key(heading)
    if "mmwr" in key or "cdc" in key:
        return "MMWR"
    if re.search("iso|kw|woche", key):
        return "ISO"
    if "stata" in key or all(re.fullmatch(r"\d{4}w[1-9]\d?", text) for text in texts):
        return "Stata"
    return "ISO" if all(re.search(r"\d{4}-?W\d\d|KW", text) for text in texts) else None


def week_spans(table: Table, heading: str, weeks: dict[str, Week]) -> dict[str, Span]:
    """The days of each week. An unstated calendar is assumed only if a day at most is at stake."""
    stated = _stated_calendar(heading, list(weeks))
    likely = ["MMWR", "ISO"] if "epi" in headings.key(heading) else ["ISO", "MMWR"]
    readings = {}
    for calendar in [stated] if stated else likely:
        spans = {text: span for text, week in weeks.items() if (span := _span(week, calendar))}
        if len(spans) == len(weeks):
            readings[calendar] = spans
    if not readings:
        calendar = stated or likely[0]
        year, number = next(week for week in weeks.values() if not _span(week, calendar))
        raise InputError(
            f"In {table.name}, '{heading}' has a week {number} of {year}, and the {calendar} "
            "calendar has none. Correct it, or put iso or mmwr in the heading."
        )
    (calendar, spans), *rivals = readings.items()
    note = f"Read '{heading}' as {calendar} weeks, {CALENDARS[calendar]}."
    for rival, others in rivals:
        if any(abs(spans[text][0] - others[text][0]).days > 1 for text in weeks):
            raise InputError(
                f"In {table.name}, '{heading}' could be ISO or MMWR weeks, which lie six days "
                "apart in those years. Head the column `iso_week` or `mmwr_week`."
            )
        note += f" {rival} weeks differ by a day: for those, head it `{rival.lower()}_week`."
    table.note(note)
    return spans
