"""Columns of labels, and the rows that have each."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Positions
from pyuima_robust.errors import YuimaError, listed, suggestion
from pyuima_robust.io.cells import tidy
from pyuima_robust.io.tables.columns import rough_numbers
from pyuima_robust.io.tables.table import Table
from pyuima_robust.io.tables.vocabulary import names_a_series


def label_text(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return "" if pd.isna(label) else tidy(str(label))


def as_labels(column: Any) -> pd.Categorical:
    """A column's labels as text. Those that read the same, as "A" and "A " do, become one."""
    given = pd.Categorical(column)
    # A missing label has the code -1, which picks the last of these.
    texts = [*map(label_text, given.categories), *([""] if (given.codes < 0).any() else [])]
    codes, distinct = pd.factorize(np.array(texts, object))
    narrow = codes.astype(np.min_scalar_type(-len(texts)))  # There may be millions of rows.
    return pd.Categorical.from_codes(narrow[given.codes], pd.Index(distinct, object))


def label_of_row(columns: Sequence[pd.Categorical], row: int) -> str:
    return ", ".join(column[row] for column in columns)


def joint_codes(columns: Sequence[pd.Categorical]) -> Positions:
    """A number for each row's combination of labels, from 0 in the order in which they appear."""
    codes = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        codes = pd.factorize(codes * len(column.categories) + column.codes)[0]
    return codes


def not_a_label(name: str) -> YuimaError:
    return YuimaError(f"Column {name!r} is read as data, so it cannot choose rows too.")


def wanted_texts(wanted: Any) -> list[str]:
    return [label_text(v) for v in (wanted if isinstance(wanted, list | tuple | set) else [wanted])]


def rows_with(labels: pd.Categorical, name: str, wanted: Any) -> Flags:
    """Which rows have the label ``wanted``, or one of several."""
    texts, values = list(labels.categories), wanted_texts(wanted)
    for text in values:
        if text not in texts:
            raise YuimaError(
                f"No row has {name} = {text!r}.{suggestion(text, texts)} It has {listed(texts)}."
            )
    return np.isin(labels.codes, np.flatnonzero(np.isin(texts, values)))


def label_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The columns that might tell one series from another, since their values repeat."""

    def might(k: int, column: pd.Series) -> bool:
        if names_a_series(table.names[k]):
            return not column.is_unique
        if (count := column.nunique()) > len(column) / 2:
            return False
        if table.kinds[k] == "number":  # Whole numbers, or a few values such as doses.
            return count <= 20 or not (rough_numbers(column) % 1).any()
        return table.kinds[k] == "text"

    return [k for k, column in enumerate(table.columns) if k not in taken and might(k, column)]
