"""What was known on each date of a backtest."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from behavioral_seir.inference.placement import prepare
from behavioral_seir.observation import KINDS
from behavioral_seir.observation.counts import Counts
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.series import Deaths, Releases, as_releases, load_deaths, load_vaccination
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import as_date
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import warn_of
from behavioral_seir.spec.signals import Requests, Signals

Loader = Callable[[], Deaths]
NO_VINTAGES = "The {} have no vintages, so each origin sees their later revisions."


def deaths_by_origin(
    source: Any, origins: Iterable[date | str] | None, reading: Mapping[str, Any]
) -> tuple[dict[date, Loader], Loader]:
    """How to read the deaths as known on each origin, in order, and how to read the latest.

    `source` is a mapping by origin, `Releases`, or one series. Each origin is read on its own:
    repairs look at a whole series, so cutting a repaired one would leak hindsight.
    """
    if isinstance(origins, str | date):
        origins = [origins]
    days = None if origins is None else sorted({as_date(each, "An origin") for each in origins})
    known: dict[date, Any]
    if isinstance(source, Mapping):
        known = {as_date(key, "An origin"): value for key, value in source.items()}
        source, known = known.get(max(known, default=date.min)), dict(sorted(known.items()))
        known = known if days is None else {day: known.get(day) for day in days}
    elif isinstance(source, Releases):
        known = {day: source.known_on(day) for day in (source.tables if days is None else days)}
    elif days is None:
        raise InputError("The deaths have no as_of column of vintages. Give the origins' dates.")
    else:
        warn_of([NO_VINTAGES.format("deaths")])
        known = dict.fromkeys(days, source)
    if not known:
        raise InputError("There is no origin to forecast from. Check the dates.")
    if missing := [day for day, each in known.items() if each is None]:
        raise InputError(f"There is no vintage of the deaths for {missing[0]}. Check the origins.")
    is_one_series = not isinstance(source, Releases) and days and known[days[0]] is source
    loaders = {
        day: partial(load_deaths, each, **reading, until=day if is_one_series else None)
        for day, each in known.items()
    }
    return dict(loaders), partial(load_deaths, source, **{**reading, "repair": False})


def with_vintages(requests: Requests) -> Requests:
    """The signals' requests with their vintages read, once. It warns of counts that have none."""
    for kind, request in requests.items():
        if request.get("source") is None or request["source"] is False:
            continue
        source = request["source"] = as_releases(request["source"], request)
        if issubclass(KINDS.get(kind, object), Counts) and not isinstance(source, Releases):
            warn_of([NO_VINTAGES.format(kind)])
    return requests


def as_known_on(
    origin: date, model: Model, deaths: Deaths, vaccination: Any, signals: Signals
) -> tuple[Model, Evidence]:
    if deaths.end[-1].item() > origin:
        raise InputError(f"The deaths known on {origin} run to {deaths.end[-1]}, which is later.")
    coverage = None
    if vaccination is not None:
        place = deaths.region or model["region"], deaths.population or model["population"]
        if (coverage := _coverage_on(origin, as_releases(vaccination), *place)) is None:
            model = model.with_values(vaccination_rate=0)
    return prepare(model, deaths, coverage, signals, origin)


def _coverage_on(origin: date, source: Any, region: str, population: float) -> pd.DataFrame | None:
    """None if nobody was known to have been vaccinated."""
    if isinstance(source, Releases) and not (source := source.known_on(origin)):
        return None
    series = load_vaccination(source, region=region, population=population)
    series = series[series.index < pd.Timestamp(origin)]
    if len(series) > 1 and series.iloc[-1] > 0:
        return pd.DataFrame({"date": series.index, "coverage": series.to_numpy()})
    return None
