"""Holidays, as a model states them: a country's code, or entries such as "2021-11-25 Harvest"."""

import re
from collections.abc import Iterable
from datetime import date

from behavioral_seir.spec.errors import InputError

Calendar = str | tuple[str, ...] | None
UNNAMED = "Holiday"
YEARS_AHEAD = 2  # past the data, for forecasts


def checked_calendar(value: object, name: str) -> Calendar:
    if value is False:
        return None
    if isinstance(value, str) and re.fullmatch(r"[A-Z]{2,3}(-\w+)?", value):
        return value
    entries = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    try:
        return tuple(sorted({"{} {}".format(*dated_name(each)) for each in entries}))
    except ValueError:
        raise InputError(
            f"{name} must be a country's code, such as US or GB-ENG; a list of dates, named if you "
            f'like, such as ["2021-11-25 Thanksgiving"]; or false. It is {value!r}.'
        ) from None


def dated_name(entry: object) -> tuple[date, str]:
    text = f"{entry:%Y-%m-%d}" if isinstance(entry, date) else str(entry).strip()
    return date.fromisoformat(text[:10]), text[10:].strip() or UNNAMED


def written_out(calendar: Calendar, first: date, last: date) -> Calendar:
    """A country's code as the working days that it loses, so that a saved fit holds them."""
    if not isinstance(calendar, str):
        return calendar
    import holidays

    country, _, part = calendar.partition("-")
    years = range(first.year, last.year + YEARS_AHEAD + 1)
    try:
        kept, actual = (
            holidays.country_holidays(country, part or None, years, observed=moved)
            for moved in (True, False)
        )
    except NotImplementedError:
        raise InputError(
            f"There is no calendar of holidays for {calendar}. Give an ISO 3166 code, such as US "
            "or GB-ENG, or a list of dates."
        ) from None
    entries = []
    for day, label in sorted(kept.items()):
        if day >= first and day.weekday() not in kept.weekend:
            # "Christmas Day (observed)" is the same holiday as Christmas Day.
            names = [name for name in set(actual.values()) if name in label]
            entries.append(f"{day} {max(sorted(names), key=len, default=label)}")
    return tuple(entries)
