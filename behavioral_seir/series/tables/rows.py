"""Which rows of a table are dated observations, and the days that they cover."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from behavioral_seir.series.tables import headings
from behavioral_seir.series.tables.date_columns import find_date_columns
from behavioral_seir.series.tables.dates import is_date, is_placeholder, parse_dates
from behavioral_seir.series.tables.messages import listed, plural, quoted
from behavioral_seir.series.tables.table import Table
from behavioral_seir.spec.errors import InputError

MONDAY, SATURDAY, SUNDAY = 0, 5, 6

_SUMMARY = re.compile(
    r".*\b(sub)?totals?\b.*|sum|all|overall|average|mean"
    r"|(1[7-9]|20)\d\d([-/]\d\d?)?|[a-z]+[- ](1[7-9]|20)\d\d"
)
_FINEST_FIRST = (r"(by )?(day|daily)", r"(by )?week(ly)?")


@dataclass(frozen=True, eq=False)
class Dated:
    """A table's dated rows. `end` and `start` are by line; `start` is None if it is not given."""

    table: Table
    end: pd.Series
    start: pd.Series | None
    heading: str
    columns: frozenset[int]  # those that the dates came from


def dated_rows(
    table: Table, name: str | None, day_first: bool | None, *, periods: bool = True
) -> Dated:
    """The rows that have a date. Without `periods`, each is taken at the date written on it."""
    table, column, start_column, pieces = find_date_columns(_finest_periods(table), name)
    heading = table.headings[column]
    table, end = _with_dates(table, column, day_first)
    start = None
    if periods and start_column is not None:
        start = _with_dates(table, start_column, day_first)[1].reindex(end.index)
        if headings.names_weeks(table.headings[start_column]) and _has_several_ends(start, end):
            start = None  # it says which week each day is in
    elif periods and not pieces and (length := _days_from_first(table, heading, end)):
        start, end = end, end + pd.Timedelta(days=length - 1)
    columns = {column, column if start_column is None else start_column, *pieces}
    return Dated(table, end, start, heading, frozenset(columns))


def days(dates: pd.Series | pd.Index) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")


def _has_several_ends(start: pd.Series, end: pd.Series) -> bool:
    return bool(end.groupby(start).nunique().median() > 1)


def _days_from_first(table: Table, heading: str, dates: pd.Series) -> int | None:
    """The length of the periods, if the dates are their first days and not their last."""
    gaps = np.diff(np.unique(days(dates))).astype(int)
    if headings.names_first_days(heading):
        if headings.names_weeks(heading):
            return 7
        if len(gaps) and gaps.min() < 28 and not (gaps % gaps.min()).any():
            table.note(f"'{heading}' gives first days, of {plural(int(gaps.min()), 'day')} each.")
            return int(gaps.min())
        raise InputError(f"{table.name} gives first days only. Add a `date` column of last days.")
    if headings.names_weeks(heading) and not re.search("end|fin|bis|to$", headings.key(heading)):
        # No calendar ends its weeks on a Monday, and MMWR's begin on a Sunday.
        first = SUNDAY if "mmwr" in headings.key(heading) else MONDAY
        if (dates.dt.day_of_week == first).all():
            table.note(
                f"The dates under '{heading}' are all {dates.iloc[0]:%A}s: taken as each week's "
                "first day. If they are its last, head them `week_ending`."
            )
            return 7
    return None


def _finest_periods(table: Table) -> Table:
    """Where a column says that rows are by week, by month and so on, only the finest rows."""
    column = table.find(headings.PERIOD)
    if column is None:
        return table
    labels = table.labels(column)
    for pattern in _FINEST_FIRST:
        finest = [label for label in labels.unique() if re.fullmatch(pattern, label.lower())]
        if finest:
            keep = labels.isin(finest).to_numpy()
            if others := sorted(set(labels[~keep]) - {""}):
                table.note(f"Kept the rows '{finest[0]}', and not: {listed(others)}.")
            return table.rows(keep)
    return table


def _with_dates(table: Table, column: int, day_first: bool | None) -> tuple[Table, pd.Series]:
    """The rows that have a date, and the dates by line. Titles, totals and footnotes go."""
    dates = parse_dates(
        table.cells[column], day_first, table.name, table.notes, table.switch("day_first")
    )
    undated = np.isnat(dates)
    summaries, unknown = [], {}
    for line, label in _undated_figures(table.rows(undated), column).items():
        if not label or (_SUMMARY.fullmatch(label.lower()) and not undated.all()):
            summaries.append(line)
        elif undated.mean() < 0.5 and (is_placeholder(label) or not re.search(r"\d", label)):
            unknown[line] = label
        else:
            fix = table.switch("day_first") if is_date(label) else table.option("date_column")
            raise InputError(
                f"{table.where(line)}: cannot read '{label[:40]}' under "
                f"'{table.headings[column]}' as a date. Write it as 2020-03-31, or check {fix}."
            )
    if undated.all():
        raise InputError(f"{table.name} has no rows with a date under '{table.headings[column]}'.")
    if summaries:
        table.note(
            f"Skipped {plural(len(summaries), 'row')} with a total or no date: {listed(summaries)}."
        )
    if unknown:
        table.note(
            f"Not counted: {plural(len(unknown), 'row')} of unknown date, marked "
            f"{quoted(dict.fromkeys(unknown.values()), 3)} (row {listed(unknown, 4)})."
        )
    return table.rows(~undated), pd.Series(dates, table.cells.index)[~undated]


def _undated_figures(rest: Table, column: int) -> pd.Series:
    """What stands for the date on those undated rows that are more than a remark."""
    labels = rest.labels(column)
    figures = labels.str.fullmatch(r"\d[\d\W]{5,}").to_numpy(bool)
    for other in rest.cells.columns.drop(column):
        figures = figures | rest.labels(other).str.fullmatch(r"-?\d[\d\s.,']*").to_numpy(bool)
    return labels[figures & ~labels.str.startswith("#").to_numpy(bool)]
