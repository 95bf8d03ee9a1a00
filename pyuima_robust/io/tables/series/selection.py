"""Choose a table's columns, load them, and keep the rows that were asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pyuima_robust.arguments import choice
from pyuima_robust.arrays import Flags, Positions
from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import tidy
from pyuima_robust.io.tables import columns
from pyuima_robust.io.tables.coded_times import unix_unit
from pyuima_robust.io.tables.numbers import decimal_mark, to_number
from pyuima_robust.io.tables.series import labels
from pyuima_robust.io.tables.series.across import runs_across
from pyuima_robust.io.tables.series.choice import ACROSS, advise_of_possible_time, chosen_series
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import Columns, Plan, Table
from pyuima_robust.io.tables.times.dates import UnsettledDates
from pyuima_robust.io.tables.times.parts import Parts, found_parts, named_parts
from pyuima_robust.io.tables.times.reading import runs_backwards, time_plan, times_of, unread_dates
from pyuima_robust.objects.clock import unix_dates
from pyuima_robust.objects.doubt import Choice, advise
from pyuima_robust.objects.source import Source


@dataclass(frozen=True)
class Asked:
    """The columns that the user named, and how to read them.

    Attributes:
        uses_times: If False, the times tell only which way the rows run.
        needs_dates: An argument such as ``time_unit`` works only with dates.
        needs_times: An argument such as ``first`` works only with dates or numeric times.
        has_step: Whether ``delta`` was given.
    """

    series: list[str]
    covariates: list[str]
    time: list[str]
    uses_times: bool
    labels: list[str]
    na: list[Any]
    decimal: str | None
    dayfirst: bool | None
    needs_dates: bool
    needs_times: bool
    has_step: bool
    returns: bool
    across: bool

    @property
    def names(self) -> list[str]:
        return [*self.series, *self.covariates, *self.time, *self.labels]


@dataclass(frozen=True)
class Selection:
    """Rows of a file. The first ``width`` of the ``numbers``, indexed by line, are the series.

    ``unread`` holds the cells of times that are not used, to tell the span by. ``unix`` is the
    unit of times that the file counts from 1970, which are numbers unless dates were asked for.
    """

    numbers: pd.DataFrame
    width: int
    times: pd.Index | None
    labels: dict[str, pd.Categorical]
    source: Source
    unread: Stamps | None
    unix: str | None

    def rows(self, keep: Flags | Positions | slice, reason: str = "") -> "Selection":
        """Only these rows. ``reason`` says why the others were left out."""
        numbers = self.numbers.iloc[keep]
        return replace(
            self,
            numbers=numbers,
            times=None if self.times is None else self.times[keep],
            labels={name: column[keep] for name, column in self.labels.items()},
            source=self.source.leaving(len(self.numbers) - len(numbers), reason),
        )

    def where(self, wanted: Mapping[str, Any]) -> "Selection":
        """The rows whose labels have the values given. A label with one value left raises no doubt."""
        selection = self
        for name, value in wanted.items():
            texts = labels.wanted_texts(value)
            keep = labels.rows_with(selection.labels[name], name, value)
            selection = selection.rows(keep, f"where {name} is not {' or '.join(texts)}")
            if len(texts) == 1:
                del selection.labels[name]
        return selection

    def column(self, position: int) -> "Selection":
        """One of the series alone, with the covariates."""
        numbers = self.numbers.iloc[:, [position, *range(self.width, self.numbers.shape[1])]]
        source = replace(self.source, columns=(numbers.columns[0],))
        return replace(self, numbers=numbers, width=1, source=source)


def readable_times(times: Any, unix: str | None) -> Any:
    """Unix times as dates, and any other times as they are."""
    return unix_dates(times, unix) if unix and times.dtype == float else times


def select(table: Table, asked: Asked, file: str) -> Selection:
    """Load the series, the covariates, the times, and any column that might name a series."""
    series_at = [columns.named(table, name, "column") for name in asked.series]
    covariates_at = [columns.named(table, name) for name in asked.covariates]
    labels_at = {name: columns.named(table, name) for name in asked.labels}
    taken = [*series_at, *covariates_at, *labels_at.values()]
    parts = _time_parts(table, asked, taken)
    if both := set(labels_at.values()) & {*series_at, *covariates_at, *parts.values()}:
        raise labels.not_a_label(table.names[both.pop()])
    unused = columns.number_columns(table, [*taken, *parts.values()])
    lacks_time = asked.uses_times and not parts and not asked.across
    if not series_at:
        series_at = [chosen_series(table, unused, asked.returns, lacks_time)]
        unused.remove(series_at[0])
    elif lacks_time and runs_across(table):
        advise(ACROSS, across=True, column=None)
    if asked.uses_times and not (asked.time or asked.across or asked.has_step):
        advise_of_possible_time(table, unused, parts)

    used = series_at + covariates_at
    possible = labels.label_columns(table, [*used, *parts.values(), *labels_at.values()])
    labels_at |= {table.names[k]: k for k in possible}
    reading = reading_plan(table, asked, used)
    timing = time_plan(table, parts, reading.decimal)
    if not asked.uses_times:  # One column of text is still loaded, to say what span was read.
        timing = Plan((), list(timing.stamps)[:1])
    loaded = table.load(
        reading._replace(
            numbers=[*used, *timing.numbers],
            stamps=timing.stamps,
            labels=[*labels_at.values(), *timing.labels],
        )
    )
    numbers = _without_codes(pd.concat([loaded[k] for k in used], axis=1), asked.na)
    if numbers.empty:
        raise YuimaError("The table has no rows. If it has a long preamble, give skip= (--skip).")
    numbers.columns = [table.names[k] for k in series_at] + asked.covariates

    time_cells = next((c for k in timing.stamps if isinstance(c := loaded[k], Stamps)), None)
    if parts and asked.uses_times:
        times, unix, backwards = _read_times(table, loaded, parts, asked)
    else:
        times, unix = None, None
        backwards = _runs_backwards(table, asked, parts, reading.decimal, taken + series_at)

    source = Source(
        file=file,
        columns=tuple(table.names[k] for k in series_at),
        first=None,
        last=None,
        rows_used=len(numbers),
        rows_in_file=len(numbers),
        time=() if times is None else tuple(table.names[k] for k in parts.values()),
        passed_over=() if asked.series else tuple(table.names[k] for k in unused),
        newest_first=backwards,
    )
    found = {name: labels.as_labels(loaded[k]) for name, k in labels_at.items()}
    unread = time_cells if times is None else None
    selection = Selection(numbers, len(series_at), times, found, source, unread, unix)
    return selection.rows(slice(None, None, -1)) if backwards else selection


def _without_codes(numbers: pd.DataFrame, na: list[Any]) -> pd.DataFrame:
    """With NaN for each value, such as -9999, that the user has said stands for missing."""
    values = [to_number(mark, ".") if isinstance(mark, str) else mark for mark in na]
    codes = [value for value in values if value is not None]
    return numbers.mask(numbers.isin(codes)) if codes else numbers


def _read_times(
    table: Table, loaded: Columns, parts: Parts, asked: Asked
) -> tuple[pd.Index | None, str | None, bool]:
    """The times, their unit if they are Unix times, and whether to reverse the rows here.

    Rows that keep their times are put in order later.
    """
    try:
        times = times_of(table, loaded, parts, asked.dayfirst, asked.needs_dates)
    except UnsettledDates as doubt:
        if doubt.newest_first is None or asked.needs_dates or asked.needs_times:
            raise
        # Only the rows' order matters. No dates are kept, since they might be the wrong ones.
        return None, None, doubt.newest_first
    unix = unix_unit(times.to_numpy(), asked.needs_dates) if times.dtype == float else None
    if unix and (asked.needs_dates or "unix" in parts):
        times = unix_dates(times, unix)
    return times, unix, False


def reading_plan(table: Table, asked: Asked, used: list[int]) -> Plan:
    """The decimal mark and the marks for missing, with no columns yet."""
    if asked.decimal is None:
        numeric = [k for k, kind in enumerate(table.kinds) if kind == "number"]
        cells = {table.names[k]: table.columns[k] for k in used + numeric}
        decimal = decimal_mark(cells, table.separator)
    else:
        decimal = choice(asked.decimal, "decimal", (".", ","))
    marks = [tidy(mark) for mark in asked.na if isinstance(mark, str)]
    # A mark such as -9999 is matched by its value, once the columns are numbers. One with a comma
    # is matched as text too, since -999,000 has another value under a decimal comma.
    as_text = [mark for mark in marks if "," in mark or to_number(mark, ".") is None]
    return Plan((), decimal=decimal, na=as_text)


def _time_parts(table: Table, asked: Asked, taken: list[int]) -> Parts:
    if asked.time:
        return named_parts(table, asked.time)
    try:
        return found_parts(table, taken, asked.needs_dates)
    except Choice as doubt:
        if asked.uses_times:  # Other doubts would depend on the answer, so no remedy is tried.
            raise YuimaError(str(doubt)) from None
        # Any of the columns that could be the time tells the direction.
        return {"whole": table.names.index(doubt.remedy["time"])}


def _runs_backwards(
    table: Table, asked: Asked, parts: Parts, decimal: str, taken: list[int]
) -> bool:
    """Whether the newest row comes first, in a file whose times are not used."""
    if parts and table.kinds[next(iter(parts.values()))] != "text":
        return runs_backwards(table, parts, decimal, asked.dayfirst)
    if (unread := unread_dates(table, taken)) is None:
        return False
    k, backwards = unread
    if asked.uses_times:
        advise(
            f"Column {table.names[k]!r} looks like dates but cannot be read "
            f"({table.columns[k].iloc[0]!r}), so the rows are taken to run from "
            f"{'newest to oldest' if backwards else 'oldest to newest'}. If they do, say so with "
            "time=False (--no-time)."
        )
    return backwards


def groups(selection: Selection, by: list[str]) -> dict[str, Selection]:
    """The rows of each label in the columns ``by``."""
    rest = replace(selection, labels={n: c for n, c in selection.labels.items() if n not in by})
    naming = [selection.labels[name] for name in by]
    places = pd.Series(codes := labels.joint_codes(naming)).groupby(codes).indices
    found = {labels.label_of_row(naming, rows[0]): rows for rows in places.values()}
    reason = f"where {', '.join(by)} is not"
    return {text: rest.rows(found[text], f"{reason} {text}") for text in sorted(found)}
