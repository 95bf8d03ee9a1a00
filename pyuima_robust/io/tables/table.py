"""What every kind of file offers: a sample to choose columns by, and then those columns whole."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from pyuima_robust.io.cells import is_date, is_missing, is_number
from pyuima_robust.io.tables.coded_times import SPREADSHEET_ORIGIN, compact_dates
from pyuima_robust.io.tables.numbers import to_numbers
from pyuima_robust.io.tables.stamps import Stamps

SAMPLE_ROWS = 1000


class Plan(NamedTuple):
    """Positions of the columns to load, by what to make of them. ``na`` are marks for missing."""

    numbers: Collection[int]
    stamps: Collection[int] = ()
    labels: Collection[int] = ()
    decimal: str = "."
    na: Collection[str] = ()

    @property
    def positions(self) -> list[int]:
        return sorted({*self.numbers, *self.stamps, *self.labels})


# Floats, dates or labels, indexed by their lines in the file, or the Stamps of a column of text.
Columns = dict[int, pd.Series | Stamps]


@dataclass(frozen=True)
class Table:
    """A table that has been opened, but of which only a sample has been read.

    Attributes:
        columns: A sample of each, as text or typed values, indexed by line.
        load: Reads the whole of the columns that a plan names.
        separator: What parts the cells, or None in a workbook.
        unbroken: How many of the sample's first rows follow one another in the file.
        origin: The day from which the program that wrote the file counts its dates.
    """

    names: list[str]
    columns: list[pd.Series]
    load: Callable[[Plan], Columns]
    separator: str | None = None
    unbroken: int = SAMPLE_ROWS
    origin: str = SPREADSHEET_ORIGIN

    @cached_property
    def kinds(self) -> list[str]:
        """What most of each column's cells hold: "date", "number", "text" or "nothing"."""
        return [
            "date"
            if (kind := apparent_kind(column)) == "number" and _holds_compact_dates(column)
            else kind
            for column in self.columns
        ]


def apparent_kind(column: pd.Series) -> str:
    """A column's kind, by the look of its cells alone: 20240131 looks like a number."""
    if column.dtype.kind in "mM":
        return "date"
    if column.dtype != object:
        return "number" if column.count() or len(column) >= SAMPLE_ROWS else "nothing"
    sample = [cell for cell in thinned(column, 500).tolist() if not is_missing(cell)]
    for label, test in (("date", is_date), ("number", is_number)):
        if sum(map(test, sample)) > len(sample) / 2:
            return label
    return "text" if sample else "nothing"


def thinned(column: pd.Series, most: int) -> pd.Series:
    """At most so many cells, spread evenly down the column."""
    return column.iloc[:: len(column) // most + 1]


def _holds_compact_dates(column: pd.Series) -> bool:
    if len(column) < 5 or len(str(column.iloc[0]).removesuffix(".0")) != 8:
        return False
    return compact_dates(pd.to_numeric(thinned(column, 500), errors="coerce")) is not None


def converted(column: pd.Series, position: int, name: str, plan: Plan) -> pd.Series | Stamps:
    """The column as the numbers, times or labels that the plan makes of it."""
    if position in plan.numbers:
        return to_numbers(column, name, plan.decimal, plan.na)
    if position in plan.stamps and column.dtype == object:
        return Stamps.of(column, column.index)
    return column.astype("category") if position in plan.labels else column
