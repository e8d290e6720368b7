"""Matching a model to the dates of its data."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from behavioral_seir.inference.remarks import Remarks
from behavioral_seir.observation.baseline import baseline
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.series import Deaths
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.fields import MAX_DAYS
from behavioral_seir.spec.model import Model

EARLIEST_STRAIN = 30  # days from day 0
VISIBLE_AFTER = 45  # days from a strain's arrival until deaths can tell anything of it
# The presets' dates are COVID-19's: from its first cases to the end of the WHO's emergency.
COVID = (date(2019, 12, 1), date(2023, 5, 5))
PANDEMIC_START = date(2020, 2, 15)
# A series that begins after this, and has ten deaths within two weeks, missed the beginning.
FIRST_WAVE_END, UNDER_WAY = date(2020, 6, 1), 14
CLEAR_EXCESS = 2  # times the ordinary deaths that are expected


def fits_covid_calendar(reports: Deaths) -> bool:
    """Whether the series' first deaths fall within the pandemic."""
    tenth = _tenth(reports)
    return COVID[0] <= reports.end[tenth].item() and reports.start[tenth].item() <= COVID[1]


def _tenth(reports: Deaths) -> int:
    return int(np.searchsorted(np.cumsum(reports.counts), min(10, reports.total)))


def windowed(model: Model, reports: Deaths, notes: list[str]) -> tuple[Model, Deaths]:
    """The reports of the last `window` days, and a model that starts a lead-in before them.

    It never starts before its own `start`, so reports within a lead-in of that are left out too.
    """
    if not model.is_on("window") or model["window"] is None:
        return model, reports
    lead_in = timedelta(model.schema.lead_in(model))
    first = reports.end[-1].item() - timedelta(model["window"] - 1)
    first = max(first, model["start"] + lead_in) if model["start"] else first
    kept = reports.rows(reports.start >= np.datetime64(first))
    if not len(kept):
        raise InputError(
            f"{model.name} fits no reports before {first}, and these end on {reports.end[-1]}. "
            "Set an earlier start, or use another model."
        )
    if len(kept) < len(reports):
        notes.append(
            f"Only the reports from {kept.start[0]} are fitted, and any total counts from "
            f"{lead_in.days} days before that. Immunity is relative to what there was then."
        )
    elif model["start"] is None:
        return model, reports
    return model.with_values(start=kept.start[0].item() - lead_in), kept


def dated(model: Model, reports: Deaths, end: np.datetime64, remarks: Remarks) -> Model:
    """With a start and a horizon. `end` is the data's, with any part that is held out."""
    if model["start"] is None:
        model = model.with_values(start=_start(model, reports, remarks))
        if model.schema.is_covid and not fits_covid_calendar(reports):
            model = _without_covid_calendar(model, remarks)
    unseen = (reports.start[0].item() - model["start"]).days
    is_late = unseen > 2 * model.schema.lead_in(model)
    if is_late and _is_under_way(reports):
        remarks.note_and_warn(
            f"The data begin {unseen} days after the model does. The immunity gained before "
            f"{reports.start[0]} rests on the prior; a series from the start would be better."
        )
    last = int(day_numbers(model, end))
    if not 0 < last <= MAX_DAYS:
        raise InputError(
            f"The data end on {end}, and must end within {MAX_DAYS:,} days after the "
            f"model's start, {model['start']}. Set start, or use `generic`."
        )
    has_calendar = model.schema.is_covid and _is_covid(model["start"])
    if is_late and has_calendar and not fits_covid_calendar(reports):
        remarks.warnings.append(
            f"{model.name} starts on {model['start']} and has the calendar of COVID-19's pandemic, "
            "which ended before these data begin. Use `outbreak`, or set start and the other dates."
        )
    return model if model["days"] else model.with_values(days=last)


def _is_covid(when: date) -> bool:
    return COVID[0] <= when <= COVID[1]


def _is_under_way(reports: Deaths) -> bool:
    tenth, first = _tenth(reports), reports.start[0].item()
    soon = (reports.start[tenth].item() - first).days <= UNDER_WAY
    return tenth == 0 or (soon and first > FIRST_WAVE_END)


def _start(model: Model, reports: Deaths, remarks: Remarks) -> date:
    tenth = _tenth(_clear_excess(model, reports))
    start = reports.start[tenth].item() - timedelta(model.schema.lead_in(model))
    if model.schema.is_covid and _is_under_way(reports) and fits_covid_calendar(reports):
        return min(start, PANDEMIC_START)
    if not model.schema.is_covid and tenth == 0:
        remarks.notes.append(
            f"The data begin with the epidemic under way. The model starts before them, on "
            f"{start}, with nobody immune. If it had run for long, set an earlier start."
        )
    return start


def _clear_excess(model: Model, reports: Deaths) -> Deaths:
    """The deaths that are plainly not ordinary ones, by the baseline's prior."""
    if not model.is_on("baseline_deaths"):
        return reports
    dated = model.with_values(start=reports.start[0].item())
    ordinary = baseline(dated, model.centres(), day_numbers(dated, reports.end)) * reports.lengths
    excess = np.maximum(reports.counts - CLEAR_EXCESS * ordinary, 0).astype(int)
    return replace(reports, counts=excess)


def _without_covid_calendar(model: Model, remarks: Remarks) -> Model:
    """Without whatever is dated within the pandemic. Dates that a user moved elsewhere stay."""
    gone = [strain for strain in model.strains if _is_covid(model[f"{strain}_arrival"])]
    model = model.without_strains(gone)
    if "fatigue_date" in model.fields and _is_covid(model["fatigue_date"]):
        model = model.with_values(fatigue_size=1.0, fatigue_shift=0.0)
        gone.append("fatigue")
    if "vaccination_rate" in model.fields and _is_covid(model["vaccination_start"]):
        model = model.with_values(vaccination_rate=0.0)
        gone.append("the assumed vaccination")
    left_out = f" Left out, being dated in that pandemic: {', '.join(gone)}." if gone else ""
    remarks.note_and_warn(
        f"{model.name} describes COVID-19, and these data begin outside COVID-19's pandemic. Its "
        f"timing, kappa's prior and its fatality rate{_near(model)} are that disease's, and deaths "
        "cannot correct them: for any other disease, use `outbreak`. The model starts from the "
        f"data, on {model['start']}, with nobody immune.{left_out} Set fatigue_date, "
        "vaccination_start or a strain's arrival to bring those back."
    )
    return model


def _near(model: Model) -> str:
    has_one = "fatality_rate" in model.fields
    return f" of about {100 * model.centre('fatality_rate'):.2g}%" if has_one else ""


def with_visible_strains(model: Model, reports: Deaths, notes: list[str]) -> Model:
    """Keeps the strains that arrive in time to show."""
    kept = []
    for strain in model.strains:
        arrival = max(model[f"{strain}_arrival"], model["start"] + timedelta(EARLIEST_STRAIN))
        if arrival + timedelta(VISIBLE_AFTER) > reports.end[-1].item():
            break
        model = model.with_values(**{f"{strain}_arrival": arrival})
        kept.append(strain)
    notes.append(f"Strains for these dates: {', '.join(['original', *kept])}.")
    return model.without_strains(model.strains[len(kept) :])
