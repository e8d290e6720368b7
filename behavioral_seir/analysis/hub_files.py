"""A forecast in the layouts that forecasting hubs take. See docs/forecasts.md."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.analysis.forecasts import SATURDAY, forecast_kinds, weekly_quantiles
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.plausibility import warn_of

HUB_QUANTILES = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
LAYOUTS = ("covid-hub", "hubverse")
SHORT_NAMES = {"deaths": "death", "admissions": "hosp", "cases": "case"}


def hub_table(
    result: xr.Dataset,
    location: str = "US",
    *,
    layout: str = "covid-hub",
    targets: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """A `forecast` as 23 quantiles a week, for a hub. `location` is "US" or a FIPS code.

    layout: "covid-hub" is that of the US COVID-19 Forecast Hub of 2020 to 2024, and has the main
        series alone. It is dated the first week's Monday, unless the data run later. Then it is
        dated the day after them, and the Hub's one week ahead is the second week.
        "hubverse" has every series, with the first week as horizon 0 and any nowcast as -1.
    targets: for "hubverse", the series to write and the hub's name for each, such as
        {"admissions": "wk inc flu hosp"}. By default all, as "wk inc covid hosp" and so on.
    """
    if layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    first = pd.Timestamp(result["week_ending"].values[0]).date()
    if first.weekday() != SATURDAY:
        raise InputError(
            f"The Hub's weeks end on Saturday, and these end on {first:%A}. Fit daily data, or "
            "weekly data whose weeks end on Saturday."
        )
    if not location.isalnum():
        raise InputError(f"location must be US or a code of letters and digits, not {location!r}.")
    if layout == "covid-hub" and targets:
        raise InputError("The covid-hub layout names its own targets. Use the hubverse layout.")
    if layout == "covid-hub":
        return _covid_hub(result, location, first).round({"value": 2})
    return _hubverse(result, location, first, targets).round({"value": 2})


def _covid_hub(result: xr.Dataset, location: str, first: date) -> pd.DataFrame:
    monday, last = first - timedelta(5), date.fromisoformat(result.attrs["data_end"])
    made = monday if last <= monday else last + timedelta(1)
    quantiles = weekly_quantiles(result, HUB_QUANTILES).iloc[int(made > monday) :]
    rule = f"For a forecast made on {made:%A}, the Hub's one week ahead is the next week."
    if quantiles.empty:
        raise InputError(f"{rule} Forecast two weeks or more.")
    if made > monday:
        warn_of([f"{rule} The table ends at {len(quantiles)} ahead: forecast longer for more."])
    rows = []
    for ahead, (ending, values) in enumerate(quantiles.iterrows(), 1):
        head = {
            "forecast_date": made,
            "target": f"{ahead} wk ahead inc {SHORT_NAMES[forecast_kinds(result)[0]]}",
            "target_end_date": ending.date(),
            "location": location,
        }
        rows.append({**head, "type": "point", "quantile": None, "value": values[0.5]})
        rows += [{**head, "type": "quantile", "quantile": q, "value": v} for q, v in values.items()]
    return pd.DataFrame(rows)


def _hubverse(
    result: xr.Dataset, location: str, reference: date, targets: Mapping[str, str] | None
) -> pd.DataFrame:
    kinds, rows = forecast_kinds(result), []
    usual = {kind: f"wk inc covid {SHORT_NAMES.get(kind, kind)}" for kind in kinds}
    for kind, target in (targets or usual).items():
        if kind not in kinds:
            raise unknown_name("series of this forecast", kind, kinds)
        if not (isinstance(target, str) and target[:1].isalnum()):
            raise InputError(f"A target's name starts with a letter or a digit, unlike {target!r}.")
        quantiles = weekly_quantiles(result, HUB_QUANTILES, kind)
        if f"nowcast_{kind}" in result:
            last_week = weekly_quantiles(result, HUB_QUANTILES, kind, "nowcast").iloc[-1:]
            quantiles = pd.concat([last_week, quantiles])
        for ending, values in quantiles.iterrows():
            task = {
                "reference_date": reference,
                "target": target,
                "horizon": (ending.date() - reference).days // 7,
                "target_end_date": ending.date(),
                "location": location,
                "output_type": "quantile",
            }
            rows += [{**task, "output_type_id": q, "value": v} for q, v in values.items()]
    return pd.DataFrame(rows)
