"""The influenza of 1918 in US cities, and Ebola in three countries.

Usage: python inference_runs/outbreaks.py FOLDER [pooled] [others] [ebola] [memory]

`pooled` fits the cities that have 22 weeks without a gap, and pools kappa with the days of closures
as a covariate. `others` fits the rest. `memory` lets people remember deaths. FOLDER holds the files
below, which are not part of the package (docs/outbreaks.md says whose they are). A rerun resumes.
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from study import RUNS, batch_of, fitted, health, publish, publish_pooled, save_picture

import behavioral_seir as bs
from behavioral_seir.analysis.estimates import Estimate
from behavioral_seir.analysis.response import halving
from behavioral_seir.spec.files import slug

folder = Path(sys.argv[1]).resolve()
WEEKLY = folder / "flu1918_us_cities_weekly.csv"  # city, week_ending, deaths
INFO = folder / "flu1918_us_cities_info.csv"  # city, population, weeks_reported, npi_days, ...
EBOLA = folder / "ebola_west_africa_cumulative.csv"  # source, country, date, cumulative_deaths, ...
COUNTRIES = ("Guinea", "Liberia", "Sierra Leone")
REMEMBERING = {"risk_memory": bs.LogNormal(30, 1)}

cities = pd.read_csv(INFO, index_col="city")
cities.loc["New York", "population"] = 5_215_879  # the table's 3,215,879 is a misprint
is_long = (cities["weeks_reported"] >= 22) & (cities["interior_gaps"] == 0)
ebola = bs.load_model(Path(__file__).with_name("ebola.toml"))


def described(fit: Any) -> dict[str, Any]:
    """What published studies report, with the fit's health."""
    paths = bs.trajectories(fit, variables="behavior")
    unchecked = bs.counterfactual(fit, "no-behavior").sum("date")
    averted = unchecked["difference"] / unchecked["expected_deaths"]
    ends = {
        "r0": Estimate.of("", fit.posterior["r0"]).to_dict(),
        "halves_at": halving(fit)["before"],
        "deepest_cut": Estimate.of("", 1 - np.exp(paths["behavior"].min("date"))).to_dict(),
        "share_averted": Estimate.of("", averted).to_dict(),
    }
    row = {f"{k}_{end}": value for k, each in ends.items() for end, value in each.items()}
    return {**health(fit), **row, "problem": " ".join(fit.diagnostics.warnings)}


def city_batch(name: str, chosen: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    regions = [{"region": k, "population": int(v)} for k, v in chosen["population"].items()]
    top = {"models": "flu-1918", "data": str(WEEKLY), "region_column": "city", **keys}
    table = batch_of(name, regions, **top)
    rows = {
        row.region: {"problem": row.problem}
        if row.status == "failed"
        else described(bs.load_fit(RUNS / name / slug(row.region) / "flu-1918"))
        for row in table.itertuples()
    }
    publish(name, rows)
    return table


def ebola_deaths(country: str) -> Any:
    rows = pd.read_csv(EBOLA).query("source == 'rivers' and country == @country")
    people = rows["population_2014"].iloc[0]
    return bs.load_deaths(rows[["date", "cumulative_deaths"]], region=country, population=people)


parts = sys.argv[2:] or ["pooled", "others", "ebola", "memory"]
if "pooled" in parts:
    covariates = {"source": str(INFO), "columns": ["npi_days"]}
    table = city_batch("flu_long", cities[is_long], pool=["kappa"], covariates=covariates)
    publish_pooled("flu_pooled", table)
    save_picture(bs.plots.forest(table, "kappa"), "flu_pooled")
if "others" in parts:
    city_batch("flu_short", cities[~is_long])
if "ebola" in parts:
    fits = {name: fitted(f"ebola/{name}", ebola, ebola_deaths(name)) for name in COUNTRIES}
    publish("ebola", {name: described(fit) for name, fit in fits.items()})
    fits["San Francisco"] = fitted("san francisco", "flu-1918")
    _, axes = plt.subplots(2, 2, figsize=(9, 5.5), layout="constrained")
    for ax, (name, fit) in zip(axes.flat, fits.items(), strict=True):
        bs.plots.fit(fit, ax=ax).set_title(name, loc="left")
    save_picture(ax, "outbreaks")
if "memory" in parts:
    sources = {name: (ebola, ebola_deaths(name)) for name in COUNTRIES}
    sources["San Francisco"] = bs.load_model("flu-1918"), None
    rows = {}
    for name, (model, deaths) in sources.items():
        fit = fitted(f"outbreak memory/{name}", model.set(**REMEMBERING), deaths)
        rows[name] = described(fit) | {"risk_memory": float(fit.posterior["risk_memory"].median())}
    publish("outbreak_memory", rows)
