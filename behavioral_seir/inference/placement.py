"""Matching a model to its data, and gathering the evidence."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from behavioral_seir.inference.dating import dated, windowed, with_visible_strains
from behavioral_seir.inference.location import US_CASES, own_source, placed
from behavioral_seir.inference.remarks import Remarks
from behavioral_seir.observation import KINDS
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.observation.gathering import first_held_out, read_signals
from behavioral_seir.observation.late_reports import judged_tail
from behavioral_seir.observation.vaccination import vaccinated
from behavioral_seir.series import BUILT_IN, Deaths, load_deaths
from behavioral_seir.spec.calendars import written_out
from behavioral_seir.spec.documents import ModelSource, load_model
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.plausibility import out_of_reach
from behavioral_seir.spec.schemas.common import TIMING
from behavioral_seir.spec.settings import idle_settings
from behavioral_seir.spec.signals import Signals, merged_requests
from behavioral_seir.spec.tables import as_table

LEAST_OBSERVATIONS = 5


def prepare(
    source: ModelSource,
    deaths: Any = None,
    vaccination: Any = None,
    signals: Signals = None,
    origin: date | None = None,
) -> tuple[Model, Evidence]:
    """The model with nothing left open, and what it is fitted to. Every adjustment is noted.

    With an `origin`, signals hold only what had been published by then.
    """
    asked, remarks = load_model(source).stated(), Remarks()
    notes, until = remarks.notes, asked["data_until"] if deaths is None else None
    deaths = own_source(asked) if deaths is None else deaths
    whole = _checked(asked, load_deaths(deaths, until=until), notes)
    model = placed(asked, whole, remarks)
    requests = merged_requests(model.signals, signals)
    tail = judged_tail(whole, {each.name: model[each.name] for each in TIMING})
    notes += tail.notes
    if model["late_delay"] and tail.completeness is None:
        remarks.warnings.append("late_delay has no effect: the file runs well past these counts.")
    request = requests.pop(model.schema.counted, {})
    reports, held_out = _split(deaths, whole.until(tail.last), model, request)
    is_cut = tail.last < whole.end[-1].item() and held_out is None
    model, reports = windowed(model, replace(reports, vintages=(), as_of=None), notes)
    whole = whole.rows(whole.end >= reports.start[0])
    model = dated(model, reports, whole.end[-1], remarks)
    model = vaccinated(model, vaccination, whole.end[-1].item(), notes, origin)
    model, readings = read_signals(model, requests, whole, origin)
    for reading in readings:
        model = KINDS[reading.kind].adapt(model, reading.to_fit, asked["start"] is None)
    if asked["start"] is None and model.takes_strains and model.schema.is_covid:
        model = with_visible_strains(model, whole, notes)
    reports = _within(model, reports, notes)
    gathered = {reading.kind: reading.signal(model, notes) for reading in readings}
    if model.is_on("drift") and not any(len(each.points) for each in gathered.values()):
        # The two would trade off along a curved ridge, which is ten times as slow to sample.
        notes.append("With no signal to tell it from the wedge, the drift is left out.")
        model = model.with_values(drift=0)
    if origin is None:  # at an early origin, a setting may be waiting for its data
        remarks.warnings += idle_settings(asked, model)
    remarks.warnings += out_of_reach(
        model.mitigation, model["start"], max(model.end, whole.end[-1].item())
    )
    if model["holidays"]:
        last = max(model.end, whole.end[-1].item())
        model = model.with_values(holidays=written_out(model["holidays"], model["start"], last))
    evidence = Evidence(
        reports,
        gathered,
        tuple(notes),
        held_out,
        tuple(remarks.warnings),
        remarks.assumed,
        tail.completeness,
        supplied_until=whole.end[-1].item() if is_cut else None,
    )
    return replace(model, chosen=()), evidence


def _checked(model: Model, reports: Deaths, notes: list[str]) -> Deaths:
    until = model["data_until"] if "data_until" in model.chosen else None
    if until and reports.end[-1].item() > until:
        raise InputError(
            "data_until applies only to the model's own series. To cut this one, use --until "
            "(until= of load_deaths)."
        )
    if model.schema.counted == "cases" and reports.source != US_CASES:
        if reports.source in BUILT_IN:
            raise InputError(
                f"{model.name} is fitted to cases, and {reports.source} holds deaths. Leave the "
                "data out, or give a file of cases."
            )
        notes.append(f"The counts in {reports.source} are taken to be cases, not deaths.")
    if not reports.total:
        raise InputError(f"{reports.source} holds no {model.schema.counted}: nothing to fit.")
    return reports


def _split(
    source: Any, whole: Deaths, model: Model, request: dict[str, Any]
) -> tuple[Deaths, Deaths | None]:
    """The main series, as the part to fit and any part that is held out.

    The first is read again, so that no repair carries a held-out count into it. A caller who has
    loaded the series with options passes the function that does so, as `reload`.
    """
    reload = request.pop("reload", partial(load_deaths, source))
    counted = model.schema.counted
    if "source" in request:
        raise InputError(
            f"{model.name} takes its {counted} from --data (deaths=), not as a signal."
        )
    as_table(request, f"the signal {counted}", ["held_out"])
    if request.get("held_out", False) is False:
        return whole, None
    first = first_held_out(request["held_out"], counted).to_datetime64()
    later = whole.end.astype("datetime64[ns]") >= first
    if later.all() or not later.any():
        raise InputError(
            f"To hold {counted} out, give a date after {whole.end[0]} and up to {whole.end[-1]}."
        )
    fitted = reload(until=whole.end[~later][-1].item())
    return fitted, replace(whole.rows(later), notes=(), vintages=(), as_of=None)


def _within(model: Model, reports: Deaths, notes: list[str]) -> Deaths:
    keep = day_numbers(model, reports.end) > 0
    if early := reports.counts[~keep].sum():
        notes.append(
            f"{early:,} {model.schema.counted} reported by the model's start, {model['start']}, "
            "are left out."
        )
    if keep.sum() < LEAST_OBSERVATIONS:
        raise InputError(
            f"Only {keep.sum()} observations fall after the model's start, {model['start']}. "
            f"A fit needs at least {LEAST_OBSERVATIONS}."
        )
    return reports.rows(keep)
