"""One self-contained HTML page for a fit: the answer and its assumptions first."""

import os
import warnings
from collections.abc import Callable, Iterator
from multiprocessing.pool import ThreadPool
from pathlib import Path

from behavioral_seir.analysis.counterfactuals import (
    has_vaccines,
    scenario_table,
)
from behavioral_seir.analysis.projection import check_fit
from behavioral_seir.analysis.response import halving
from behavioral_seir.analysis.sensitivity import behavioral_parameters, sensitivity
from behavioral_seir.analysis.signal_checks import checked_signals, signal_check
from behavioral_seir.analysis.summaries import parameter_table
from behavioral_seir.dynamics.solution import path_names
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting import plots
from behavioral_seir.reporting.markup import bullets, document, element, picture, table
from behavioral_seir.reporting.methods import methods, references
from behavioral_seir.reporting.verdict import headline, trust
from behavioral_seir.sampler.diagnostics import MAX_DIVERGENT, MAX_RHAT, MIN_ESS
from behavioral_seir.series import same_place
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.files import write_text

PRIORS = (
    "Each parameter's 95% interval after the data, over that before them. Where the two are alike, "
    "the data said little."
)
CAPTIONS: dict[Callable[..., object], str] = {
    plots.fit: "The reports, and what the model expects of them, reporting noise included.",
    plots.response: "Transmission as a share of what it is with no deaths. The curve is dotted "
    "where the data never went.",
    plots.kappa: "Kappa through time. A fall is fatigue: people react less to the same deaths.",
    plots.wedge: "The wedge is whatever moved transmission that the model does not name. A value "
    "of 0.1 is about 10% more. The larger it is, the less the model explains.",
    plots.reproduction: "The people whom each case infects, given immunity and behavior. The "
    "epidemic grows while it is above 1.",
    plots.variants: "Each strain's share of infections.",
    plots.serology: "The share of people with antibodies, in the model and in surveys of US blood "
    "donors. A gap means that the model has too many or too few infections.",
    plots.avoidance: "The share of its contacts that each age group gives up.",
    plots.infections_by_age: "The share of each age group that is infectious.",
}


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
            before = [
                _written(each, fit) for each in (headline, trust, _assumptions, _fit, _signals)
            ]
            after = [_written(each, fit) for each in (_parameters, _diagnostics, _methods)]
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


def _assumptions(fit: Fit) -> Iterator[str]:
    model = fit.model
    items = [f"The intervals hold if the model does: {model.description or model.name}."]
    items += model.schema.assumptions
    if model.is_on("wedge_scale"):
        items.append(
            "Changes in transmission that the model cannot explain are fitted as a residual, "
            "the wedge. Each what-if keeps it, as if it would have been the same in that world."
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
    model, paths = fit.model, path_names(fit.model)
    yield element("h2", "Fit")
    shown: dict[Callable[..., object], object] = {
        plots.fit: True,
        plots.response: halving(fit),
        plots.kappa: "kappa" in paths and "after" in halving(fit),
        plots.wedge: model.is_on("wedge_scale"),
        plots.reproduction: "effective_reproduction" in paths,
        plots.variants: model.strains,
        plots.serology: "seroprevalence_combined" in paths
        and model.schema.is_covid
        and same_place(model["region"] or "", "United States"),
        plots.avoidance: model.is_on("infection_cost"),
        plots.infections_by_age: "infectious_by_group" in paths,
    }
    yield from (picture(plot, fit, caption=CAPTIONS[plot]) for plot in shown if shown[plot])


def _signals(fit: Fit) -> Iterator[str]:
    if not (signals := checked_signals(fit)):
        return
    yield element("h2", "Signals")
    yield element(
        "p",
        "A signal is a further series that the same epidemic must explain. A fitted one shaped the "
        "estimates. A held-out one is only predicted, so it is a test of the model.",
    )
    yield table(signal_check(fit))
    for kind, signal in signals.items():
        yield picture(plots.signal, fit, kind, caption="Dots are data, and hollow if held out.")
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
    yield element("p", "A scenario is a what-if: the fitted epidemic, run again with one change.")
    yield table(scenario_table(fit), notes=False)  # they stand at the top
    yield bullets(
        f"{name}: {s.description}" for name, s in model.scenarios.items() if s.description
    )


def _parameters(fit: Fit) -> Iterator[str]:
    estimates = parameter_table(fit)
    yield element("h2", "Parameters") + table(estimates, notes=False)
    if len(estimates):
        yield picture(plots.priors, fit, height=1.2 + 0.2 * len(estimates), caption=PRIORS)
    if has_vaccines(fit) or behavioral_parameters(fit.model):
        yield element("h2", "How much is data, and how much is prior?")
        yield table(sensitivity(fit).dropna())


def _diagnostics(fit: Fit) -> Iterator[str]:
    d = fit.diagnostics
    yield element("h2", "Diagnostics")
    yield element(
        "p",
        f"{'Converged' if d.converged else 'Not converged'}: {d.figures}. The sampler runs several "
        f"chains of random draws. R-hat compares them, and should be at most {MAX_RHAT}. ESS is "
        f"how many independent draws they are worth, and should be at least {MIN_ESS}. A divergent "
        f"draw is one at which the sampler lost its way; at most {MAX_DIVERGENT:.1%} may be.",
    )
    yield element("p", "What was understood of the data, repaired or adjusted:")
    yield bullets([*d.problems, *(note for note in fit.notes if note not in d.warnings)])


def _methods(fit: Fit) -> Iterator[str]:
    paragraph = methods(fit)
    yield element("h2", "Methods") + element("p", paragraph) + bullets(references(paragraph))
    if not fit.command:
        yield element("p", "To repeat this fit, run the script or the batch that made it.")
    elif fit.command.startswith("bs."):
        yield element("p", "To repeat it in Python, with this fit saved as fit.nc:")
        yield element("pre", f"import behavioral_seir as bs\n{fit.command}")
    else:
        yield element("p", "To repeat it, from the same folder:") + element("pre", fit.command)
