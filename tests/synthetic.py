"""Data from known parameters, with noise drawn by NumPy and not by the package."""

import numpy as np
import pandas as pd

import behavioral_seir as bs

WEEKDAY_WEIGHTS = np.array([0.8, 1.3, 1.3, 1.2, 1.1, 0.8, 0.5])


def small_model():
    return bs.load_model("us-2021").without("variant-shares").set(days=450, reporting_period=500)


def table_from(model, seed, weekly=False, noise=0.07):
    expected = bs.simulate(model)["deaths"].to_pandas().iloc[1:]
    if weekly:
        mu, weeks = expected.resample("W-SAT").sum().iloc[:-1], 1.0
    else:
        weights = WEEKDAY_WEIGHTS[expected.index.day_of_week]
        mu, weeks = expected * weights, weights / 7
    alpha = weeks / noise**2
    counts = np.random.default_rng(seed).negative_binomial(alpha, alpha / (alpha + mu))
    return pd.DataFrame({"week_ending" if weekly else "date": mu.index, "new_deaths": counts})


def deaths_from(model, seed, **options):
    return bs.load_deaths(table_from(model, seed, **options), repair=False)
