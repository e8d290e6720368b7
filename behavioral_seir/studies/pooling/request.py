"""What a batch file asks to have pooled, checked before anything is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.series import same_place
from behavioral_seir.series.tables.numerals import column_numbers
from behavioral_seir.series.tables.reading import read_table
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError, unknown_name
from behavioral_seir.spec.files import slug
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.tables import as_list, as_table

POOLED_FOLDER = "pooled"
LEAST_REGIONS = 3


@dataclass(frozen=True, eq=False)
class Pooling:
    parameters: tuple[str, ...]
    covariates: pd.DataFrame  # a row for each region; it may have no columns

    @property
    def least_regions(self) -> int:
        return LEAST_REGIONS + self.covariates.shape[1]

    def check(self, regions: Mapping[str, tuple[Model, Evidence]]) -> None:
        """That each parameter has one and the same prior in all these regions."""
        for name in self.parameters if regions else ():
            priors = {k: (m.priors | e.priors).get(name) for k, (m, e) in regions.items()}
            if not any(priors.values()):
                raise _cannot_pool(name, *next(iter(regions.values())))
            if name.endswith("report_noise"):
                raise InputError(f"{name} has a value for each period, so it cannot be pooled.")
            usual = max(priors.values(), key=[*priors.values()].count)
            if odd := [region for region, prior in priors.items() if prior != usual]:
                raise InputError(
                    f"To be pooled, {name} must have one prior in every region, and it differs or "
                    f"is missing in {', '.join(odd)}. Leave those out, or pool something else."
                )


def _cannot_pool(name: str, model: Model, evidence: Evidence) -> InputError:
    if name in model.parameters:
        return InputError(
            f"{name} is fixed at {model[name]:g} in {model.name}, so there is nothing to pool. "
            "Give it a prior in a model file."
        )
    return unknown_name("parameter to pool", name, model.priors | evidence.priors)


def requested_pooling(
    pool: object, covariates: Mapping[str, Any] | None, regions: Sequence[str]
) -> Pooling | None:
    names = as_list(pool)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'pool lists parameters by name, as in pool = ["kappa"], not {pool!r}.')
    if not names:
        if covariates:
            raise InputError('Covariates explain what is pooled. Add pool = ["kappa"], say.')
        return None
    if POOLED_FOLDER in map(slug, regions):
        raise InputError(f"'{POOLED_FOLDER}' is where results go. Give that region another name.")
    table = _covariates(covariates, regions) if covariates else pd.DataFrame(index=list(regions))
    pooling = Pooling(tuple(dict.fromkeys(names)), table)
    if len(regions) < pooling.least_regions:
        raise InputError(
            f"Pooling needs at least three regions, and one more for each covariate. There are "
            f"{len(regions)}. Add regions, or leave out {'covariates' if covariates else 'pool'}."
        )
    return pooling


def _covariates(request: Mapping[str, Any], regions: Sequence[str]) -> pd.DataFrame:
    """The first column names the regions. The others are used, or those under `columns`."""
    table = read_table(as_table(request, "covariates", ["source", "columns"])["source"])
    if "columns" in request:
        columns = [table.named(str(each), "columns") for each in as_list(request["columns"])]
    else:
        columns = [n for n, heading in enumerate(table.headings) if n and heading]
    if not columns:
        raise InputError(f"{table.name} needs a column of regions, and then columns of numbers.")
    lines = [_line_of(region, table) for region in regions]
    own = Table(table.name, table.headings, table.cells.loc[lines], table.delimiter)
    found = {table.headings[n]: column_numbers(own, n, whole=False) for n in columns}
    for heading, values in found.items():
        if blank := [name for name, x in zip(regions, values, strict=True) if np.isnan(x)]:
            raise InputError(
                f"{table.name} has no {heading} for {', '.join(blank)}. Fill it in, or leave out "
                "the region or the column."
            )
        if np.ptp(values) == 0:
            raise InputError(f"{heading} is the same in every region. Leave it out.")
    return pd.DataFrame(found, list(regions))


def _line_of(region: str, table: Table) -> Any:
    labels = table.labels(0)
    exact = labels.index[labels == region]
    lines = exact if len(exact) else [n for n, text in labels.items() if same_place(text, region)]
    if len(lines) != 1:
        raise InputError(
            f"{table.name} has {len(lines) or 'no'} rows for {region} under "
            f"'{table.headings[0]}'. Give each region one, with its name in the first column."
        )
    return lines[0]
