"""Solver output as labelled arrays."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from behavioral_seir.spec.model import Model


def labelled(model: Model, paths: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Paths by sample and date. Each cumulative count gains its daily one: `deaths`, `cases`.

    A date stands for the end of its day, so day 0 holds the initial state and no deaths.
    """
    member = model.schema.member
    variables = {}
    for name, values in paths.items():
        dims = ("sample", member, "date") if values.ndim == 3 else ("sample", "date")
        if name.startswith("cumulative_"):
            daily = np.diff(values, prepend=values[..., :1])
            variables[name.removeprefix("cumulative_")] = (dims, daily)
        variables[name] = (dims, values)
    data = xr.Dataset(variables)
    coords = {"date": pd.date_range(model["start"], periods=data.sizes["date"])}
    if member in data.dims:
        coords[member] = ["original", *model.members][-data.sizes[member] :]
    return data.assign_coords(coords)
