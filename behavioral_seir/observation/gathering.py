"""From requests for evidence to signals: read, cut to the deaths' dates, and split."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from behavioral_seir.dynamics.solution import path_names
from behavioral_seir.observation import KINDS
from behavioral_seir.observation.signal import Signal
from behavioral_seir.series import Deaths, Releases, as_releases, is_known_place, same_place
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.fields import as_date
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import slips_of_unit, warn_of
from behavioral_seir.spec.signals import Requests
from behavioral_seir.spec.tables import as_table, located

NO_ROWS = pd.DataFrame({"date": pd.to_datetime([])})


def first_held_out(value: Any, kind: str) -> pd.Timestamp:
    """From a request's `held_out`: false, true, or the first date to hold out."""
    if value is None or isinstance(value, bool):
        return pd.Timestamp.min if value else pd.Timestamp.max
    return pd.Timestamp(as_date(value, f"{kind}.held_out, if not true or false,"))


@dataclass
class Reading:
    """One signal's rows, read but not yet made into points."""

    kind: str
    source: str
    settings: dict[str, Any]
    table: pd.DataFrame
    held_out_from: pd.Timestamp
    notes: list[str] = field(default_factory=list)
    published: Deaths | None = None

    @property
    def to_fit(self) -> pd.DataFrame:
        return self.table[self.table["date"] < self.held_out_from]

    def signal(self, model: Model, notes: list[str]) -> Signal:
        kind, held_out = KINDS[self.kind], NO_ROWS
        if len(self.to_fit) or kind.may_be_empty:
            points = kind.select(self.to_fit, model, self.notes).reset_index(drop=True)
        else:
            points = NO_ROWS
        if len(self.to_fit) < len(self.table):
            whole = kind.select(self.table, model, [])
            unseen = whole["date"] >= self.held_out_from
            if len(points):  # a repair may have joined a fitted day to a later one
                unseen &= whole.get("start", whole["date"]) > points["date"].max()
            held_out = whole[unseen].reset_index(drop=True)
        as_read = self.to_fit.reset_index(drop=True) if kind.keeps_table else None
        made = kind(self.kind, points, held_out, self.source, self.settings, as_read)
        made = made.settled(model, self.published, self.notes)
        notes += [kind.note(self.kind, text) for text in self.notes]
        return made


def read_signals(
    model: Model, requests: Requests, reports: Deaths, origin: date | None
) -> tuple[Model, list[Reading]]:
    """With an `origin`, only what was known on it; a signal that had not begun is left out."""
    readings = []
    for name, request in _completed(model, requests):
        if origin:
            reading, model = _read_on(origin, name, request, model)
        else:
            reading = _read(name, request, model)
        if reading is None:
            continue
        kind, table = KINDS[name], reading.table
        reading.table = table[kind.within(table, model, reports)]
        if origin and reading.table.empty:
            continue
        if not kind.may_be_empty:
            _account_for_dates(reading, table, reports)
        if not origin:
            _check_something_is_held_out(reading)
        readings.append(reading)
    return model, readings


def _read_on(
    origin: date, name: str, request: dict[str, Any], model: Model
) -> tuple[Reading | None, Model]:
    """The last vintage by then, or else the rows before it. None if there was no vintage yet."""
    source, before = as_releases(request["source"], request), origin
    if isinstance(source, Releases):
        source, before = source.known_on(origin), origin + timedelta(1)
    if source is None:
        return None, KINDS[name].as_known_on(origin, NO_ROWS, model)[1]
    reading = _read(name, {**request, "source": source}, model)
    reading.table, model = KINDS[name].as_known_on(before, reading.table, model)
    if reading.published and len(reading.table):
        reading.published = reading.published.until(reading.table["date"].max())
    return reading, model


def _completed(model: Model, requests: Requests) -> Iterator[tuple[str, dict[str, Any]]]:
    """The requests in the order of `KINDS`, with those that the model's fields make."""
    for name in requests:
        if name not in KINDS:
            raise unknown_name("kind of signal", name, KINDS)
    for name, kind in KINDS.items():
        request = {"source": kind.asked_for_by(model), **requests.get(name, {})}
        if request["source"] is None and name in requests:
            raise InputError(
                f"There are settings for {name}, and no source. Give one with --signal "
                f"{name}=FILE (in Python and in files, under the key source)."
            )
        if request["source"] is not None and request["source"] is not False:
            yield name, request


def _read(name: str, request: dict[str, Any], model: Model) -> Reading:
    kind = KINDS[name]
    if not set(kind.paths) <= path_names(model):
        raise InputError(f"{model.name} has no use for {name} data. Leave it out.")
    fields = {each.name: each for each in kind.fields}
    as_table(request, f"the signal {name}", ["source", "held_out", *kind.options, *fields])
    with located(f"The signal {name}"):
        settings = {key: f.checked(request.get(key, f.default)) for key, f in fields.items()}
        options = {key: request[key] for key in kind.options if request.get(key) is not None}
        _check_place(options.get("region"), model)
        table = kind.read(request["source"], model, **options)
    for key, value in settings.items():
        warn_of(f"{name}.{slip}" for slip in slips_of_unit(fields[key], fields[key].default, value))
    source = request["source"]
    source = source.latest.name if isinstance(source, Releases) else source
    label = Path(source).name if isinstance(source, str | os.PathLike) else "DataFrame"
    notes, published = list(table.attrs.get("notes", ())), table.attrs.get("published")
    table.attrs = {}
    if "region" in options:
        notes.append(f"Its rows for {options['region']} are used.")
    held_out_from = first_held_out(request.get("held_out"), name)
    return Reading(name, label, settings, table, held_out_from, notes, published)


def _check_place(region: Any, model: Model) -> None:
    """A signal's own `region` is for a file that spells the model's place in another way."""
    ours = model["region"]
    if region and ours and is_known_place(str(region)) and not same_place(str(region), ours):
        raise InputError(f"Its region is {region}, and the deaths are of {ours}. Give one place.")


def _account_for_dates(reading: Reading, whole: pd.DataFrame, reports: Deaths) -> None:
    span = f"{reports.start[0]} to {reports.end[-1]}"
    if reading.table.empty:
        raise InputError(
            f"The signal {reading.kind} runs from {whole['date'].min():%Y-%m-%d} to "
            f"{whole['date'].max():%Y-%m-%d}, and has no point within the data's dates, {span}. "
            "Give a series of those dates, or leave it out."
        )
    if outside := len(whole) - len(reading.table):
        reading.notes.append(
            f"{outside:,} of {len(whole):,} points lie outside the data's dates, {span}, and are "
            "left out."
        )


def _check_something_is_held_out(reading: Reading) -> None:
    if pd.Timestamp.max > reading.held_out_from > (last := reading.table["date"].max()):
        raise InputError(
            f"{reading.kind} is to be held out from {reading.held_out_from:%Y-%m-%d}, after its "
            f"last point within the data's dates, {last:%Y-%m-%d}. Choose an earlier date."
        )
