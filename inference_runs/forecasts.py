"""`us-forecast` against the US COVID-19 Forecast Hub's ensemble, from what was known each week.

Usage: python inference_runs/forecasts.py FOLDER [us] [parts] [states]

`us` scores every weekly origin from 3 July 2021, `parts` every fourth with a part of the model left
out, and `states` every fourth in ten states. FOLDER holds the public files below, which are not
part of the package (docs/forecasts.md says whose they are). A rerun resumes.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from study import RUNS, publish, save_picture

import behavioral_seir as bs
from behavioral_seir.analysis.forecast_scores import scores
from behavioral_seir.reporting.plots import style
from behavioral_seir.series import as_releases

FIRST_SCORED, LAST = "2021-07-03", "2023-03-04"
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])  # those that the Hub's files have
QUANTILES = [f"q{level:g}" for level in LEVELS]
KEYS = ["state", "origin", "weeks_ahead"]
BLOCK, RESAMPLES = 8, 4000  # weeks in a block of the bootstrap
LAST_STATE_FIPS = 56

folder = Path(sys.argv[1])
deaths = pd.read_csv(folder / "us_weekly_deaths_vintages.csv.gz")  # as_of, week_ending, deaths
admissions = as_releases(folder / "us_daily_admissions_vintages.csv.gz")  # as_of, date, admissions
hub = pd.read_csv(folder / "us_forecasts_hub_deaths_1to4wk.csv").assign(state="US")
preset, national = bs.load_model("us-forecast"), as_releases(deaths)
origins = sorted(deaths["as_of"].unique())
scored = [day for day in origins if FIRST_SCORED <= day < LAST]


def run(name: str, days: list[str], model: Any = preset, **options: Any) -> pd.DataFrame:
    usual = {
        "vintages": national,
        "reading": {"region": "US"},
        "signals": {"admissions": admissions},
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are not scored")  # `rescored` has its own truth
        table = bs.backtest(model, origins=days, out=RUNS / "forecasts" / name, **(usual | options))
    return table.astype({"origin": str, "week_ending": str}).assign(state="US")


def rescored(ours: dict[str, pd.DataFrame], theirs: pd.DataFrame, vintages: pd.DataFrame) -> Any:
    """Everyone on the same five quantiles and weeks, against the last vintage as published."""
    names = {"reference_date": "origin", "horizon": "weeks_ahead", "target_end_date": "week_ending"}
    theirs = theirs.rename(columns=names)
    table = pd.concat([*(each.assign(model=name) for name, each in ours.items()), theirs])
    final = vintages[vintages["as_of"] == vintages["as_of"].max()]
    table = table.drop(columns="truth").merge(final, on=["state", "week_ending"])
    table = table[table.groupby(KEYS)["model"].transform("nunique") == table["model"].nunique()]
    found = [scores(LEVELS, row[:-1], row[-1]) for row in table[[*QUANTILES, "deaths"]].to_numpy()]
    kept = table[["model", *KEYS, "week_ending", "converged", "seconds", *QUANTILES]]
    return kept.reset_index(drop=True).join(pd.DataFrame(found))


def ratio(table: pd.DataFrame, model: str, score: str) -> list[float]:
    """To the ensemble's mean, with a 95% interval from resampling blocks of origins in a circle."""
    sums = table.pivot_table(score, "origin", "model", "sum")
    ours, theirs = sums[model].to_numpy(), sums.filter(like="ensemble").to_numpy()[:, 0]
    count, step = len(sums), pd.to_datetime(sums.index).diff().min().days // 7
    length = max(1, BLOCK // step)
    starts = np.random.default_rng(1).integers(count, size=(RESAMPLES, -(-count // length), 1))
    rows = (starts + np.arange(length)).reshape(RESAMPLES, -1)[:, :count] % count
    ends = np.quantile(ours[rows].sum(axis=1) / theirs[rows].sum(axis=1), [0.025, 0.975])
    return [ours.sum() / theirs.sum(), *ends]


def summarised(table: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for ahead, part in [*table.groupby("weeks_ahead"), ("all", table)]:
        for model, own in part.groupby("model", sort=False):
            row = own[["wis", "absolute_error", "in_50", "in_95"]].mean().to_dict()
            for score in ("wis", "absolute_error"):
                names = [f"{score}_ratio{end}" for end in ("", "_lower", "_upper")]
                row |= dict(zip(names, ratio(part, model, score), strict=True))
            health = {"converged": own["converged"].astype(float).mean()}
            rows[model, ahead] = row | health | {"forecasts": len(own)}
    return pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False)


def draw(table: pd.DataFrame) -> None:
    _, axes = plt.subplots(2, 1, figsize=(8, 5.5), layout="constrained", sharex=True)
    for ax, (ahead, label) in zip(axes, {1: "One week", 4: "Four weeks"}.items(), strict=True):
        style.canvas(ax, f"{label} ahead", y="US deaths a week")
        weeks = table[table["weeks_ahead"] == ahead].astype({"week_ending": "datetime64[ns]"})
        ours, theirs = (weeks[weeks["model"].str.contains(n)] for n in ("us-forecast", "ensemble"))
        at = ours["week_ending"]
        ax.fill_between(at, ours["q0.025"], ours["q0.975"], color=style.colour(), alpha=0.2, lw=0)
        ax.plot(at, ours["q0.5"], **style.line(), label="us-forecast, with its 95% interval")
        ax.plot(at, theirs["q0.5"], **style.line(1), label="the Hub's ensemble")
        ax.plot(at, ours["truth"], **style.dots(size=0.4), label="reported")
        style.from_zero(ax)
    save_picture(style.legend(axes[0]), "forecasts")


def in_state(name: str, people: int, own: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    # With no vintages, an origin sees the days before it, of which the last seven are cut.
    signal = {"source": stays[["date", "admissions"]], "cut_days": 7}
    options = {"reading": {"region": name, "population": people}, "signals": {"admissions": signal}}
    vintages = own[["as_of", "week_ending", "deaths"]]
    return run(f"states/{name}", scored[::4], vintages=vintages, **options).assign(state=name)


def states() -> None:
    people = pd.read_csv(folder / "populations_jhu.csv").query("fips <= @LAST_STATE_FIPS")
    ranked = people.set_index("name")["population"].drop("District of Columbia").nlargest(50)
    vintages = pd.read_csv(folder / "us_states_weekly_deaths_vintages.csv.gz")
    stays = pd.read_csv(folder / "us_states_daily_admissions.csv.gz").groupby("state")
    ours = [
        in_state(name, int(size), vintages[vintages["state"] == name], stays.get_group(name))
        for name, size in ranked[::5].items()
    ]
    theirs = pd.read_csv(folder / "us_states_forecasts_hub_deaths_1to4wk.csv.gz")
    table = rescored({"us-forecast": pd.concat(ours)}, theirs, vintages)
    publish("forecast_states", summarised(table))
    by_state = {
        name: summarised(own).loc["us-forecast", "all"] for name, own in table.groupby("state")
    }
    publish("forecast_by_state", pd.DataFrame(by_state).T.loc[ranked.index[::5]])


parts, truth = sys.argv[2:] or ["us", "parts", "states"], deaths.assign(state="US")
if "us" in parts:
    table = rescored({"us-forecast": run("us", scored)}, hub, truth)
    publish("forecast_us", summarised(table))
    print(table["seconds"].describe())
    draw(table)
if "parts" in parts:
    subset = scored[::4]
    tried = {
        "us-forecast": run("us", subset),
        "without admissions": run("no admissions", subset, signals=None),
        "without holidays": run("no holidays", subset, preset.set(holidays=False)),
        "without behavior": run("no behavior", subset, preset.set(kappa=0)),
    }
    publish("forecast_parts", summarised(rescored(tried, hub, truth)))
if "states" in parts:
    states()
