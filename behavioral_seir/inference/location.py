"""Matching a model to the place of its data, so that nothing measured elsewhere is applied."""

from dataclasses import replace

from behavioral_seir.inference.dating import fits_covid_calendar
from behavioral_seir.inference.remarks import Remarks
from behavioral_seir.series import BUILT_IN, Deaths, load_deaths, same_place, us_cases_march_2020
from behavioral_seir.spec.documents import load_model
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model

US_CASES = "us-cases-march-2020"  # not among the series of deaths


def own_source(model: Model) -> str | Deaths:
    """The model's own series, for `load_deaths`."""
    if model["data"] is None:
        raise InputError(f"{model.name} has no data of its own. Give some with --data (deaths=).")
    return us_cases_march_2020() if model["data"] == US_CASES else model["data"]


def is_elsewhere(model: Model, reports: Deaths) -> bool:
    """Whether the data are known to be of another place than the model's."""
    if model["region"] and reports.region:
        return not same_place(model["region"], reports.region)
    return bool(model["region"]) and _differ_in_size(model, reports)


def _differ_in_size(model: Model, reports: Deaths) -> bool:
    ours, theirs = model["population"], reports.population
    return bool(ours and theirs and abs(theirs / ours - 1) > 0.05)


def _moved_from(model: Model) -> str | None:
    """The place of the model's built-in series, if its region or population was set to another."""
    if model["data"] not in (*BUILT_IN, US_CASES):
        return None
    home = load_deaths(own_source(model), repair=False)
    return home.region if is_elsewhere(model, home) or _differ_in_size(model, home) else None


def default_model(reports: Deaths) -> Model:
    """For a user who names none: the paper's, if these could be its place and its pandemic."""
    model, flu = load_model("us-2023"), load_model("flu-1918")
    if reports.source == flu["data"]:
        return flu
    if is_elsewhere(model, reports):
        return load_model("generic")
    if not fits_covid_calendar(reports):
        place = {name: model[name] for name in ("region", "population")}
        return load_model("generic").with_values(**place)
    return model


def _abroad(model: Model, home: str | None, region: str | None, remarks: Remarks) -> Model:
    """The model without what was measured at its home."""
    note = f"{model.name} describes {home}, and these data do not. Its priors are used as they are"
    if model.schema.is_covid and (model.takes_strains or model.takes_vaccines):
        note += ", but not that place's variant counts or vaccination. `generic` may suit better"
    if isinstance(model["holidays"], str) and "holidays" not in model.chosen:
        note += f", and so are its holidays ({model['holidays']})"
    remarks.note_and_warn(note + ".")
    if model.parameters.get("vaccination_rate") == load_model("us-2023")["vaccination_rate"]:
        model = model.without("measured-vaccination")
    if "cases_counted_on" in model.fields:
        model = model.with_values(cases_counted_on=None)
    if "vaccination" in model.fields:
        model = model.with_values(vaccination=None)
        remarks.warnings.append(
            f"The age groups' shares and the variants' dates are still those of {home}. Set them "
            "in a model file. Nobody is vaccinated unless you give --vaccination."
        )
    waiting = {kind: each for kind, each in model.signals.items() if each.get("source") is False}
    if len(waiting) < len(model.signals):
        remarks.notes.append(f"The signals that {model.name} names are left out, being of {home}.")
        model = replace(model, signals=waiting)
    return model.without("variant-shares").with_values(region=region, data=None)


def placed(model: Model, reports: Deaths, remarks: Remarks) -> Model:
    region, population = model["region"], model["population"]
    if not (model.schema.is_covid or region) and reports.source != model["data"]:
        model = model.with_values(data=None)  # a disease's preset has an example, and no home
    if is_elsewhere(model, reports):
        model = _abroad(model, region, reports.region, remarks)
        if reports.population:
            population = None
        elif "population" not in model.chosen:
            population = _borrowed(population, region, reports, remarks)
    elif (home := _moved_from(model)) and not same_place(reports.region or "", home):
        model = _abroad(model, home, None if same_place(region or "", home) else region, remarks)
    elif region and not reports.region:
        _assume_place(model, reports, remarks)
    # A preset keeps its paper's rounded population.
    if reports.population and not (population and abs(reports.population / population - 1) < 0.01):
        if population:
            remarks.notes.append(
                f"The data's population, {reports.population:,.0f}, is used in place of the "
                f"model's, {population:,.0f}. To change it, give --population."
            )
        population = reports.population
    if population is None:
        raise InputError(
            f"The population of {reports.region or reports.source} is not known. Give it with "
            "--population (population= of load_deaths)."
        )
    if reports.total > population:
        raise InputError(f"{reports.total:,} is more than a population of {population:,.0f}.")
    return model.with_values(population=population, region=model["region"] or reports.region)


def _borrowed(
    population: float | None, home: str, reports: Deaths, remarks: Remarks
) -> float | None:
    """The model's own population, if the data do no more than hint at another place."""
    if population is None or not reports.region_is_hinted:
        return None
    remarks.assumed = f"{population:,.0f} people, as in {home}"
    remarks.warnings.append(
        f"The data seem to be of {reports.region}, and are fitted with the population of {home}, "
        f"{population:,.0f}. Kappa is wrong by the ratio of the two. Give --population."
    )
    return population


def _assume_place(model: Model, reports: Deaths, remarks: Remarks) -> None:
    region, people = model["region"], reports.population or model["population"]
    remarks.notes.append(
        f"The data name no place, so they are taken to be of {region}, as the model is."
    )
    if people and not {"region", "population"} <= set(model.chosen):
        remarks.assumed = f"{region}, {people:,.0f} people"
        remarks.warnings.append(
            f"The data name no place, and are taken to be of {region}, with {people:,.0f} people. "
            "If so, say it with --region; if not, give --region and --population (region= and "
            "population= of load_deaths)."
        )
