"""Rows of cells to named columns: find the data among titles, blank rows and notes."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import header_key, is_missing, is_value
from pyuima_robust.io.tables.headers import cell_at, column_names, header_row, is_header_of_numbers
from pyuima_robust.io.tables.text_files import Row

_TOTALS = frozenset({"total", "totals", "sum", "average", "mean", "grandtotal"})


@dataclass(frozen=True)
class Table:
    """Columns of text or of typed values, each indexed by its line in the file."""

    names: list[str]
    columns: list[pd.Series]
    separator: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        index = frame.index
        if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
            timed = "time" if pd.api.types.is_float_dtype(index.dtype) else ""
            frame = frame.rename_axis(index.names if index.nlevels > 1 else index.name or timed)
            frame = frame.reset_index(allow_duplicates=True)
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        levels = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
        depth = 1 if len({parts[0] for parts in levels}) == len(levels) else None
        names = [" ".join(map(str, parts[:depth])).strip() for parts in levels]
        return cls(names, [_typed(c) for _, c in frame.items()])


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "mM":
        return column
    if column.dtype.kind in "fiu":
        return column.astype(float)
    cells = ["" if pd.isna(cell) else str(cell).strip() for cell in column]
    return pd.Series(cells, column.index, object)


def build_table(rows: list[Row], wanted: Sequence[str], separator: str | None) -> Table:
    """``wanted`` are the column names asked for, which settle which row is the header."""
    rows = _meaningful(rows, spreadsheet=separator is None)
    typed = _typed_positions(rows)
    first = next((k for k, row in enumerate(rows) if _is_data(row.cells, typed)), len(rows))
    if not typed or first == len(rows):
        raise YuimaError("The file has no rows of numbers.")
    if first == 0 and is_header_of_numbers(rows, wanted):
        first = 1
    header = header_row(rows[:first], typed, wanted)

    body = rows[first:]
    if header:
        # A faulty first row is data too. Further header rows, such as units, hold no value.
        early = [row for row in rows[:first] if row.line > header.line]
        body = [row for row in early if len(typed) == 1 or any(map(is_value, row.cells))] + body
        body = [row for row in body if row.cells != header.cells]
    body = _without_notes(body, typed)
    names = column_names(header, rows[:first], body, separator)
    for row in body:
        if any(row.cells[len(names) :]):
            raise YuimaError(
                f"Line {row.line} has {len(row.cells)} cells but the table has {len(names)} "
                "column(s). Put numbers that hold the separator in quotation marks."
            )
    lines = pd.Index([row.line for row in body])
    columns = [
        pd.Series([cell_at(row.cells, k) for row in body], lines, object) for k in range(len(names))
    ]
    return Table(names, columns, separator)


def _meaningful(rows: list[Row], spreadsheet: bool) -> list[Row]:
    """Drop comments and blank rows. In a lone column, a quoted empty cell is a missing value."""
    rows = [row for row in rows if not _is_comment(row)]
    filled = [row for row in rows if any(row.cells)]
    if not filled or sum(len(row.cells) > 1 for row in filled) > len(filled) / 2:
        return filled
    values = [row.line for row in filled if is_value(row.cells[0])] or [0]
    inner = [row for row in rows if not any(row.cells) and values[0] < row.line < values[-1]]
    missing = [] if spreadsheet else [row for row in inner if row.cells]
    if 0 < len(inner) - len(missing) < len(values) - 1:
        warn(
            f"{len(inner) - len(missing)} blank row(s) within the file's one column were passed "
            "over. If they stand for missing values, write NA in them."
        )
    return sorted(filled + missing)


def _is_comment(row: Row) -> bool:
    first = cell_at(row.cells, 0)
    too_narrow = set(first) == {"#"} and (first == "#" or any(map(is_value, row.cells)))
    return first.startswith("#") and not too_narrow and not first[1:].isupper() and row.line > 1


def _typed_positions(rows: list[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates, judged away from titles and notes."""
    sample = (
        [row.cells for row in rows if any(map(is_value, row.cells[:50]))]
        if len(rows) < 400
        else [row.cells for row in rows[100 :: len(rows) // 200]]
    )
    positions = []
    for k in range(max(map(len, sample), default=0)):
        present = [cell for cells in sample if not is_missing(cell := cell_at(cells, k))]
        if sum(map(is_value, present)) > len(present) / 2:
            positions.append(k)
    return positions


def _is_data(cells: list[str], typed: list[int]) -> bool:
    chosen = [cell_at(cells, k) for k in typed]
    if len(cells) == 1 and len(typed) > 1:
        return False  # A year or a date on a title line.
    plausible = all(is_value(cell) or is_missing(cell) for cell in chosen)
    return plausible and (any(map(is_value, chosen)) or (len(typed) == 1 and any(chosen)))


def _without_notes(body: list[Row], typed: list[int]) -> list[Row]:
    """Drop a source line or a total under the table, which has words where the time belongs."""
    end = len(body)
    while end > 1 and header_key(cell_at(body[end - 1].cells, 0)).rstrip(":") in _TOTALS:
        end -= 1
    while len(typed) > 1 and end > 1:
        lead = cell_at(body[end - 1].cells, typed[0])
        label = "" if is_missing(lead) else lead
        if is_value(label) or (not label and any(map(is_value, body[end - 1].cells))):
            break
        end -= 1
    if notes := [row for row in body[end:] if any(map(is_value, row.cells))]:
        warn(f"Line {notes[0].line} ({notes[0].cells[0]!r}) was taken for a note and left out.")
    return body[:end]
