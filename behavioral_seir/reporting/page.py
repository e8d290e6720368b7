"""One self-contained HTML page for a fit: the answer and its assumptions first."""

import os
import warnings
from collections.abc import Callable, Iterator
from multiprocessing.pool import ThreadPool
from pathlib import Path

from behavioral_seir.analysis.counterfactuals import (
    has_vaccines,
    lives_saved,
    scenario_table,
)
from behavioral_seir.analysis.estimates import count
from behavioral_seir.analysis.projection import check_fit
from behavioral_seir.analysis.response import halving
from behavioral_seir.analysis.sensitivity import behavioral_parameters, sensitivity
from behavioral_seir.analysis.signal_checks import checked_signals, signal_check
from behavioral_seir.analysis.summaries import papers_lives_saved, parameter_table
from behavioral_seir.dynamics.solution import path_names
from behavioral_seir.inference.checks import unseen_strains
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting import plots
from behavioral_seir.reporting.markup import answer, bullets, document, element, picture, table
from behavioral_seir.reporting.sentences import kappa_in_words
from behavioral_seir.reporting.tables import parameters_text, rounded, scenarios_text, signals_text
from behavioral_seir.sampler.diagnostics import MAX_DIVERGENT, MAX_RHAT, MIN_ESS
from behavioral_seir.series import same_place
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.files import write_text
from behavioral_seir.spec.scenarios import NO_VACCINES


def report(fit: Fit, path: str | os.PathLike[str] = "report.html") -> Path:
    """Writes the page, which needs no other file and no network, and returns its path."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report's name must end in .html, and {path} does not.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the page says it, at the top
        check_fit(fit)
        if fit.is_prior:
            raise InputError("A report is of a fit. For draws from the prior, use the plots.")
        # The scenarios are nearly all machine code, which runs while Python draws the pictures.
        with ThreadPool(1) as aside:  # unlike an executor, it does not hold up Ctrl-C
            scenarios = aside.apply_async(_written, (_scenarios, fit))
            before = [_written(each, fit) for each in (_answer, _assumptions, _fit, _signals)]
            after = [_written(each, fit) for each in (_parameters, _diagnostics)]
            parts = [*before, scenarios.get(), *after]
    title = f"{fit.model['region'] or fit.deaths.source}: {fit.model.name}"
    write_text(path, document(title, parts))
    return Path(path)


def _written(section: Callable[[Fit], Iterator[str]], fit: Fit) -> str:
    parts = []
    try:
        for part in section(fit):
            parts.append(part)
    except InputError as error:
        parts.append(element("p", f"This part could not be computed. {error}", "alarm"))
    return "\n".join(parts)


def _answer(fit: Fit) -> Iterator[str]:
    data, d = fit.deaths, fit.diagnostics
    assumed = f", assuming {fit.evidence.assumed}" if fit.evidence.assumed else ""
    yield element(
        "p",
        f"Fitted to {data.source}, {data.start[0]} to {data.end[-1]}{assumed}. Figures are "
        "posterior medians, and intervals are 95% equal-tailed.",
        "quiet",
    )
    if not d.converged:
        yield element("p", "This fit did not converge. Do not quote it: see Diagnostics.", "alarm")
    if has_vaccines(fit):
        saved, held, paper = (
            lives_saved(fit),
            lives_saved(fit, behavior="held"),
            papers_lives_saved(fit),
        )
        yield answer(
            f"Lives saved by vaccines, to {fit.model.end}",
            count(saved.median),
            f"95% interval {count(saved.lower)} to {count(saved.upper)}."
            + (f" The paper's figure is {paper:,.0f}." if paper else ""),
        )
        yield element(
            "p",
            "That lets people react to the higher toll of a world without vaccines. With behavior "
            f"held at its fitted path it is {count(held.median)} ({count(held.lower)} to "
            f"{count(held.upper)}).",
        )
        extra = [each for each in saved.caveats if each.startswith("The data end")]
        yield from (element("p", each, "alarm") for each in extra)
    if "kappa" in fit.model.priors:
        median, lower, upper = map(rounded, parameter_table(fit).loc["kappa"].iloc[:3])
        figure = f"The strength of the reaction to deaths, kappa, is {median} ({lower} to {upper})."
        yield element("p", f"{figure} {kappa_in_words(fit)}")
    yield from (element("p", each, "alarm") for each in d.warnings)
    if has_vaccines(fit):
        yield picture(plots.scenarios, fit, NO_VACCINES)
        yield picture(plots.lives_saved, fit, height=2.6)


def _assumptions(fit: Fit) -> Iterator[str]:
    model = fit.model
    items = [f"The intervals hold if the model does: {model.description or model.name}."]
    items += model.schema.assumptions
    if model.is_on("wedge_scale"):
        items.append(
            "A wedge absorbs changes in transmission that the model cannot explain. Each scenario "
            "keeps the fitted wedge, as if it would have been the same in that other world."
        )
    if has_vaccines(fit):
        pace = "an observed coverage series" if model.coverage else "a constant rate"
        protection = "" if model.doses else ", and protects as past infection does"
        items += [
            f"Vaccination follows {pace}{protection}.",
            "Deaths say little about the fatality rate, so its prior shapes lives saved.",
        ]
    if fit.own_terms:
        items.append(f"The fit has terms from your own code: {', '.join(fit.own_terms)}.")
    yield element("h2", "Assumptions") + bullets(items)


def _fit(fit: Fit) -> Iterator[str]:
    model = fit.model
    yield element("h2", "Fit")
    yield element(
        "p",
        f"{fit.deaths.total:,} {model.schema.counted} observed, {fit.fitted_total:,.0f} fitted.",
    )
    paths = path_names(model)
    shown: dict[Callable[..., object], object] = {
        plots.fit: True,
        plots.response: halving(fit),
        plots.kappa: "kappa" in paths and model.is_on("kappa"),
        plots.wedge: model.is_on("wedge_scale"),
        plots.reproduction: "effective_reproduction" in paths,
        plots.variants: model.strains,
        plots.serology: "seroprevalence_combined" in paths
        and model.schema.is_covid
        and same_place(model["region"] or "", "United States"),
        plots.avoidance: model.is_on("infection_cost"),
        plots.infections_by_age: "infectious_by_group" in paths,
    }
    yield from (picture(plot, fit, height=3.0) for plot, wanted in shown.items() if wanted)


def _signals(fit: Fit) -> Iterator[str]:
    if not (signals := checked_signals(fit)):
        return
    yield element("h2", "Signals")
    yield element(
        "p",
        "A fitted signal is in the likelihood. A held-out one is only predicted, so it is a test "
        "of the model. About 95% of points should lie inside their interval. CRPS is a mean "
        "error that also charges for a wide interval, and is in each signal's own unit.",
    )
    yield table(signals_text(signal_check(fit)))
    for kind, signal in signals.items():
        yield picture(plots.signal, fit, kind, height=3.0)
        if signal.points.empty and signal.priors:
            yield element(
                "p",
                f"None of {kind} was fitted, so its own parameters are drawn from their priors. "
                "That widens the band, and makes this a weak test.",
                "quiet",
            )


def _scenarios(fit: Fit) -> Iterator[str]:
    model = fit.model
    yield element("h2", "Scenarios")
    yield element(
        "p",
        f"Expected {model.schema.counted} to {model.end}, and the difference from the baseline.",
    )
    yield table(scenarios_text(scenario_table(fit)))
    if not has_vaccines(fit):  # or else they stand at the top
        yield from (element("p", each) for each in unseen_strains(model, fit.evidence, model.end))
    yield bullets(
        f"{name}: {s.description}" for name, s in model.scenarios.items() if s.description
    )


def _parameters(fit: Fit) -> Iterator[str]:
    estimates = parameter_table(fit)
    yield element("h2", "Parameters") + table(parameters_text(estimates))
    if len(estimates):
        yield picture(plots.priors, fit, height=1.2 + 0.24 * len(estimates))
    if has_vaccines(fit) or behavioral_parameters(fit.model):
        found = (
            sensitivity(fit)
            .dropna()
            .rename_axis("quantity")
            .rename(columns={"leans_on": "leans on"})
        )
        yield element("h2", "How much is data, and how much is prior?")
        yield element(
            "p",
            "Contraction is the share of the prior's variance that the data removed. The next two "
            "columns are power-scaling sensitivities, which matter above about 0.05.",
        )
        yield table(found.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.2f}"))


def _diagnostics(fit: Fit) -> Iterator[str]:
    d = fit.diagnostics
    yield element("h2", "Diagnostics")
    yield element(
        "p",
        f"{'Converged' if d.converged else 'Not converged'}: {d.figures}. The bar is R-hat "
        f"{MAX_RHAT}, ESS {MIN_ESS} and {MAX_DIVERGENT:.1%} divergent. "
        + (f"Drawn by {fit.sampler}." if fit.sampler else f"Seed {fit.seed}."),
    )
    yield bullets([*d.problems, *(note for note in fit.notes if note not in d.warnings)])
