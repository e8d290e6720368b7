"""Did people react? Every variant and rival of the 2023 model, ranked on US death certificates.

Usage: python inference_runs/variants.py [deaths] [signals]

`signals` fits the rivals to admissions and mobility too. A rerun resumes, a fit or a method at a
time.
"""

import sys
from typing import Any

import pandas as pd
from study import RUNS, fitted, health, publish, save_picture

import behavioral_seir as bs

REACTING = ["saturating", "remembered", "lingering", "cases", "admissions"]
REACTING += ["no-fatigue", "no-seasonality", "short-delay", "no-wedge"]
UNREACTIVE = ["no-behavior", "slow-wedge", "rough-wedge", "exposure", "mandates"]
NOT_RIVALS = ("no-fatigue", "no-seasonality", "short-delay", "no-wedge", "default and")
EXPOSURE = ("exposure_spread", "exposure_memory")
SHOWN = ("kappa", "wedge_scale", *EXPOSURE, "risk_learning", "risk_memory")
SIGNALS = {"deaths": {}, "signals": {"admissions": "built-in", "mobility": "built-in"}}
BY_BLOCKS = ("default", "saturating", "no-fatigue", "no-behavior")
# These mix so slowly that they get 1,000 draws a chain, whether or not that meets the bar. With
# the signals, every model does.
SLOW = {"deaths": ("slow-wedge", "exposure")}
METHODS = {"deaths": ("evidence", "loo", "lbo"), "signals": ("evidence",)}

models = {"default": bs.load_model("us-2023")}
models |= {name: bs.load_model(f"us-2023-{name}") for name in (*REACTING, *UNREACTIVE)}
exposure = {name: models["exposure"][name] for name in EXPOSURE}
models["mandates and exposure"] = models["mandates"].set(**exposure)
# Two controls: whatever helps a rival may help a model with a reaction as well.
models["default and exposure"] = models["default"].set(**exposure)
models["default and rough-wedge"] = models["default"].set(wedge_step=14)
NAMES = {"deaths": list(models), "signals": [n for n in models if not n.startswith(NOT_RIVALS)]}


def fit_of(part: str, name: str) -> Any:
    draws = 1000 if name in SLOW.get(part, models) else None
    options = {"signals": SIGNALS[part], "draws": draws}
    return fitted(f"variants/{part}/{name}", models[name], "us-weekly", **options)


def ranking(part: str, fits: dict, method: str) -> pd.DataFrame:
    path = RUNS / "variants" / f"{part}-{method}.csv"
    if not path.exists():
        chosen = BY_BLOCKS if method == "lbo" else fits
        table = bs.compare({name: fits[name] for name in chosen}, method=method)
        if averaged := table.attrs.get("averaged"):
            ends = [averaged[end] for end in ("median", "lower", "upper")]
            table = table.astype({"converged": object})
            table.loc["averaged", table.filter(like="lives_saved").columns] = ends
        table.to_csv(path)
    return pd.read_csv(path, index_col=0)


for part in sys.argv[1:] or SIGNALS:
    fits = {name: fit_of(part, name) for name in NAMES[part]}
    table = ranking(part, fits, "evidence")
    if part == "deaths":
        save_picture(bs.plots.ranking(table.drop(["averaged", "no-wedge"])), "ranking")
    wider = table.pop("with_wider_priors")
    table["below_best_with_wider_priors"] = wider.max() - wider
    for method in METHODS[part][1:]:
        kept = ["below_best", "dse", "mcse", "high_k", "refits", "unconverged_refits"]
        table = table.join(ranking(part, fits, method).filter(kept).add_prefix(f"{method}_"))
    details = {
        name: {k: float(fit.posterior[k].median()) for k in SHOWN if k in fit.posterior}
        | health(fit)
        for name, fit in fits.items()
    }
    table = table.drop(columns=["rank", "converged"]).join(pd.DataFrame(details).T.infer_objects())
    publish(f"variants_{part}", table)
