"""What the studies share. Fits go to runs/, and small summaries to inference_runs/results/."""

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


def save_picture(ax: Any, name: str) -> None:
    PICTURES.mkdir(exist_ok=True)
    ax.figure.savefig(PICTURES / f"{name}.png", dpi=110)
