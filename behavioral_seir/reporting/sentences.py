"""Results in words, for the terminal and the report alike."""

from behavioral_seir.analysis.numbers import interval_text, rounded
from behavioral_seir.analysis.response import counts_infections, halving, most_deaths
from behavioral_seir.inference.result import Fit

WHEN = {"before": " before fatigue", "after": " after it"}


def kappa_in_words(fit: Fit) -> str:
    """Empty if nobody reacts."""
    found, parts = halving(fit), []
    for period, ends in found.items():
        figures = interval_text(ends["median"], ends["lower"], ends["upper"])
        part = figures.replace("no bound", "never") or "never"
        part += WHEN[period] if len(found) > 1 else ""
        if (ends["median"] or 0) > (most := most_deaths(fit)[period]):
            part += f", beyond the data, which reach {rounded(most)}"
        parts.append(part)
    lead = "Deaths a day per million people at which the reaction halves transmission"
    if counts_infections(fit):
        lead += ", counting each infection as if it were as deadly as the first ones"
    return f"{lead}: {'; '.join(parts)}." if parts else ""
