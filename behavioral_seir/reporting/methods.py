"""A methods paragraph, written from a fit, and the works that it cites."""

from collections.abc import Iterator

from behavioral_seir.analysis.counterfactuals import has_vaccines
from behavioral_seir.analysis.numbers import interval_text
from behavioral_seir.inference.result import REWEIGHTED, Fit
from behavioral_seir.spec.priors import Pooled, Prior

WORKS = {
    "Atkeson 2021a": "Atkeson, A. (2021a). A Parsimonious Behavioral SEIR Model of the 2020 COVID "
    "Epidemic in the United States and the United Kingdom. Federal Reserve Bank of Minneapolis "
    "Staff Report 619. doi:10.21034/sr.619",
    "Atkeson 2021b": "Atkeson, A. (2021b). Behavior and the Dynamics of Epidemics. NBER Working "
    "Paper 28760.",
    "Atkeson 2023": "Atkeson, A. (2023). The Impact of Vaccines and Behavior on U.S. Cumulative "
    "Deaths from COVID-19. Federal Reserve Bank of Minneapolis Staff Report 649. "
    "doi:10.21034/sr.649",
    "Atkeson, Kopecky and Zha 2021": "Atkeson, A., Kopecky, K. and Zha, T. (2021). Behavior and "
    "the Transmission of COVID-19. Federal Reserve Bank of Minneapolis Staff Report 618.",
    "Suwanprasert 2020": "Suwanprasert, W. (2020). COVID-19 and Endogenous Public Avoidance: "
    "Insights from an Economic Model. Puey Ungphakorn Institute for Economic Research Discussion "
    "Paper 128.",
    "Abril-Pla et al. 2023": "Abril-Pla, O. et al. (2023). PyMC: a modern, and comprehensive "
    "probabilistic programming framework in Python. PeerJ Computer Science 9, e1516. "
    "doi:10.7717/peerj-cs.1516",
    "Vehtari et al. 2021": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. "
    "(2021). Rank-normalization, folding, and localization: an improved R-hat for assessing "
    "convergence of MCMC. Bayesian Analysis 16(2), 667-718. doi:10.1214/20-BA1221",
}


def methods(fit: Fit) -> str:
    parts = (_model, _data, _priors, _sampling, _estimand)
    return " ".join(sentence for part in parts for sentence in part(fit))


def references(paragraph: str) -> list[str]:
    return sorted(work for key, work in WORKS.items() if key in paragraph)


def _model(fit: Fit) -> Iterator[str]:
    model = fit.model
    yield (
        f"We fitted {model.schema.described_as}, as specified in the model '{model.name}' of the "
        f"Python package behavioral-seir, to a population of {model['population']:,.0f} from "
        f"{model['start']}."
    )
    if model.rule:
        yield f"Transmission responded to risk by the rule '{model.rule.name}'."
    elif "kappa" in model.fields and not model.is_on("kappa"):
        yield "Transmission did not respond to risk."
    elif "behavior" in model.fields and model["behavior"] != "exponential":
        yield f"Transmission responded to risk by the {model['behavior']} rule."
    if later := (*model.strains, *model.variants):
        yield f"After the original strain came {', '.join(later)}."
    if has_vaccines(fit):
        pace = "recorded coverage" if model.coverage else "a constant rate"
        yield f"Vaccination followed {pace}, and protected from {model['vaccination_start']}."
    if model.mitigation:
        spans = (f"{each.start} to {each.end}" for each in model.mitigation)
        yield f"Dated mitigation lowered transmission from {', and from '.join(spans)}."
    if model.is_on("wedge_scale"):
        yield (
            "Unexplained changes in log transmission followed a first-order autoregression, with "
            f"knots {model['wedge_step']} days apart, with memory {model['wedge_memory']:g} days."
        )
    yield (
        "The equations were solved by the fourth-order Runge-Kutta method, with "
        f"{fit.substeps} step{'s' * (fit.substeps > 1)} a day."
    )


def _data(fit: Fit) -> Iterator[str]:
    data, model, evidence = fit.deaths, fit.model, fit.evidence
    place = f" for {model['region']}" if model["region"] else ""
    allowances = {
        "weekday effects": "weekday_effect" in fit.posterior,
        "holidays": model["holidays"],
        "late reports": evidence.completeness is not None,
        "ordinary deaths": model.is_on("baseline_deaths"),
        "a drifting ratio of reports to modelled deaths": model.is_on("drift"),
    }
    allowed = ", ".join(name for name, is_on in allowances.items() if is_on)
    yield (
        f"The data were {data.total:,} {model.schema.counted}{place} in {len(data):,} reports from "
        f"{data.start[0]} to {data.end[-1]} ({data.source}), each with a negative-binomial "
        f"likelihood{f' that allowed for {allowed}' if allowed else ''}."
    )
    for part, verb in (("points", "Also fitted"), ("held_out", "Held out and only predicted")):
        signals = [evidence.main(model)] * (part == "held_out") + evidence.others()
        used = [
            f"{each.kind.replace('_', ' ')} ({len(points):,} points, {each.source})"
            for each in signals
            if len(points := getattr(each, part))
        ]
        if used:
            yield f"{verb}: {'; '.join(used)}."
    if fit.own_terms:
        yield f"The model had these further terms of our own: {', '.join(fit.own_terms)}."


def _priors(fit: Fit) -> Iterator[str]:
    def described(prior: Prior) -> str:
        return f"{prior.kind}, {interval_text(*map(prior.quantile, (0.5, 0.025, 0.975)))}"

    listed = "; ".join(f"{name}: {described(prior)}" for name, prior in fit.priors.items())
    yield f"The priors were independent, with these medians and 95% intervals. {listed}."
    if pooled := [name for name, prior in fit.priors.items() if isinstance(prior, Pooled)]:
        yield (
            f"The prior of {' and '.join(pooled)} was a Student's t, fitted to what a normal "
            "hierarchy of the other regions' fits predicts for this one."
        )
    fixed = fit.model.parameters.items()
    chosen = [f"{k} = {v:g}" for k, v in fixed if not isinstance(v, Prior) and v not in (0, 1)]
    if chosen:
        yield f"We fixed {', '.join(chosen)}."


def _sampling(fit: Fit) -> Iterator[str]:
    d, sizes = fit.diagnostics, fit.posterior.sizes
    how = fit.sampler or f"the package's Hamiltonian Monte Carlo, with seed {fit.seed}"
    yield (
        f"The model was built in PyMC (Abril-Pla et al. 2023), and {sizes['chain']} chains of "
        f"{sizes['draw']:,} draws were made by {how}."
    )
    if REWEIGHTED in fit.history:
        yield (
            "They were made under the region's own prior, and then resampled for the pooled one "
            "by Pareto-smoothed importance weights."
        )
    yield (
        f"The chains {'converged' if d.converged else 'DID NOT CONVERGE'}: {d.figures} "
        "(Vehtari et al. 2021)."
    )
    yield f"Software: {fit.versions or 'the versions were not recorded'}."


def _estimand(fit: Fit) -> Iterator[str]:
    if has_vaccines(fit):
        yield (
            f"Lives saved is expected deaths to {fit.model.end} without vaccination less those "
            "with it, in each draw, with behavior responding to the higher toll."
        )
    yield "We report posterior medians and 95% equal-tailed credible intervals."
