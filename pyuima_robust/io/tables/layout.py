"""Find the table among titles, blank rows, notes and further tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import pandas as pd

from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import header_key, is_date, is_missing, is_value
from pyuima_robust.io.tables.headers import (
    cell_at,
    column_names,
    header_row,
    is_header_of_numbers,
    is_time_header,
)
from pyuima_robust.io.tables.text_files import Row

_TOTALS = frozenset({"total", "totals", "sum", "average", "mean", "grandtotal"})


class AnotherTable(Exception):
    """A further table begins at ``line``."""

    def __init__(self, line: int) -> None:
        self.line = line


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        typed: The columns that hold mostly numbers or dates.
        first: The first row of data.
        title: The last line of words above the header, or else the header.
        separator: None in a workbook.
    """

    names: list[str]
    typed: list[int]
    header: Row | None
    first: Row
    title: str
    separator: str | None

    @classmethod
    def of(
        cls, head: list[Row], others: list[Row], wanted: Sequence[str], separator: str | None
    ) -> "Layout":
        """From the first rows and some from further down. The names ``wanted`` settle the header."""
        rows = _meaningful(head, separator)
        typed = _typed_positions(_first_table(rows) + others)
        first = next((k for k, row in enumerate(rows) if _is_data(row.cells, typed)), len(rows))
        if not typed or first == len(rows):
            raise YuimaError(
                "The file has no rows of numbers. If it has a long preamble, give skip= (--skip)."
            )
        if first == 0 and is_header_of_numbers(rows, wanted):
            first = 1
        above = rows[:first]
        header = header_row(above, typed, wanted)
        early = [row for row in above if header and row.line > header.line]
        described = len(early) > 1 and is_date(cell_at(rows[first].cells, 0))
        # A faulty first row is data too. Units hold no value, and metadata begin with a word.
        faulty = [
            row
            for row in early
            if (len(typed) == 1 or any(map(is_value, row.cells)))
            and not (described and not row.cells[0][:1].isdigit())
        ]
        body = [row for row in _first_table(rows[first:]) if _is_data(row.cells, typed)] or rows[
            -1:
        ]
        names = column_names(header, above, body, separator)
        titles = [row for row in above if header is None or row.line < header.line] or above
        title = " ".join(titles[-1].cells).strip() if titles else "no title"
        return cls(names, typed, header, [*faulty, *body][0], title, separator)

    def body(self, rows: list[Row], last: bool) -> list[Row]:
        """The data among some neighbouring rows, which may be the ``last`` of the file."""
        rows = [row for row in rows if row.line >= self.first.line]
        self._require_one_table(rows, last)
        header = self.header.cells if self.header else None
        rows = [row for row in _meaningful(rows, self.separator) if row.cells != header]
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
            if not any(map(is_value, row.cells)) or (
                between and len(row.cells) == 1 < len(self.typed)
            ):
                between.append(row)
                continue
            if between and self._parts_tables(between, row):
                raise AnotherTable(next(row.line for row in between if _has_words(row)))
            between = []
        if not last and self._parts_tables(between, None):
            raise AnotherTable(next(row.line for row in between if _has_words(row)))

    def _parts_tables(self, between: list[Row], following: Row | None) -> bool:
        words = [row for row in between if _has_words(row) and not _is_comment(row)]
        if not words:
            return False
        if self.header and all(row.cells == self.header.cells for row in words):
            lead = self.typed[0]
            restarts = following and cell_at(following.cells, lead) == cell_at(
                self.first.cells, lead
            )
            return bool(restarts) and len(self.typed) > 1
        names = sum(not is_missing(cell_at(words[-1].cells, k)) for k in self.typed)
        return len(between) > 1 or names > 1


def _has_words(row: Row) -> bool:
    return not all(is_missing(cell) or set(cell) == {"#"} for cell in row.cells)


def _first_table(rows: list[Row]) -> list[Row]:
    """The rows down to the first words that follow several rows of values."""
    valued = [sum(map(is_value, row.cells[:50])) > 0 for row in rows]
    start = next((k for k in range(len(rows)) if all(valued[k : k + 10])), 0)
    length = len(
        list(takewhile(lambda k: valued[k] or not _has_words(rows[k]), range(start, len(rows))))
    )
    return rows[: start + length] if length >= 10 else rows


def _meaningful(rows: list[Row], separator: str | None) -> list[Row]:
    """Drop comments and blank rows, but for those within a lone column."""
    # NumPy writes its header as a comment. Between spaces, only a lone comment can be one.
    lone = separator != " " or not any(_is_comment(row) for row in rows[1:2])
    rows = [row for row in rows if not _is_comment(row) or (row.line == 1 and lone)]
    filled = [row for row in rows if any(row.cells)]
    if not filled or sum(len(row.cells) > 1 for row in filled) > len(filled) / 2:
        return filled
    first = next((row.line for row in filled if is_value(row.cells[0])), rows[-1].line)
    return [row for row in rows if any(row.cells) or row.line > first]


def _is_comment(row: Row) -> bool:
    """Not so a spreadsheet's #### for a date, a header such as #RIC, or # over row numbers."""
    first, second = cell_at(row.cells, 0), cell_at(row.cells, 1)
    if first == "#":
        return not is_time_header(second)
    too_narrow = set(first) == {"#"} and any(map(is_value, row.cells))
    return first.startswith("#") and not too_narrow and not first[1:].isupper()


def _typed_positions(rows: list[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates, judged away from titles and notes."""
    sample = [
        row.cells for row in rows[:: len(rows) // 400 + 1] if any(map(is_value, row.cells[:50]))
    ]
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
