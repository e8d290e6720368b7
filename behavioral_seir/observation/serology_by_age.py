"""Surveys of antibodies from infection by age, as log odds with a bias that all points share.

An assay loses antibodies at the model's `antibody_duration`, unless it is a lasting one, which
finds everyone who was ever infected. Blood donors' are taken to be lasting. Bands within one group
are averaged by the years that each spans.
"""

from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy.special import expit, logit

from behavioral_seir.dynamics.groups import age_ranges
from behavioral_seir.observation.by_age import ByAge, group_numbers
from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.signal import Distribution
from behavioral_seir.series import load_by_age
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Normal
from behavioral_seir.spec.schemas.common import Date, Field, Positive, Signed

SEROCONVERSION = 14  # days from infection to antibodies
OLDEST = 90  # where an open band is taken to end
ERRORS = (
    Signed("bias", "log odds of antibodies, those surveyed against everyone", Normal(0, 0.3)),
    Positive("noise", "error in each point's log odds, beyond its own", 0.2, role="apart"),
)


class SerologyByAge(ByAge):
    built_in: ClassVar[str] = "us_serology_by_age"
    unit = "% with antibodies from infection"
    paths: ClassVar[tuple[str, ...]] = ("antibodies_by_group", "ever_infected_by_group")
    fields: ClassVar[tuple[Field, ...]] = (
        *ERRORS,
        Date("lasting_from", "when a lasting assay came into use", None),
    )

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        columns, options = ["percent", "lower", "upper"], {"region": model["region"], **options}
        rows = load_by_age(source, cls.built_in, age_ranges(model), columns, **options)
        rows = rows.dropna(subset=columns)
        ordered = rows["percent"].between(rows["lower"], rows["upper"]) & (rows["upper"] <= 100)
        if not ordered.all():
            raise InputError("lower, percent and upper must be in that order of size, up to 100.")
        return rows

    @classmethod
    def select(cls, table: pd.DataFrame, model: Model, notes: list[str]) -> pd.DataFrame:
        points = []
        for (when, group), rows in table.groupby(["date", "group"]):
            years = np.maximum(np.minimum(rows["last_age"], OLDEST) + 1 - rows["first_age"], 1)
            shares = np.average(rows[["percent", "lower", "upper"]] / 100, axis=0, weights=years)
            value, lower, upper = logit(shares.clip(1e-4, 1 - 1e-4))
            points.append((group, when, value, ((upper - lower) / 3.92) ** 2))
        return pd.DataFrame(points, columns=["group", "date", "value", "variance"])

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        import pymc as pm

        days = np.maximum(day_numbers(model, points["date"]) - SEROCONVERSION, 0)
        cells = group_numbers(points, model), days
        share = pt.clip(self.detectable(points, paths, cells), 1e-9, 1 - 1e-4)
        sigma = pt.sqrt(p["noise"] ** 2 + points["variance"].to_numpy())
        return partial(pm.Normal, mu=pt.log(share / (1 - share)) + p["bias"], sigma=sigma)

    def detectable(self, points: pd.DataFrame, paths: Named, cells: Any) -> Tensor:
        """The share of its group in whom each point's assay would find antibodies."""
        waning, lasting = (paths[name][cells] for name in self.paths)
        is_lasting = points["date"] >= pd.Timestamp(self.settings["lasting_from"] or pd.NaT)
        return pt.switch(is_lasting.to_numpy(), lasting, waning)

    def shown(self, points: pd.DataFrame, values: np.ndarray) -> tuple[Any, np.ndarray]:
        return points["date"].to_numpy(), 100 * expit(values)


class Donors(SerologyByAge):
    built_in = "us_donors_2022"
    paths = ("ever_infected_by_group",)
    fields = ERRORS

    def detectable(self, points: pd.DataFrame, paths: Named, cells: Any) -> Tensor:
        return paths["ever_infected_by_group"][cells]
