"""Tell which row is a table's header, and what it calls each column."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.io.cells import header_key, is_date, is_value
from pyuima_robust.io.tables.text_files import Row

_TIME_HEADERS = frozenset(
    {"t", "time", "times", "date", "dates", "datetime", "timestamp", "day", "year", "month"}
    | {"period", "seconds", "secs", "datum", "zeit", "fecha"}
    | {"observationdate", "tradedate", "caldt"}
)
_TIME_UNIT = re.compile(
    r"[(\[]([mµun]?s|sec\w*|min\w*|h|hours?|d|days?|y|years?|utc|gmt)[)\]]", re.I
)


def is_time_header(name: str) -> bool:
    """With or without a unit, as in "Time (s)"."""
    return header_key(_TIME_UNIT.sub("", name)) in _TIME_HEADERS


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def header_row(above: list[Row], typed: list[int], wanted: Sequence[str]) -> Row | None:
    asked = {header_key(name) for name in wanted}

    def merit(row: Row) -> tuple[int, bool, int, bool, int, int]:
        keys = {header_key(cell) for cell in row.cells}
        cells = [cell_at(row.cells, k) for k in typed]
        words = {cell for cell in cells if cell and not is_value(cell)}
        # The column of dates often has no name.
        unnamed = bool(words) and typed[0] == 0 and not cells[0]
        return (
            len(asked & keys),
            not any(map(is_date, cells)),
            len(words) + unnamed,
            any(map(is_time_header, row.cells)),
            sum(map(bool, row.cells[1:])),
            row.line,
        )

    best = max(above, key=merit, default=None)
    if best is None or len(typed) == 1:
        return best
    is_title = len(best.cells) < len(typed) - 1 or (len(best.cells) == 1 and " " in best.cells[0])
    if any(is_date(cell_at(best.cells, k)) for k in typed):
        raise YuimaError(
            f"Line {best.line} is neither a header nor a row of numbers: {best.cells}. "
            f"Correct it, or pass over it with skip={best.line} (--skip)."
        )
    return None if is_title else best


def is_header_of_numbers(rows: list[Row], wanted: Sequence[str]) -> bool:
    """pandas calls unnamed columns 0, 1, ..., and a header may be a year or a numeric ticker."""
    cells = rows[0].cells
    if cells[:2] == ["", "0"] or (wanted and set(wanted) <= set(cells)):
        return True
    if len(rows) < 10 or any(re.fullmatch(r"V\d+", name) for name in wanted):
        return False
    if not all(cell.isdecimal() or not cell for cell in cells):
        return False
    for k in range(len(cells)):
        numbers = pd.to_numeric(pd.Series([cell_at(row.cells, k) for row in rows]), errors="coerce")
        moves = numbers.diff().abs()
        if moves[1] > 10 * moves[2:].max() and (numbers[1:] % 1 > 0).any():
            warn(f"Line {rows[0].line}, {cells}, is far from the rest and was taken for a header.")
            return True
    return False


def column_names(
    header: Row | None, above: list[Row], body: list[Row], separator: str | None
) -> list[str]:
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    names = _names(header, above) if header else [f"V{k + 1}" for k in range(width)]
    if separator == " ":
        names = _spaced_names(names, max(len(row.cells) for row in body))
    if _has_unnamed_first_column(names, body):
        names = ["", *names]  # R's write.table gives its row names no header.
    return names


def _names(header: Row, above: list[Row]) -> list[str]:
    """Under several header rows, pandas names its index on a row of its own."""
    last, names = above[-1], header.cells
    if last.line > header.line and is_time_header(last.cells[0]) and not any(last.cells[1:]):
        names = [last.cells[0], *header.cells[1:]]
        if len(set(names)) < len(names):  # Such as Close and Open, each for several tickers.
            levels = [row.cells[1:] for row in above[:-1] if len(row.cells) == len(names)]
            names = [names[0], *map(" ".join, zip(*levels, strict=True))]
    return names


def _spaced_names(names: list[str], width: int) -> list[str]:
    """Between spaces, a word too many would shift every name after it."""
    names = names[1:] if names[0] == "#" and len(names) > width else names
    if len(names) > width:
        raise YuimaError(
            f"The header has {len(names)} words, {listed(names)}, but the rows have {width} cell(s). "
            "Put names that hold spaces in quotation marks, or pass over the line with skip= (--skip)."
        )
    return names


def _has_unnamed_first_column(names: list[str], body: list[Row]) -> bool:
    """A cell too many on every row may instead be a number split at its thousands comma."""
    one_more = all(len(row.cells) == len(names) + 1 for row in body)
    if not one_more or not any(row.cells[-1] for row in body):
        return False
    return not (is_date(body[0].cells[0]) and is_time_header(names[0]))
