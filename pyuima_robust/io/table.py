"""Rows of cells to named columns: find the header among titles, blank rows and notes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import header_key, is_date, is_missing, is_value
from pyuima_robust.io.text_files import Row

TIME_HEADERS = frozenset(
    {"t", "time", "times", "date", "dates", "datetime", "timestamp", "day", "year", "month"}
    | {"period", "datum", "zeit", "fecha", "observationdate", "tradedate"}
)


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
        return cls([str(name) for name in frame.columns], [_typed(c) for _, c in frame.items()])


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
    if first == 0 and rows[0].cells[:2] == ["", "0"]:
        first = 1  # pandas' header for a series without a name.
    header = _header(rows[:first], typed, wanted)

    body = rows[first:]
    if header:
        # A faulty first row is data too. Further header rows, such as units, hold no value.
        early = [row for row in rows[:first] if row.line > header.line]
        body = [row for row in early if len(typed) == 1 or any(map(is_value, row.cells))] + body
        body = [row for row in body if row.cells != header.cells]
    body = _without_notes(body, typed)
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    names = header.cells if header else [f"V{k + 1}" for k in range(width)]
    if _has_unnamed_first_column(names, body):
        names = ["", *names]  # R's write.table gives its row names no header.
    for row in body:
        if any(row.cells[len(names) :]):
            raise YuimaError(
                f"Line {row.line} has {len(row.cells)} cells but the table has {len(names)} "
                "column(s). Put numbers that hold the separator in quotation marks."
            )
    lines = pd.Index([row.line for row in body])
    columns = [
        pd.Series([_cell(row.cells, k) for row in body], lines, object) for k in range(len(names))
    ]
    return Table(names, columns, separator)


def _has_unnamed_first_column(names: list[str], body: list[Row]) -> bool:
    """A cell too many on every row may instead be a number split at its thousands comma."""
    one_more = all(len(row.cells) == len(names) + 1 for row in body)
    if not one_more or not any(row.cells[-1] for row in body):
        return False
    return not (is_date(body[0].cells[0]) and header_key(names[0]) in TIME_HEADERS)


def _cell(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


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
    first = _cell(row.cells, 0)
    return first.startswith("#") and first != "#" and not first[1:].isupper() and row.line > 1


def _typed_positions(rows: list[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates, judged away from titles and notes."""
    sample = (
        [row.cells for row in rows if any(map(is_value, row.cells[:50]))]
        if len(rows) < 400
        else [row.cells for row in rows[100 :: len(rows) // 200]]
    )
    positions = []
    for k in range(max(map(len, sample), default=0)):
        present = [cell for cells in sample if not is_missing(cell := _cell(cells, k))]
        if sum(map(is_value, present)) > len(present) / 2:
            positions.append(k)
    return positions


def _is_data(cells: list[str], typed: list[int]) -> bool:
    chosen = [_cell(cells, k) for k in typed]
    if len(cells) == 1 and len(typed) > 1:
        return False  # A year or a date on a title line.
    plausible = all(is_value(cell) or is_missing(cell) for cell in chosen)
    return plausible and (any(map(is_value, chosen)) or (len(typed) == 1 and any(chosen)))


def _header(above: list[Row], typed: list[int], wanted: Sequence[str]) -> Row | None:
    asked = {header_key(name) for name in wanted}

    def merit(row: Row) -> tuple[int, bool, int, bool, int]:
        keys = {header_key(cell) for cell in row.cells}
        cells = [_cell(row.cells, k) for k in typed]
        words = sum(bool(cell) and not is_value(cell) for cell in cells)
        return (
            len(asked & keys),
            not any(map(is_date, cells)),
            words,
            bool(keys & TIME_HEADERS),
            row.line,
        )

    best = max(above, key=merit, default=None)
    if best is None or len(typed) == 1:
        return best
    is_title = len(best.cells) < len(typed) - 1 or (len(best.cells) == 1 and " " in best.cells[0])
    if any(is_date(_cell(best.cells, k)) for k in typed):
        raise YuimaError(
            f"Line {best.line} is neither a header nor a row of numbers: {best.cells}."
        )
    return None if is_title else best


def _without_notes(body: list[Row], typed: list[int]) -> list[Row]:
    """Drop a source line or a total under the table, which has words where the time belongs."""
    end = len(body)
    while len(typed) > 1 and end > 1:
        lead = _cell(body[end - 1].cells, typed[0])
        label = "" if is_missing(lead) else lead
        if is_value(label) or (not label and any(map(is_value, body[end - 1].cells))):
            break
        end -= 1
    if notes := [row for row in body[end:] if any(map(is_value, row.cells))]:
        warn(f"Line {notes[0].line} ({notes[0].cells[0]!r}) was taken for a note and left out.")
    return body[:end]
