"""What the studies share. Fits go to runs/, and small summaries to inference_runs/results/."""

import json
import time
from pathlib import Path
from typing import Any

import pandas as pd

import behavioral_seir as bs

RUNS = Path("runs/studies")
RESULTS = Path(__file__).parent / "results"
PICTURES = Path(__file__).parents[1] / "docs" / "pictures"


def fitted(name: str, *arguments: Any, seed: int = 1, **options: Any) -> Any:
    """`bs.fit`, saved under a name. Delete runs/studies/NAME to fit it afresh."""
    path = RUNS / name / "fit.nc"
    if not path.exists():
        bs.fit(*arguments, seed=seed, **options).save(path)
    return bs.load_fit(path)


def batch_of(name: str, regions: list[dict[str, Any]], **keys: Any) -> pd.DataFrame:
    """`bs.batch` of a file with these regions and top-level keys, in runs/studies/NAME."""
    lines = _toml_lines(keys)
    for region in regions:
        lines += ["[[regions]]", *_toml_lines(region)]
    RUNS.mkdir(parents=True, exist_ok=True)
    (RUNS / f"{name}.toml").write_text("\n".join(lines), encoding="utf-8")
    started = time.monotonic()
    table = bs.batch(RUNS / f"{name}.toml", RUNS / name)
    print(f"This run of {name} took {(time.monotonic() - started) / 60:.1f} minutes.", flush=True)
    return table


def _toml_lines(table: dict[str, Any], prefix: str = "") -> list[str]:
    lines = []
    for key, value in table.items():
        if isinstance(value, dict):
            lines += _toml_lines(value, f"{prefix}{key}.")
        else:
            lines.append(f"{prefix}{key} = {json.dumps(value)}")
    return lines


def health(fit: Any) -> dict[str, Any]:
    figures = ("converged", "max_rhat", "min_ess_bulk", "divergences", "draws")
    return {
        **{name: getattr(fit.diagnostics, name) for name in figures},
        "fitted_over_observed": fit.fitted_total / fit.deaths.total,
    }


def publish(name: str, table: pd.DataFrame | dict[Any, Any]) -> None:
    frame = pd.DataFrame.from_dict(table, orient="index") if isinstance(table, dict) else table
    print(f"\n{name}\n{frame.to_string()}")
    RESULTS.mkdir(exist_ok=True)
    frame.to_csv(RESULTS / f"{name}.csv", float_format="%.5g")


def publish_pooled(name: str, table: pd.DataFrame) -> None:
    """Each region's pooled kappa, and then what they have in common."""
    columns = ["status", "by", "kappa", "kappa_lower", "kappa_upper"]
    regions = table.set_index("region")[[f"pooled_{each}" for each in columns]]
    found = table.attrs["pooled"]["kappa"]
    parts = {key: found[key] for key in ("centre", "spread", "new_region")} | found["effects"]
    common = pd.DataFrame(parts).T[["median", "lower", "upper"]].set_axis(columns[2:], axis=1)
    publish(name, pd.concat([regions.set_axis(columns, axis=1), common]))


def save_picture(ax: Any, name: str) -> None:
    PICTURES.mkdir(exist_ok=True)
    ax.figure.savefig(PICTURES / f"{name}.png", dpi=110)
