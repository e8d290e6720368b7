"""The claims of Atkeson, Kopecky and Zha, on Italy, Japan and Arizona in 2020."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import find_peaks
from study import fitted, health, publish, save_picture

import behavioral_seir as bs

# Days that fix the rule. In Japan's first 30, deaths were still speeding up, and `wedge` warns that
# kappa has the wrong sign. So its window runs to its first peak.
SERIES = {"italy-2020": 30, "japan-2020": 45, "arizona-2020": 30}


def peaks(daily: np.ndarray) -> int:
    """Those that stand a tenth of the highest above their surroundings, the last day included."""
    return len(find_peaks(np.append(daily, 0), prominence=0.1 * np.max(daily))[0])


results = [bs.wedge(name, early_days=days) for name, days in SERIES.items()]
_, axes = plt.subplots(3, 3, figsize=(13, 8.5), layout="constrained")
rows = {}
for name, result, row in zip(SERIES, results, axes, strict=True):
    for plot, ax in zip((bs.plots.no_wedge, bs.plots.accounting, bs.plots.phase), row, strict=True):
        plot(result, ax=ax)
    middle = result.median(("chain", "draw"))
    swing = result["wedge"].max("date") - result["wedge"].min("date")
    ends = np.quantile(swing, [0.5, 0.025, 0.975])
    fit = fitted(f"bsir-{name}", "bsir", name)
    rows[name] = {
        "smooth_converged": bool(result.attrs["converged"]),
        "r0": float(middle["r0"]),
        "kappa": float(middle["kappa"]),
        "peaks": peaks(middle["deaths"].values),
        "peaks_without_wedge": peaks(middle["no_wedge_deaths"].values),
        **dict(zip(("swing", "swing_lower", "swing_upper"), ends, strict=True)),
        "fitted_wedge_scale": float(fit.idata.posterior["wedge_scale"].median()),
        **health(fit),
    }
save_picture(axes[0, 0], "wedges")
save_picture(bs.plots.growth_rates(results), "growth_rates")
publish("wedges", rows)

# Three years in which R0 swings between 2.5 and 1.25, after the first wave has settled.
rows = {}
for scenario in ("baseline", "seasonal"):
    paths = bs.simulate("bsir", scenario).isel(date=slice(120, None))
    growth = np.diff(np.log(paths["deaths"]))
    # What the same R0 and S would give if nobody reacted, with a recovery rate of 0.2.
    unchecked = 0.2 * (paths["basic_reproduction"] * paths["susceptible"] - 1)
    rows[scenario] = {
        "growth_least": growth.min(),
        "growth_most": growth.max(),
        "unchecked_least": float(unchecked.min()),
        "unchecked_most": float(unchecked.max()),
    }
publish("wedge_seasons", rows)
