"""Choose a table's columns, load them, and keep the rows that were asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import choice
from pyuima_robust.arrays import Flags
from pyuima_robust.errors import YuimaError, listed, suggestion, warn
from pyuima_robust.io.cells import header_key, tidy
from pyuima_robust.io.tables import columns, doubts
from pyuima_robust.io.tables.coded_times import coded_dates, compact_dates, could_count_days
from pyuima_robust.io.tables.dates import UnsettledDates, to_dates
from pyuima_robust.io.tables.numbers import decimal_mark, to_number
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import Columns, Plan, Table


@dataclass(frozen=True)
class Asked:
    """The columns by name, and how to read them. ``time`` is None to pass over the times."""

    series: list[str]
    covariates: list[str]
    time: list[str] | None
    labels: list[str]
    na: list[Any]
    decimal: str | None
    dayfirst: bool | None
    needs_dates: bool
    needs_times: bool

    @property
    def names(self) -> list[str]:
        return [*self.series, *self.covariates, *(self.time or ()), *self.labels]


@dataclass(frozen=True)
class Selection:
    """Rows of a file. The first ``width`` of the ``numbers``, indexed by line, are the series."""

    numbers: pd.DataFrame
    width: int
    times: pd.Index | None
    labels: dict[str, pd.Categorical]

    def rows(self, keep: Flags | slice) -> "Selection":
        return replace(
            self,
            numbers=self.numbers[keep],
            times=None if self.times is None else self.times[keep],
            labels={name: labels[keep] for name, labels in self.labels.items()},
        )

    def where(self, wanted: Mapping[str, Any]) -> "Selection":
        """The rows whose labels have the values given. Those labels then raise no doubt."""
        selection = self
        for name, value in wanted.items():
            labels = selection.labels[name]
            texts = [label_text(label) for label in labels.categories]
            values = [
                label_text(v) for v in (value if isinstance(value, list | tuple | set) else [value])
            ]
            for text in (text for text in values if text not in texts):
                raise YuimaError(
                    f"No row has {name} = {text!r}.{suggestion(text, texts)} It has {listed(texts)}."
                )
            selection = selection.rows(
                np.isin(labels.codes, np.flatnonzero(np.isin(texts, values)))
            )
            if len(values) == 1:
                del selection.labels[name]
        return selection


def label_text(label: Any) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else tidy(str(label))


def select(table: Table, asked: Asked) -> Selection:
    series_at, extra_at, time_at, named_at = (
        [columns.named(table, name) for name in names]
        for names in (asked.series, asked.covariates, asked.time or [], asked.labels)
    )
    if both := set(named_at) & {*series_at, *extra_at, *time_at}:
        raise YuimaError(
            f"Column {table.names[both.pop()]!r} is read as data, so it cannot choose rows too."
        )
    taken = series_at + extra_at + named_at
    if asked.time is not None:
        time_at = time_at or columns.time_columns(table, taken)
        if not time_at and asked.needs_dates:
            time_at = columns.coded_time_column(table, taken)
        if not time_at:
            columns.warn_of_unread_dates(table, taken)
    unread = (
        [] if series_at or asked.time is not None else columns.time_columns(table, taken, ask=False)
    )
    series_at = series_at or [columns.only_series(table, time_at + unread + taken)]
    used = series_at + extra_at
    labels = dict(zip(asked.labels, named_at, strict=True))
    labels |= {table.names[k]: k for k in doubts.label_columns(table, used + time_at + named_at)}

    decimal = (
        _decimal(table, used)
        if asked.decimal is None
        else choice(asked.decimal, "decimal", (".", ","))
    )
    coded = [k for k in time_at if columns.spelling(table.columns[k]) == "number"]
    marks = [tidy(mark) for mark in asked.na if isinstance(mark, str)]
    textual = [mark for mark in marks if to_number(mark, ".") is None]
    plan = Plan(
        used + coded,
        [k for k in time_at if k not in coded],
        list(labels.values()),
        decimal,
        textual,
    )
    loaded = table.load(plan)

    codes = [to_number(mark, ".") if isinstance(mark, str) else mark for mark in asked.na]
    numbers = pd.concat([loaded.pop(k) for k in used], axis=1)
    numbers.columns = [table.names[k] for k in series_at] + asked.covariates
    if codes := [code for code in codes if code is not None]:
        numbers = numbers.mask(numbers.isin(codes))
    found = Selection(
        numbers,
        len(series_at),
        None,
        {name: pd.Categorical(loaded[k]) for name, k in labels.items()},
    )
    try:
        return replace(found, times=_times(table, loaded, time_at, asked)) if time_at else found
    except UnsettledDates as doubt:
        if doubt.newest_first is None or asked.needs_dates or asked.needs_times:
            raise YuimaError(str(doubt)) from None
        # Only the rows' order matters. No dates are kept, since they might be the wrong ones.
        return found.rows(slice(None, None, -1 if doubt.newest_first else 1))


def _decimal(table: Table, used: list[int]) -> str:
    numeric = [k for k, cells in enumerate(table.columns) if columns.kind(cells) == "number"]
    return decimal_mark({table.names[k]: table.columns[k] for k in used + numeric}, table.separator)


def _times(table: Table, loaded: Columns, time_at: list[int], asked: Asked) -> pd.Index:
    name, column = table.names[time_at[0]], loaded.pop(time_at[0])
    if isinstance(column, Stamps):
        times = to_dates(column, name, asked.dayfirst)
    elif (unknown := column.isna() | (np.isinf(column) if column.dtype == float else False)).any():
        raise YuimaError(
            f"Row {unknown.idxmax()} has no {name!r}. Fill it in, or take the rows as they stand "
            "with time=False (--no-time)."
        )
    elif column.dtype == float:
        times = (
            compact_dates(column) if len(time_at) == 2 else _coded(column, name, asked.needs_dates)
        )
    else:
        times = pd.Index(column, copy=False)
    if len(time_at) == 2:
        clock = loaded.pop(time_at[1])
        assert isinstance(clock, Stamps)
        if times is None or times.dtype.kind != "M":
            raise YuimaError(
                f"Column {name!r} does not hold dates throughout. Choose with time= (--time)."
            )
        times = times + to_dates(clock, table.names[time_at[1]], None)
    return times.rename(name or "time")


def _coded(numbers: pd.Series, name: str, needs_dates: bool) -> pd.Index:
    called_dates = header_key(name).endswith(("date", "dates", "datum"))
    dates = coded_dates(numbers, called_dates, needs_dates)
    if dates is None and needs_dates and could_count_days(numbers) and "sec" not in name.lower():
        dates = coded_dates(numbers, True, True)
        warn(
            f"Column {name!r} is taken for a spreadsheet's day numbers, from {dates[0]}. If it counts "  # type: ignore[index]
            "something else, leave out time_unit, and its numbers are used as they are."
        )
    return pd.Index(numbers if dates is None else dates)
