"""A fit's headline results, as plain data."""

from typing import Any

import numpy as np
import pandas as pd

from behavioral_seir.analysis.counterfactuals import lives_saved
from behavioral_seir.analysis.estimates import Estimate, tails
from behavioral_seir.analysis.printing import printable
from behavioral_seir.analysis.projection import check_fit
from behavioral_seir.analysis.response import halving
from behavioral_seir.analysis.signal_checks import signal_check
from behavioral_seir.inference.result import Fit


def parameter_table(fit: Fit) -> pd.DataFrame:
    """Each single parameter's posterior median and 95% interval, beside its prior's."""
    check_fit(fit)
    levels = tails(0.95)
    rows = {
        name: [*np.quantile(fit.posterior[name], levels), *map(prior.quantile, levels)]
        for name, prior in fit.priors.items()
        if fit.posterior[name].ndim == 2
    }
    columns = ["median", "lower", "upper", "prior_median", "prior_lower", "prior_upper"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")
    meanings = {name: each.in_words for name, each in fit.evidence.fields(fit.model).items()}
    caption = "Medians and 95% equal-tailed intervals, after the data and before them."
    return printable(table, caption, meanings=meanings, notes=list(filter(None, [fit.unreliable])))


def headline(fit: Fit) -> Estimate | None:
    """Lives saved, if the family has vaccines."""
    return lives_saved(fit) if fit.model.takes_vaccines else None


def papers_lives_saved(fit: Fit) -> float | None:
    published = fit.model.published
    known = {"baseline", "no-vaccines"} <= published.keys()
    return published["no-vaccines"] - published["baseline"] if known else None


def signal_summary(fit: Fit) -> dict[str, dict[str, Any]]:
    """By kind. For a signal held out from a date, the scores are those of the held-out part."""
    result: dict[str, dict[str, Any]] = {}
    for kind, row in signal_check(fit).iterrows():
        scores = {"points": int(row["points"]), "coverage": row["coverage"], "crps": row["crps"]}
        entry = {"held_out": bool(row["held_out"]), **scores}
        if fitted := result.get(str(kind)):
            entry |= {"held_out_from": str(row["first"]), "fitted": {k: fitted[k] for k in scores}}
        result[str(kind)] = entry
    return result


def summary(fit: Fit, saved: Estimate | None) -> dict[str, Any]:
    """What `fit --json` prints. `saved` is the fit's `headline`."""
    d, counted = fit.diagnostics, fit.model.schema.counted
    figures = ("converged", "max_rhat", "min_ess_bulk", "divergences", "draws")
    return {
        "model": fit.model.name,
        "data": fit.deaths.source,
        "region": fit.model["region"],
        "population": fit.model["population"],
        "last_date": str(fit.deaths.end[-1]),
        "horizon": str(fit.model.end),
        "seed": fit.seed,
        "diagnostics": {name: getattr(d, name) for name in figures},
        "counted": counted,
        "observed_deaths": fit.deaths.total,
        "fitted_deaths": fit.fitted_total,
        "interval": "95% equal-tailed",
        "lives_saved": saved.to_dict() if saved else None,
        "paper_lives_saved": papers_lives_saved(fit),
        "parameters": parameter_table(fit)[["median", "lower", "upper"]].to_dict("index"),
        "halving_deaths_per_million": halving(fit),
        "signals": signal_summary(fit),
        "warnings": [*d.problems, *d.warnings],
        "caveats": list(saved.caveats) if saved else [],
        "notes": list(fit.notes),
    }
