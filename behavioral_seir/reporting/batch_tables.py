"""A batch's results as tables of text, for the terminal."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from behavioral_seir.analysis.numbers import interval_text


def has_estimate(row: pd.Series, quantity: str) -> bool:
    """For a row of `batch`. Lives saved is exactly 0 where nobody was vaccinated."""
    lower, upper = row.get(f"{quantity}_lower"), row.get(f"{quantity}_upper")
    return bool(pd.notna(lower) and not lower == upper == 0)


def _estimates(fit: pd.Series, names: Iterable[str], prefix: str = "") -> dict[str, str]:
    ends = {n: [fit[prefix + n + end] for end in ("", "_lower", "_upper")] for n in names}
    shown = [n for n in ends if has_estimate(fit, prefix + n) and pd.notna(ends[n]).all()]
    return {name: interval_text(*ends[name]) for name in shown}


def pooled_text(table: pd.DataFrame) -> pd.DataFrame:
    """For the pooled fits of a `batch`."""
    names = dict.fromkeys([*table.attrs["pooled"], "halves_at", "saved_per_100k"])
    rows = []
    for _, fit in table.iterrows():
        row = {"region": fit["region"], "model": fit["model"], "status": fit["pooled_status"]}
        if row["status"] != "failed":
            row |= {"by": fit["pooled_by"], **_estimates(fit, names, "pooled_")}
        rows.append(row)
    return pd.DataFrame(rows).set_index("region")


def hierarchy_text(parameters: Mapping[str, Any]) -> pd.DataFrame:
    """For what the regions of a `batch` have in common."""
    columns = {}
    for name, found in parameters.items():
        parts = {"centre": found["centre"], "spread": found["spread"]}
        parts["a new region"] = found["new_region"]
        parts |= {f"effect of {key}": each for key, each in found["effects"].items()}
        columns[name] = {
            **{k: interval_text(v["median"], v["lower"], v["upper"]) for k, v in parts.items()},
            "scale": found["scale"],
        }
    return pd.DataFrame(columns)


def batch_text(table: pd.DataFrame) -> pd.DataFrame:
    """For `batch`."""
    rows = []
    for _, fit in table.iterrows():
        row = {name: fit[name] for name in ("region", "model", "status")}
        if fit["status"] != "failed":
            row |= {"R-hat": f"{fit['max_rhat']:.3f}", "ESS": f"{fit['min_ess_bulk']:,.0f}"}
            row["fitted"] = f"{fit['fitted_deaths'] / fit['observed_deaths'] - 1:+.1%}"
            names = ["kappa", *table.attrs.get("pooled", ()), "halves_at", "saved_per_100k"]
            row |= _estimates(fit, names)
        rows.append(row)
    return pd.DataFrame(rows).set_index("region")
