"""Ten regions to the end of 2021, with the generic model and each one's vaccination series.

Usage: python inference_runs/regions.py FOLDER

FOLDER holds these public files, which are not part of the package (docs/regions.md says whose
they are). A file of populations has the columns level, name and population.
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from study import RUNS, publish, save_picture

import behavioral_seir as bs

DAILY = "countries_daily_deaths_jhu.csv.gz", "countries_vaccination_share_owid.csv.gz"
WEEKLY = "countries_weekly_deaths_who.csv.gz", DAILY[1]
STATES = "us_states_daily_deaths_nyt.csv.gz", "us_states_vaccination_owid.csv.gz"
REGIONS = {
    **dict.fromkeys(
        ["Italy", "Japan", "Brazil", "India", "South Africa", "Sweden", "Canada"], DAILY
    ),
    **dict.fromkeys(["Arizona", "Vermont"], STATES),
    "Germany": WEEKLY,
}

folder = Path(sys.argv[1]).resolve()
people = pd.read_csv(folder / "populations_jhu.csv").drop_duplicates("name").set_index("name")
lines = ['models = ["generic"]', "until = 2021-12-31"]
for region, (deaths, vaccination) in REGIONS.items():
    entry = {
        "region": region,
        "population": float(people.loc[region, "population"]),
        "data": str(folder / deaths),
        "vaccination": str(folder / vaccination),
    }
    lines += ["[[regions]]", *(f"{key} = {json.dumps(value)}" for key, value in entry.items())]
RUNS.mkdir(parents=True, exist_ok=True)
(RUNS / "regions.toml").write_text("\n".join(lines))

table = bs.batch(RUNS / "regions.toml", RUNS / "regions")
_, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
bs.plots.forest(table, "kappa", axes[0])
save_picture(bs.plots.forest(table, "saved_per_100k", axes[1]), "regions")
table["fitted_over_observed"] = table.pop("fitted_deaths") / table.pop("observed_deaths")
publish("regions", table.drop(columns=["model", "population"]).set_index("region"))
