"""Tables that hold a series several times over, as it was known on each date under `as_of`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from behavioral_seir.series.tables.dates import parse_dates
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError

AS_OF = "asof"


@dataclass(frozen=True, eq=False)
class Releases:
    """Any reader takes this as a source, and reads the latest."""

    tables: Mapping[date, Table]  # oldest first
    read: dict[Hashable, Any] = field(default_factory=dict)  # what readers have made of them

    @property
    def latest(self) -> Table:
        return self.table_of(max(self.tables))

    def table_of(self, day: date) -> Table:
        """With notes of its own."""
        return replace(self.tables[day], notes=list(self.tables[day].notes))

    def known_on(self, day: date) -> "Releases | None":
        tables = {released: each for released, each in self.tables.items() if released <= day}
        return replace(self, tables=tables) if tables else None


def releases_in(table: Table, day_first: bool | None = None) -> Releases | None:
    """None unless some row is repeated under another `as_of`."""
    if (column := _as_of(table)) is None:
        return None
    labels = [each for each in table.text_columns() if each != column]
    rows = table.cells[[*labels, column]].drop_duplicates()
    if labels and not rows.duplicated(labels).any():
        return None
    if (days := _days(table, column, day_first)) is None:
        return None
    tables = {day.item(): table.rows(days == day) for day in np.unique(days)}
    if labels and 2 * len(tables[max(tables)].cells) < len(rows.drop_duplicates(labels)):
        raise InputError(
            f"The last release in {table.name} has under half of its rows. If each release holds "
            "only what changed, fill each out to the whole series. Or, to take each date's last "
            f"row and learn nothing of late reports, set {table.option('duplicates')} to last."
        )
    return Releases(tables)


def additions_in(table: Table, day_first: bool | None = None) -> Releases | None:
    """For a table whose rows were each published once: all that there was by each `as_of`."""
    if (column := _as_of(table)) is None or (days := _days(table, column, day_first)) is None:
        return None
    return Releases({day.item(): table.rows(days <= day) for day in np.unique(days)})


def _as_of(table: Table) -> int | None:
    """One date throughout is only that of the download."""
    column = table.find([AS_OF])
    return None if column is None or table.cells[column].nunique() < 2 else column


def _days(table: Table, column: int, day_first: bool | None) -> np.ndarray | None:
    days = parse_dates(table.cells[column], day_first, table.name, [], table.switch("day_first"))
    return None if np.isnat(days).any() else days
