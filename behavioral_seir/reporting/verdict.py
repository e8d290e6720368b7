"""The top of a report: the answer, and how far to trust it."""

from collections.abc import Iterator

from behavioral_seir.analysis.counterfactuals import has_vaccines, lives_saved, window_caveats
from behavioral_seir.analysis.numbers import interval_text
from behavioral_seir.analysis.projection import Projection
from behavioral_seir.analysis.response import halving
from behavioral_seir.analysis.signal_checks import failed_predictions, signal_check
from behavioral_seir.analysis.summaries import papers_lives_saved, parameter_table
from behavioral_seir.inference.result import Fit
from behavioral_seir.reporting import plots
from behavioral_seir.reporting.markup import answer, bullets, element, picture
from behavioral_seir.reporting.sentences import kappa_in_words
from behavioral_seir.spec.scenarios import NO_VACCINES

SCENARIO = (
    "The baseline is the epidemic as fitted. Lines are medians. The darker band holds 50% of the "
    "probability, and the lighter 95%."
)
DRAWS = "How probable each value of lives saved is. The shaded range is the 95% interval."


def headline(fit: Fit) -> Iterator[str]:
    data = fit.deaths
    assumed = f", assuming {fit.evidence.assumed}" if fit.evidence.assumed else ""
    yield element(
        "p",
        f"A model of the epidemic, fitted to {data.source}, {data.start[0]} to {data.end[-1]}"
        f"{assumed}. Each figure is a median, with a 95% interval: if the model and its starting "
        "beliefs (its priors) are right, the truth lies inside with 95% probability.",
        "quiet",
    )
    if not fit.diagnostics.converged:
        yield element("p", "This fit did not converge. Do not quote it: see Diagnostics.", "alarm")
    if has_vaccines(fit):
        yield from _lives_saved(fit)
    elif ends := halving(fit).get("before"):
        figure = interval_text(ends["median"], ends["lower"], ends["upper"]) or "never"
        lead = "Deaths a day per million people at which people halve transmission"
        yield answer(lead, figure, "The lower it is, the more strongly they reacted.")
    if "kappa" in fit.model.priors:
        kappa = interval_text(*parameter_table(fit).loc["kappa"].iloc[:3])
        yield element(
            "p",
            "The model takes people to cut their contacts as risk rises. The strength of that "
            f"reaction, kappa, is {kappa}. {kappa_in_words(fit)}"
            + " Fatigue is a lasting change in that strength."
            * ("after" in halving(fit)),
        )


def _lives_saved(fit: Fit) -> Iterator[str]:
    (median, lower, upper), paper = lives_saved(fit).digits, papers_lives_saved(fit)
    yield answer(
        f"Lives saved by vaccines, to {fit.model.end}",
        median,
        f"95% interval {lower} to {upper}."
        + (f" The paper that this model comes from has {paper:,.0f}." if paper else ""),
    )
    held = "{} ({} to {})".format(*lives_saved(fit, behavior="held").digits)
    yield element(
        "p",
        "That lets people react to the higher toll of a world without vaccines. Had they behaved "
        f"just as they did, it would be {held}.",
    )


def trust(fit: Fit) -> Iterator[str]:
    d, counted = fit.diagnostics, fit.model.schema.counted
    yield element("h2", "How far to trust it")
    caveats = [each for each in window_caveats(Projection(fit), None) if each != fit.unreliable]
    for each in dict.fromkeys([*d.warnings, *failed_predictions(fit), *caveats]):
        yield element("p", each, "alarm")
    items = [
        "The computation converged: independent runs of the sampler agree."
        if d.converged
        else "The computation did not converge, so another run could give other figures.",
        f"The model gives {fit.fitted_total:,.0f} {counted}, for {fit.deaths.total:,} reported.",
    ]
    scores = signal_check(fit)
    if (tests := scores[scores["held_out"].astype(bool)]).empty:
        items.append("No data were held back to test it, and fitting well is a weak test.")
    else:
        items += [
            f"It was not shown {row['points']:,} points of {str(kind).replace('_', ' ')}, and "
            f"{row['coverage']:.0%} of them lie inside its 95% predictions."
            for kind, row in tests.iterrows()
        ]
    items.append(
        "The intervals leave out doubt about the model itself. Another reasonable model can give "
        "an answer outside them, so read the assumptions, and compare models before you quote one."
    )
    yield bullets(items)
    if has_vaccines(fit):
        yield picture(plots.scenarios, fit, NO_VACCINES, caption=SCENARIO)
        yield picture(plots.lives_saved, fit, height=2.4, caption=DRAWS)
