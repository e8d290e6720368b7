"""Everything that a model is fitted to or checked against."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from behavioral_seir.observation.days import day_numbers
from behavioral_seir.observation.deaths import MainSeries
from behavioral_seir.observation.signal import Signal
from behavioral_seir.series import Deaths
from behavioral_seir.spec.fields import Field
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Prior


@dataclass(frozen=True, eq=False)
class Evidence:
    """`reports` is the main series. It holds only intervals that end after the model's day 0."""

    reports: Deaths
    signals: Mapping[str, Signal] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    held_out_reports: Deaths | None = None
    warnings: tuple[str, ...] = ()  # about how the model was matched to these data
    assumed: str = ""  # the place or the population, if the data did not give it
    completeness: pd.DataFrame | None = None  # of the main series: see `late_reports`
    supplied_until: date | None = None  # the main series' last date, if its end was cut

    def main(self, model: Model) -> MainSeries:
        series = MainSeries.of(model, self.reports, self.held_out_reports)
        return replace(series, completeness=self.completeness)

    def others(self) -> list[Signal]:
        """The signals that have any points."""
        return [each for each in self.signals.values() if len(each.all_points)]

    def days(self, model: Model) -> int:
        """The day of the last point."""
        signals = [self.main(model), *self.others()]
        return max(int(day_numbers(model, each.all_points["date"]).max()) for each in signals)

    @property
    def priors(self) -> dict[str, Prior]:
        """Of the parameters that the fitted signals bring."""
        return {k: v for each in self.fitted().others() for k, v in each.priors.items()}

    def fields(self, model: Model) -> dict[str, Field]:
        """The model's and the signals', by the names that they have in a posterior."""
        return model.fields | {s.prefix + f.name: f for s in self.others() for f in s.fields}

    @property
    def counted_strains(self) -> set[str]:
        """Those whose rise some fitted signal shows."""
        return {strain for each in self.others() for strain in each.points.get("strain", ())}

    def fitted(self) -> "Evidence":
        """Without what is held out."""
        signals = {kind: each.fitted() for kind, each in self.signals.items()}
        return replace(self, signals=signals, held_out_reports=None)

    def until(self, last: date) -> "Evidence":
        """What was fitted by a date."""
        signals = {kind: each.until(last) for kind, each in self.signals.items()}
        reports = self.reports.until(last)
        return replace(self.fitted(), reports=reports, signals=signals, supplied_until=None)
