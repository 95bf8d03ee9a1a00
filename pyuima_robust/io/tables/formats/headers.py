"""Tell which row is a table's header, and what it calls each column."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from pyuima_robust.errors import listed, warn
from pyuima_robust.io.cells import header_key, is_date, is_value
from pyuima_robust.io.tables.formats.text_files import Row
from pyuima_robust.io.tables.vocabulary import is_time_header
from pyuima_robust.objects.doubt import Doubt

# By position, the columns that hold mostly values, and whether those are dates.
Typed = dict[int, bool]


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def suits(cell: str, dated: bool) -> bool:
    """Whether the cell could be one of its column's values. Above numbers, Dec25 is a name."""
    return is_value(cell) and (dated or not is_date(cell))


def header_row(
    above: list[Row], typed: Typed, wanted: Sequence[str], widest: int | None
) -> Row | None:
    """The row ``above`` the data that is most like a header, or None if they are only titles.

    Where spaces part the cells, ``widest`` is the number in a row of data. A row with many more
    is prose, and its further words count for nothing.
    """
    asked = {header_key(name) for name in wanted}
    # A preamble may list settings with their values, and the header stands below those.
    settings_end = max((row.line for row in above if any(map(is_value, row.cells))), default=0)

    def has_date(row: Row) -> bool:
        return any(is_date(cell_at(row.cells, k)) for k, dated in typed.items() if dated)

    def merit(row: Row) -> tuple[int, ...]:
        """The signs of a header, with the surest first."""
        keys = {header_key(cell) for cell in row.cells}
        cells = {k: cell_at(row.cells, k) for k in typed}
        words = {cell for k, cell in cells.items() if cell and not suits(cell, typed[k])}
        # The column of dates often has no name.
        unnamed = bool(words) and cells.get(0) == ""
        no_prose = widest is None or len(row.cells) <= widest + 2
        return (
            len(asked & keys),
            not has_date(row),
            len(words) + unnamed,
            is_time_header(row.cells[0]) and no_prose,
            row.line > settings_end,
            any(map(is_time_header, row.cells)) and no_prose,
            sum(map(bool, row.cells[1:widest])),
            row.line,
        )

    best = max(above, key=merit, default=None)
    if best is None or len(typed) == 1:
        return best
    is_title = len(best.cells) < len(typed) - 1 or (len(best.cells) == 1 and " " in best.cells[0])
    if has_date(best):
        raise Doubt(
            f"Line {best.line} is neither a header nor a row of numbers: {best.cells}. "
            f"Correct it, or pass over it with skip={best.line} (--skip).",
            skip=best.line,
        )
    return None if is_title else best


def is_header_of_numbers(rows: list[Row], wanted: Sequence[str]) -> bool:
    """Whether the first row is a header, though it holds only numbers.

    pandas calls unnamed columns 0, 1, ..., and a header may be a year or a numeric ticker.
    """
    cells = rows[0].cells
    if cells[:2] == ["", "0"] or (wanted and set(wanted) <= set(cells)):
        return True
    if any(re.fullmatch(r"V\d+", name) for name in wanted):
        return False
    if len(rows) > 1 and _counts_up(cells) and not _counts_up(rows[1].cells):
        return True
    if len(rows) < 10:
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


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells rise by even steps, as years do across a table."""
    steps = pd.to_numeric(pd.Series(list(filter(is_value, cells))), errors="coerce").diff()[1:]
    return len(steps) > 4 and steps.min() > 0 and steps.max() - steps.min() < 1e-6 * steps.min()


def column_names(
    header: Row | None, above: list[Row], body: list[Row], separator: str | None
) -> list[str]:
    """A name for each column of the ``body``. With no header they are V1, V2, ..., as in R."""
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if header and header.cells[0] == "#" and separator == " " and len(header.cells) != width + 1:
        # A comment whose words do not match the columns, unless the # stands over row numbers.
        header = header if cell_at(body[0].cells, 0) in ("0", "1") else None
    names = _names(header, above) if header else [f"V{k + 1}" for k in range(width)]
    if header and separator == " ":
        names = _spaced_names(names, max(len(row.cells) for row in body), body[0].line - 1)
    if all(len(row.cells) == len(names) + 1 and _opens_with_stamp(row) for row in body):
        names = [names[0], "time of day", *names[1:]]
    elif _has_unnamed_first_column(names, body):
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


def _spaced_names(names: list[str], width: int, lines_above: int) -> list[str]:
    """Between spaces, a word too many would shift every name after it."""
    names = names[1:] if names[0] == "#" and len(names) > width else names
    if len(names) > width:  # A unit in brackets belongs to the name before it.
        names = re.sub(r"\t[(\[][^()\[\]]*[)\]]", _untabbed, "\t".join(names)).split("\t")
    if len(names) > width:
        raise Doubt(
            f"The header has {len(names)} words, {listed(names)}, but the rows have {width} cell(s). "
            "Put names that hold spaces in quotation marks, or pass over the line with skip= (--skip).",
            skip=lines_above,
        )
    return names


def _untabbed(match: re.Match[str]) -> str:
    return match[0].replace("\t", " ")


def _opens_with_stamp(row: Row) -> bool:
    """Whether the row opens with a date and a time of day, which one name may cover."""
    return is_date(row.cells[0]) and re.match(r"\d\d?:\d\d", row.cells[1]) is not None


def _has_unnamed_first_column(names: list[str], body: list[Row]) -> bool:
    """A cell too many on every row may instead be a number split at its thousands comma."""
    one_more = all(len(row.cells) == len(names) + 1 for row in body)
    if not one_more or not any(row.cells[-1] for row in body):
        return False
    return not (is_date(body[0].cells[0]) and is_time_header(names[0]))
