"""A batch's table, from the summaries of its fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from behavioral_seir.analysis.printing import printable
from behavioral_seir.studies.saved_jobs import Result, status
from behavioral_seir.studies.workers import Failure

CAPTION = (
    "Medians and 95% equal-tailed intervals. halves_at: deaths a day per million at which "
    "transmission halves, before fatigue. Any warning is in the column `problem`."
)
SAVED = " saved_per_100k: lives saved by vaccines, for each 100,000 people."


def row_of(result: Result, parameters: Sequence[str] = ()) -> dict[str, Any]:
    if isinstance(result, Failure):
        return {"status": "failed", "problem": result.reason}
    row = {"status": status(result), **result["diagnostics"]}
    del row["converged"]
    row |= {
        key: result[key] for key in ("seconds", "population", "observed_deaths", "fitted_deaths")
    }
    saved = result["lives_saved"] or {}
    per_head = {end: 1e5 * value / result["population"] for end, value in saved.items()}
    kappa = result["parameters"].get("kappa", {})
    halves_at = result.get("halving_deaths_per_million", {}).get("before", {})
    estimates = {"kappa": kappa, "lives_saved": saved, "saved_per_100k": per_head}
    estimates["halves_at"] = {end: value for end, value in halves_at.items() if value}
    estimates |= {name: result["parameters"][name] for name in parameters}
    for name, ends in estimates.items():
        row[name] = ends.get("median", np.nan)
        row |= {f"{name}_{end}": ends.get(end, np.nan) for end in ("lower", "upper")}
    for kind, scores in result.get("signals", {}).items():
        if scores["held_out"]:
            row[f"{kind}_held_out_coverage"] = scores["coverage"]
    caveats = result["caveats"] if any(saved.values()) else []
    return {**row, "problem": " ".join(dict.fromkeys([*result["warnings"], *caveats]))}


def pooled_row(result: Result, parameters: Sequence[str], method: str) -> dict[str, Any]:
    row = {**row_of(result, parameters), "by": method}
    same = ("population", "observed_deaths")
    return {f"pooled_{key}": value for key, value in row.items() if key not in same}


def for_people(table: pd.DataFrame, pooled: Sequence[str]) -> pd.DataFrame:
    """Lives saved is shown only if someone was vaccinated."""
    saved = (
        ["saved_per_100k"] if "saved_per_100k" in table and table["saved_per_100k"].any() else []
    )
    estimates = list(dict.fromkeys(["kappa", *pooled, "halves_at", *saved]))
    together = [f"pooled_{name}" for name in ("status", *pooled)]
    shown = ["region", "model", "status", "observed_deaths", "fitted_deaths", *estimates, *together]
    return printable(table, CAPTION + SAVED * bool(saved), shown=shown)
