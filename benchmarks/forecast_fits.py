"""Seconds to fit `us-forecast`: afresh, from the week before, and to deaths alone.

Usage: python benchmarks/forecast_fits.py FOLDER

FOLDER holds the vintages that inference_runs/forecasts.py reads. Run nothing else meanwhile.
"""

import sys
import time
from pathlib import Path

import pandas as pd

import behavioral_seir as bs
from behavioral_seir.inference.result import Fit

ORIGINS = pd.date_range("2021-08-14", periods=5, freq="17W-SAT")

folder = Path(sys.argv[1])
deaths = pd.read_csv(folder / "us_weekly_deaths_vintages.csv.gz")
admissions = pd.read_csv(folder / "us_daily_admissions_vintages.csv.gz")


def timed(
    origin: pd.Timestamp, with_admissions: bool = True, earlier: Fit | None = None
) -> tuple[Fit, float]:
    day, began = f"{origin:%Y-%m-%d}", time.perf_counter()
    known = bs.load_deaths(deaths[deaths["as_of"] <= day], region="US")
    signals = {"admissions": admissions[admissions["as_of"] <= day]} if with_admissions else None
    fit = bs.fit("us-forecast", known, signals=signals, earlier=earlier, seed=1)
    return fit, time.perf_counter() - began


seconds = {}
for origin in ORIGINS:
    before, _ = timed(origin - pd.Timedelta(weeks=1))
    seconds[origin.date()] = {
        "afresh": timed(origin)[1],
        "from the week before": timed(origin, earlier=before)[1],
        "deaths alone": timed(origin, with_admissions=False)[1],
    }
table = pd.DataFrame(seconds).T
print(pd.concat([table, table.agg(["median"])]).round(1))
