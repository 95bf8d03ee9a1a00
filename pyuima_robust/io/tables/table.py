"""What every kind of file offers: a sample to choose columns by, and then those columns whole."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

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
    """
    Attributes:
        columns: A sample of each, as text or typed values, indexed by line.
        unbroken: How many of the sample's first rows follow one another in the file.
    """

    names: list[str]
    columns: list[pd.Series]
    load: Callable[[Plan], Columns]
    separator: str | None = None
    unbroken: int = SAMPLE_ROWS


def converted(column: pd.Series, position: int, name: str, plan: Plan) -> pd.Series | Stamps:
    if position in plan.numbers:
        return to_numbers(column, name, plan.decimal, plan.na)
    if position in plan.stamps and column.dtype == object:
        return Stamps.of(column, column.index)
    return column.astype("category") if position in plan.labels else column
