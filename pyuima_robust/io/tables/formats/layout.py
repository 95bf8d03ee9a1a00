"""Find the table among titles, blank rows, notes and further tables."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import pandas as pd

from pyuima_robust.errors import YuimaError, collected_warnings, warn
from pyuima_robust.io.cells import header_key, is_date, is_missing, is_value
from pyuima_robust.io.tables.formats.headers import (
    Typed,
    cell_at,
    column_names,
    header_row,
    is_header_of_numbers,
    suits,
)
from pyuima_robust.io.tables.formats.text_files import Row
from pyuima_robust.io.tables.table import Columns, Plan, Table, converted
from pyuima_robust.io.tables.vocabulary import is_time_header

_TOTALS = frozenset({"total", "totals", "sum", "average", "mean", "grandtotal"})


class AnotherTable(Exception):
    """A further table begins at ``line``."""

    def __init__(self, line: int) -> None:
        self.line = line


@dataclass(frozen=True)
class Layout:
    """Where a table's data begin, and what its columns are called.

    Attributes:
        typed: The columns that hold mostly numbers or dates.
        above: The rows above the data, which each page may repeat.
        first: The first row of data.
        title: The last line of words above the header, or else the header.
        separator: None in a workbook.
    """

    names: list[str]
    typed: list[int]
    header: Row | None
    above: list[list[str]]
    first: Row
    title: str
    separator: str | None

    @classmethod
    def of(
        cls, head: list[Row], others: list[Row], wanted: Sequence[str], separator: str | None
    ) -> "Layout":
        """Judge it from the first rows, and ``others`` from further down.

        A row that holds the names ``wanted`` is the header.
        """
        rows = _meaningful(head, separator)
        typed = _typed_positions(_first_table(rows, separator) + others, separator)
        first = next((k for k, row in enumerate(rows) if _is_data(row.cells, typed)), len(rows))
        if not typed or first == len(rows):
            raise YuimaError(
                "The file has no rows of numbers. If it has a long preamble, give skip= (--skip)."
            )
        if first == 0 and is_header_of_numbers(rows, wanted):
            first = 1
        above = [row for row in rows[:first] if row.cells]
        widest = len(rows[first].cells) if separator == " " else None
        header = header_row(above, typed, wanted, widest)
        # Rows between the header and the first good row are data with a fault, and must be told of.
        # Not so units, which hold no value, or notes above dated rows, which begin with a word.
        between = [row for row in above if header and row.line > header.line]
        has_notes = len(between) > 1 and is_date(cell_at(rows[first].cells, 0))
        faulty = [
            row
            for row in between
            if (len(typed) == 1 or _has_values(row, separator))
            and not (has_notes and not row.cells[0][:1].isdigit())
        ]
        in_table = _first_table(rows[first:], separator)
        body = [row for row in in_table if _is_data(row.cells, typed)] or rows[-1:]
        names = column_names(header, above, body, separator)
        titles = [row for row in above if header is None or row.line < header.line] or above
        title = " ".join(titles[-1].cells).strip() if titles else "no title"
        start = [*faulty, *body][0]
        heading = [row.cells for row in above if row.line < start.line and _has_words(row)]
        within = [k for k in typed if k < len(names)] or [0]
        return cls(names, within, header, heading, start, title, separator)

    def body(self, rows: list[Row], last: bool) -> list[Row]:
        """The data among some neighbouring rows, which may be the ``last`` of the file."""
        rows = [row for row in rows if row.line >= self.first.line]
        self._require_one_table(rows, last)
        rows = [row for row in _meaningful(rows, self.separator) if not self._is_heading(row)]
        if len(self.names) == 1:
            rows = self._without_blanks(rows)
        if last:
            rows = _without_notes(rows, self.typed)
        for row in rows:
            if any(row.cells[len(self.names) :]):
                raise YuimaError(
                    f"Line {row.line} has {len(row.cells)} cells but the table has {len(self.names)} "
                    "column(s). Put numbers that hold the separator in quotation marks."
                )
        return rows

    def column(self, rows: list[Row], position: int) -> pd.Series:
        return pd.Series(
            [cell_at(row.cells, position) for row in rows], [row.line for row in rows], object
        )

    def load(self, rows: list[Row], last: bool, plan: Plan) -> Columns:
        body = self.body(rows, last)
        return {k: converted(self.column(body, k), k, self.names[k], plan) for k in plan.positions}

    def table(self, head: list[Row], others: list[Row], load: Callable[[Plan], Columns]) -> Table:
        """The Table, whose sample is the first rows and the ``others`` from further down."""
        with collected_warnings():  # Loading will give them.
            try:
                body = self.body(head, last=True)
            except AnotherTable as found:
                body = self.body([row for row in head if row.line < found.line], last=True)
                others = []
        sample = body + [row for row in others if any(map(is_value, row.cells))]
        columns = [self.column(sample, k) for k in range(len(self.names))]
        return Table(self.names, columns, load, self.separator, len(body))

    def _is_heading(self, row: Row) -> bool:
        return row.cells in self.above[-5:] or (
            self.header is not None and row.cells == self.header.cells
        )

    def _without_blanks(self, rows: list[Row]) -> list[Row]:
        """In a lone column, a quoted empty cell is a missing value, and a blank line is not."""
        last = max((row.line for row in rows if any(row.cells)), default=0)
        rows = [row for row in rows if row.line <= last]
        kept = [row for row in rows if any(row.cells) or (row.cells and self.separator)]
        if 0 < (blank := len(rows) - len(kept)) < len(kept) - 1:
            warn(
                f"{blank} blank row(s) within the file's one column were passed over. "
                "If they stand for missing values, write NA in them."
            )
        return kept

    def _require_one_table(self, rows: list[Row], last: bool) -> None:
        """Words between rows of data begin a table, unless they only repeat the header on a new page."""
        between: list[Row] = []
        for row in rows:
            if not _has_values(row, self.separator) or (
                between and len(row.cells) == 1 < len(self.typed)
            ):
                between.append(row)
                continue
            if between and self._begins_a_table(between, row):
                raise AnotherTable(_first_words(between))
            between = []
        if not last and self._begins_a_table(between, None):
            raise AnotherTable(_first_words(between))

    def _begins_a_table(self, between: list[Row], following: Row | None) -> bool:
        """Whether the rows ``between`` two rows of data are the heading of another table."""
        words = [row for row in between if _has_words(row) and not _is_comment(row)]
        if not words:
            return False
        if self.header and all(map(self._is_heading, words)):
            # The header stands again, as on a new page. It is a new table if the times start again.
            if following is None or len(self.typed) == 1:
                return False
            lead = self.typed[0]
            return cell_at(following.cells, lead) == cell_at(self.first.cells, lead)
        names = sum(not is_missing(cell_at(words[-1].cells, k)) for k in self.typed)
        return len(between) > 1 or names > 1


def _first_words(rows: list[Row]) -> int:
    """The line of the first row that has words."""
    return next(row.line for row in rows if _has_words(row))


def _has_words(row: Row) -> bool:
    return not all(is_missing(cell) or set(cell) == {"#"} for cell in row.cells)


def _has_values(row: Row, separator: str | None) -> bool:
    """Whether the row holds a number or a date. The 2 of a heading "2. Snow depth" is none."""
    if separator == " " and len(row.cells) > 1 and re.fullmatch(r"\d+[.)]", row.cells[0]):
        return not row.cells[1].isalpha() or is_missing(row.cells[1])
    return any(map(is_value, row.cells))


def _first_table(rows: list[Row], separator: str | None) -> list[Row]:
    """The rows down to the first words that follow several rows of values."""
    valued = [_has_values(row, separator) for row in rows]
    start = next((k for k in range(len(rows)) if all(valued[k : k + 10])), 0)
    length = len(
        list(takewhile(lambda k: valued[k] or not _has_words(rows[k]), range(start, len(rows))))
    )
    return rows[: start + length] if length >= 10 else rows


def _meaningful(rows: list[Row], separator: str | None) -> list[Row]:
    """Drop comments and blank rows. Within a lone column the blank rows stay, as they may be gaps."""
    # NumPy writes its header as a comment. Between spaces, only a lone comment can be one.
    lone = separator != " " or not any(_is_comment(row) for row in rows[1:2])
    rows = [row for row in rows if not _is_comment(row) or (row.line == 1 and lone)]
    filled = [row for row in rows if any(row.cells)]
    if not filled or sum(len(row.cells) > 1 for row in filled) > len(filled) / 2:
        return filled
    first = next((row.line for row in filled if is_value(row.cells[0])), rows[-1].line)
    return [row for row in rows if any(row.cells) or row.line > first]


def _is_comment(row: Row) -> bool:
    """Whether the row opens with the # or % of a comment.

    A spreadsheet's #### for a date, a header such as #RIC, and a # over row numbers are none.
    """
    first, second = cell_at(row.cells, 0), cell_at(row.cells, 1)
    if first == "%" or first.startswith("% "):  # MATLAB's.
        return not any(map(is_time_header, row.cells[1:])) or first == "%"
    if first == "#":
        return not is_time_header(second)
    too_narrow = set(first) == {"#"} and any(map(is_value, row.cells))
    return first.startswith("#") and not too_narrow and not first[1:].isupper()


def _typed_positions(rows: list[Row], separator: str | None) -> Typed:
    """The columns that hold mostly numbers or dates, judged away from titles and notes."""
    sample = [row.cells for row in rows[:: len(rows) // 400 + 1] if _has_values(row, separator)]
    widths = sorted(map(len, sample)) or [0]
    positions = {}
    # Between spaces, a sentence has more cells than the table.
    for k in range(widths[len(widths) // 2 if separator == " " else -1]):
        present = [cell for cells in sample if not is_missing(cell := cell_at(cells, k))]
        if sum(map(is_value, present)) > len(present) / 2:
            below = present[len(present) // 2 :] if len(present) > 1 or len(sample) < 3 else []
            positions[k] = any(map(is_date, below))  # Not by a header such as Dec25.
    return positions


def _is_data(cells: list[str], typed: Typed) -> bool:
    chosen = [cell_at(cells, k) for k in typed]
    if len(cells) == 1 and len(typed) > 1:
        return False  # A year or a date on a title line.
    plausible = all(
        suits(cell, dated) or is_missing(cell)
        for cell, dated in zip(chosen, typed.values(), strict=True)
    )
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
