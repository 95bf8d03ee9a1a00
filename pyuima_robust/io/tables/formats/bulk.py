"""Hand a block of text to pandas, and take its answer only if every line is a plain row of data."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import MISSING, tidy
from pyuima_robust.io.tables.formats.headers import cell_at
from pyuima_robust.io.tables.formats.layout import Layout
from pyuima_robust.io.tables.formats.text_files import WHOLE_LINE
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import Columns, Plan, converted

_LONGEST_CELL = 128
_MARKS = {spell(mark) for mark in MISSING for spell in (str.lower, str.upper)} | {"NaN", "None"}
_COMMENT = re.compile(rb'(?m)^[ "]*(#(?!N/A)|%)')
_TRUTH = re.compile(rb"(?i)true|false")
# Before 3.1, pandas' default can be off in the last bit.
_EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def _all_as_wide(block: bytes, separator: str, width: int) -> bool:
    """Whether every line of the block has ``width`` cells."""
    if separator == " ":
        return False
    text = np.frombuffer(block, np.uint8)
    cell_ends = text.take(np.flatnonzero((text == ord(separator)) | (text == ord("\n"))))
    ends_line = cell_ends == ord("\n")
    lines = np.count_nonzero(ends_line)
    return len(cell_ends) == width * lines and bool(ends_line[width - 1 :: width].all())


def plain_rows(block: bytes, lines: range, layout: Layout, plan: Plan) -> Columns | None:
    """The planned columns, or None if any of the ``lines`` needs a closer look."""
    if b"\0" in block or ((b"#" in block or b"%" in block) and _COMMENT.search(block)):
        return None
    for quick in (True, False):
        try:
            return _read(block, lines, layout, plan, quick)
        except (YuimaError, pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
        except (ValueError, TypeError):
            continue
    return None


def _read(block: bytes, lines: range, layout: Layout, plan: Plan, quick: bool) -> Columns | None:
    """If ``quick``, pandas reads the numbers, and other cells get about the first row's room.

    A ValueError asks for the slower way, which copes with "$1,200.50" and with longer cells.
    """
    separator, width = layout.separator or WHOLE_LINE, len(layout.names)
    # Any other cell is taken as its bytes, since pandas would make 5930 of the label 005930.
    floats = plan.numbers if quick else ()
    room = {
        k: _room_for(cell_at(layout.first.cells, k)) if quick else _LONGEST_CELL
        for k in plan.positions
        if k not in floats
    }
    kinds: dict[int, Any] = dict.fromkeys(range(width + 1), "S1")
    kinds |= {k: f"S{size}" for k, size in room.items()} | dict.fromkeys(floats, float)
    # pandas overlooks a cell too many when it reads only some columns. So all are read, and a spare.
    frame = pd.read_csv(
        io.BytesIO(block),
        sep=r"\s+" if separator == " " else separator,
        names=range(width + 1),
        dtype=kinds,
        decimal=plan.decimal,
        na_values={k: [*_MARKS, *plan.na] for k in floats},
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        encoding_errors="replace",
        low_memory=False,
        **_EXACT,
    )
    excess = _as_bytes(frame[width], 1).view(np.uint8).any()
    if excess or not frame.index.equals(pd.RangeIndex(len(lines))):
        return None
    frame.index = pd.RangeIndex(lines.start, lines.stop)
    found: Columns = {k: frame[k] for k in floats}
    # pandas makes 1 and 0 of a column of True and False.
    if any(frame[k].iloc[:32].isin([0, 1]).any() for k in floats) and _TRUTH.search(block):
        raise ValueError("The numbers may have been words.")
    for k, size in room.items():
        texts = _as_bytes(frame[k], size)
        if texts.view(np.uint8)[size - 1 :: size].any():
            raise ValueError("A cell was cut short.")
        if k in plan.stamps:
            found[k] = Stamps.of(texts, frame.index)
        else:
            found[k] = converted(_cells(texts, frame.index), k, layout.names[k], plan)
    # A title or a blank row would pass for a row with a missing value.
    empty = rb"(?m)^[%s \t\"]*\r?\n" % re.escape(separator.encode())
    all_missing = np.logical_and.reduce([np.isnan(np.asarray(found[k])) for k in plan.numbers])
    if all_missing.any() and (not _all_as_wide(block, separator, width) or re.search(empty, block)):
        return None
    return found


def _room_for(cell: str) -> int:
    """Its length in bytes with some to spare, rounded up to whole words of 8 bytes."""
    return (len(cell.encode()) + 2) // 8 * 8 + 8


def _as_bytes(column: pd.Series, size: int) -> Any:
    return np.ascontiguousarray(column.to_numpy(), f"S{size}")


def _cells(texts: Any, lines: pd.Index) -> pd.Series:
    """The bytes as the text that reading row by row would give.

    Only the distinct cells are decoded. They are found by comparing 8 bytes at a time.
    """
    codes = np.zeros(len(texts), np.intp)
    for word in texts.view(np.uint64).reshape(len(texts), -1).T:
        if (word != word[0]).any():
            inner, distinct = pd.factorize(word)
            codes = pd.factorize(codes * len(distinct) + inner)[0] if codes.any() else inner
    examples = np.empty(codes.max() + 1, np.intp)
    examples[codes] = np.arange(len(codes))
    cells = [tidy(cell.decode(errors="replace")) for cell in texts[examples].tolist()]
    merged, categories = pd.factorize(np.array(cells, object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], pd.Index(categories, object)), lines)
