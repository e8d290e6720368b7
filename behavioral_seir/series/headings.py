"""What the headings of known publishers, and headings like them, mean."""

import re

# Each tuple is in order of preference.
WEEK_END = ("weekendingdate", "weekending", "weekenddate", "weekend", "weekended", "endweek")
WEEK_START = ("weekstarting", "weekstart", "weekbeginning", "weekcommencing", "weekof")
START = ("start", "startdate", "datestart", "periodstart", "from")
DATE = (
    *("date", "enddate", "end", "dateend", "periodend"),
    *WEEK_END,
    *("datereported", "daterep", "reportdate", "dateofreport", "submissiondate"),
    *("dateofdeath", "deathdate", "mediandonationdate", "datum", "fecha", "data"),
    *WEEK_START,
    *("day", "week", "time", "timestamp"),
)
# From the largest kind of place to the smallest.
PLACES = (
    ("country", "countryregion", "countryname", "countriesandterritories"),
    ("location", "locationname", "entity", "areaname", "geography", "jurisdiction", "place"),
    ("region", "regionname"),
    ("state", "provincestate", "province", "statename"),
    ("county", "admin2", "countyname"),
)
PLACE_CODES = ("isocode", "iso3", "iso2", "countrycode", "countryterritorycode", "geoid", "code")
POPULATION = ("population", "pop", "popdata2020", "popdata2019", "popdata2018")
PERIOD = ("group", "period", "frequency", "timeperiod", "periodtype")

_DEATH = {"death", "deaths", "dead", "died", "deceased", "fatalities", "deceduti", "fallecidos"}
_NOT_A_COUNT = {
    *("per", "rate", "ratio", "percent", "pct", "million", "100k", "smoothed", "avg", "average"),
    *("mean", "rolling", "moving", "historic", "excess", "expected", "as"),
    *("pneumonia", "influenza"),
}
_CUMULATIVE = {"cum", "cumul", "cumulative", "total", "tot"}
_NEW = {"new", "daily", "weekly", "increase", "incident", "inc"}


def key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def words(heading: str) -> list[str]:
    """`newDeaths28Days`, `NEW_DEATHS` and `newdeaths` all begin with `new`, `deaths`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    spaced = re.sub(r"(deaths?|covid)", r" \1 ", spaced)
    return re.findall(r"[^\W_]+", spaced)


def counts_deaths(heading: str) -> bool:
    found = set(words(heading))
    return bool(found & _DEATH) and not found & _NOT_A_COUNT and key(heading) not in DATE


def says_cumulative(heading: str) -> bool | None:
    """True for a running total, False for new counts, None if the heading does not say."""
    found = set(words(heading))
    if found & (_CUMULATIVE - {"total", "tot"}):
        return True
    if found & _NEW:
        return False
    return True if found & _CUMULATIVE else None


def subject(heading: str) -> list[str]:
    """What is counted: the same for a column of new deaths and its running total."""
    return [word.removesuffix("s") for word in words(heading) if word not in _CUMULATIVE | _NEW]
