"""Many regions to the end of 2021, with the generic model and each one's vaccination series.

Usage: python inference_runs/regions.py FOLDER [states] [held-out] [countries]

The lists are the 50 states and DC, whose kappa is pooled, and the 40 countries with the most deaths
by then. `held-out` follows `states`: the ten smallest are fitted again without their last quarter,
and predict it, alone and pooled. FOLDER holds the public files below, which are not part of the
package (docs/regions.md says whose they are). The file of populations has the columns level, name,
fips and population. A rerun resumes.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from study import RUNS, batch_of, publish, publish_pooled, save_picture

import behavioral_seir as bs
from behavioral_seir.analysis.signal_checks import crps, predicted_parts
from behavioral_seir.observation.counts import as_intervals, weekly_means
from behavioral_seir.spec.files import slug

UNTIL, HELD_OUT_FROM, SMALL = "2021-12-31", "2021-10-01", 10
FILES = {
    "states": ("us_states_daily_deaths_nyt.csv.gz", "us_states_vaccination_owid.csv.gz"),
    "countries": ("countries_daily_deaths_jhu.csv.gz", "countries_vaccination_share_owid.csv.gz"),
}
LAST_STATE_FIPS = 56  # territories come after it

folder = Path(sys.argv[1]).resolve()
people = pd.read_csv(folder / "populations_jhu.csv")


def populations(kind: str) -> pd.Series:
    if kind == "states":
        return people[people["fips"] <= LAST_STATE_FIPS].set_index("name")["population"]
    deaths = pd.read_csv(folder / FILES[kind][0]).query("date == @UNTIL")
    most = deaths.nlargest(40, "cumulative_deaths")["country"]
    return people.query("level == 'country'").set_index("name")["population"][most]


def run(name: str, kind: str, holding_out: Any = ()) -> pd.DataFrame:
    deaths, vaccination = (str(folder / file) for file in FILES[kind])
    held_out = {"signals": {"deaths": {"held_out": HELD_OUT_FROM}}}
    regions = [
        {"region": region, "population": int(size), **(held_out if region in holding_out else {})}
        for region, size in populations(kind).items()
    ]
    pool = ["kappa"] if kind == "states" else []
    return batch_of(name, regions, data=deaths, vaccination=vaccination, until=UNTIL, pool=pool)


def show(name: str) -> None:
    table = run(name, name)
    _, axes = plt.subplots(1, 2, figsize=(10, 1 + 0.22 * len(table)), layout="constrained")
    bs.plots.forest(table, "kappa", axes[0])
    save_picture(bs.plots.forest(table, "saved_per_100k", axes[1]), name)
    if table.attrs:
        publish_pooled(f"{name}_pooled", table)
    table["fitted_over_observed"] = table.pop("fitted_deaths") / table.pop("observed_deaths")
    alone = table.drop(columns=["model", "population", *table.filter(like="pooled_")])
    publish(name, alone.set_index("region"))


def weekly_scores(home: Path) -> dict[str, float]:
    """Of the held-out weeks' deaths a day."""
    fit = bs.load_fit(home)
    _, _, points, draws = next(p for p in predicted_parts(fit) if p[0].kind == "deaths" and p[1])
    reports = as_intervals(points)
    seen, predicted = weekly_means(reports, reports.counts)[1][0], weekly_means(reports, draws)[1]
    lower, upper = np.quantile(predicted, [0.025, 0.975], axis=0)
    return {
        "converged": fit.diagnostics.converged,
        "crps": crps(predicted, seen).mean(),
        "in_95": np.mean((lower <= seen) & (seen <= upper)),
    }


def hold_out() -> None:
    sizes, name = populations("states"), "states_held_out"
    small = sizes.nsmallest(SMALL).index
    for region in map(slug, sizes.index.difference(small)):  # the same fits as before
        if not (RUNS / name / region).exists():
            shutil.copytree(RUNS / "states" / region, RUNS / name / region)
    run(name, "states", small)
    rows = {}
    for region in small:
        alone = weekly_scores(RUNS / name / slug(region) / "generic")
        pooled = weekly_scores(RUNS / name / "pooled" / "generic" / slug(region))
        rows[region] = alone | {f"pooled_{key}": value for key, value in pooled.items()}
    publish(name, rows)


for part in sys.argv[2:] or ["states", "held-out", "countries"]:
    hold_out() if part == "held-out" else show(part)
