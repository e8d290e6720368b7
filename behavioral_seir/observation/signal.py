"""What a kind of evidence provides. See docs/new-evidence.md for a worked example."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.variables import parameter
from behavioral_seir.series import Deaths
from behavioral_seir.solver.system import Named
from behavioral_seir.spec.fields import Field
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Prior

# Takes a name, `observed` and `dims`, and adds a variable to the model: a PyMC class, as a rule.
Distribution = Callable[..., Any]
HELD_OUT = "_held_out"  # ends the names of held-out variables, and of their dimensions


@dataclass(frozen=True, eq=False)
class Signal:
    """One kind of evidence, with its data. A kind must define `read` and `distribution`.

    Each table has a row a point, with its `date`, its `value`, and whatever else the kind needs.
    A point that covers several days has its first under `start`.
    """

    kind: str
    points: pd.DataFrame  # what is fitted
    held_out: pd.DataFrame  # what is only predicted and scored
    source: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)  # a value for each of `fields`
    as_read: pd.DataFrame | None = None  # the table behind `points`, if `keeps_table`
    completeness: pd.DataFrame | None = None  # of counts that will be revised: see `late_reports`

    unit: ClassVar[str] = ""  # of the values in a plot
    paths: ClassVar[tuple[str, ...]] = ()  # the family's outputs that it reads
    fields: ClassVar[tuple[Field, ...]] = ()  # its parameters and settings
    options: ClassVar[tuple[str, ...]] = ()  # the keywords that `read` takes from the user
    column: ClassVar[str] = "value"
    keeps_table: ClassVar[bool] = False
    may_be_empty: ClassVar[bool] = False  # a fit goes on if it has no point in the data's dates
    is_series: ClassVar[bool] = True  # a plot joins its points

    # Reading, in the order in which these are called.

    @classmethod
    def asked_for_by(cls, model: Model) -> Any:
        """The source that a model's own fields ask for, if any."""
        return None

    @classmethod
    def read(cls, source: Any, model: Model, **options: Any) -> pd.DataFrame:
        """The source's rows for the model's place. `attrs["notes"]` says what was understood."""
        raise NotImplementedError

    @classmethod
    def within(cls, table: pd.DataFrame, model: Model, reports: Deaths) -> np.ndarray:
        """Which rows lie inside the dates of the main series."""
        first = table.get("start", table["date"]).to_numpy()
        after_start = (first >= reports.start[0]) & (day_numbers(model, first) > 0)
        return after_start & (table["date"].to_numpy() <= reports.end[-1])

    @classmethod
    def as_known_on(
        cls, origin: date, table: pd.DataFrame, model: Model
    ) -> tuple[pd.DataFrame, Model]:
        """For a backtest: the rows that had been published, and the model one could have had."""
        return table[table["date"] < pd.Timestamp(origin)], model

    @classmethod
    def adapt(cls, model: Model, table: pd.DataFrame, open_dates: bool) -> Model:
        """The model, given the rows to fit. With `open_dates`, it takes its dates from the data."""
        return model

    @classmethod
    def select(cls, table: pd.DataFrame, model: Model, notes: list[str]) -> pd.DataFrame:
        """The points in these rows. Any repair belongs here, where it sees no held-out row."""
        return table

    def settled(self, model: Model, published: Deaths | None, notes: list[str]) -> Self:
        """Ready to fit. `published` is any series that `read` gave as `attrs["published"]`."""
        return self

    @staticmethod
    def note(kind: str, text: str) -> str:
        """A note on the reading, as it stands among a fit's."""
        return f"{kind.replace('_', ' ').capitalize()}: {text}"

    # The likelihood.

    def random_variables(self, model: Model) -> Named:
        """Its parameters by field, and any latent variable, for all of `points` and `held_out`.

        Latent values are independent along their first axis, in order of date, so that those past
        a fit's last point can be drawn from their prior.
        """
        p = dict(self.settings)
        for each in self.fields:
            if isinstance(prior := p.get(each.name), Prior):
                p[each.name] = parameter(self.prefix + each.name, prior, each.role)
        return p

    def distribution(
        self, points: pd.DataFrame, model: Model, p: Named, paths: Named
    ) -> Distribution:
        """That of these points' values. `p` has `random_variables`, and then the model's own.

        The same distribution is fitted, simulated, and used to check the fit.
        """
        raise NotImplementedError

    @property
    def variable(self) -> str:
        """The name of the observed variable."""
        return self.kind

    def axis(self, points: pd.DataFrame) -> tuple[str, Any]:
        """The name of its dimension, and the points' labels."""
        return f"{self.kind}_date", pd.to_datetime(points["date"].to_numpy())

    def values(self, points: pd.DataFrame) -> np.ndarray:
        return points[self.column].to_numpy()

    def with_values(self, values: np.ndarray) -> Self:
        """With simulated values in place of those fitted, and nothing else that was observed."""
        points = self.points.assign(**{self.column: values})
        return replace(self, points=points, held_out=points[:0], as_read=None, source="simulated")

    def shown(self, points: pd.DataFrame, values: np.ndarray) -> tuple[Any, np.ndarray]:
        """For a plot: positions, and heights in `unit`, from values by draw and point."""
        return points["date"].to_numpy(), values

    # What follows is the same for every kind.

    @property
    def prefix(self) -> str:
        return f"{self.kind}_"

    @property
    def priors(self) -> dict[str, Prior]:
        """By the names that they have in a posterior."""
        return {self.prefix + k: v for k, v in self.settings.items() if isinstance(v, Prior)}

    @property
    def all_points(self) -> pd.DataFrame:
        parts = [part for part in (self.points, self.held_out) if len(part)]
        return pd.concat(parts, ignore_index=True) if parts else self.points

    def fitted(self) -> Self:
        return replace(self, held_out=self.held_out[:0])

    def until(self, last: date) -> Self:
        """What was fitted by a date."""

        def cut(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["date"] <= pd.Timestamp(last)]

        as_read = None if self.as_read is None else cut(self.as_read)
        return replace(self.fitted(), points=cut(self.points), as_read=as_read)

    def fingerprint(self, float_format: str | None) -> list[Any]:
        """Changes whenever the data or the settings do."""
        as_text = partial(pd.DataFrame.to_csv, float_format=float_format)
        tables = [as_text(t) for t in (self.as_read, self.points) if t is not None and len(t)]
        tables += [] if self.completeness is None else [as_text(self.completeness)]
        if self.settings or len(self.held_out):
            return [*tables, self.kind, dict(self.settings), as_text(self.held_out)]
        return tables
