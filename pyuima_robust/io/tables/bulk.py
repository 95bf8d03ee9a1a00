"""Hand a block of text to pandas, and take its answer only if every line is a plain row of data."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import MISSING
from pyuima_robust.io.tables.headers import cell_at
from pyuima_robust.io.tables.layout import Layout
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import Columns, Plan, converted
from pyuima_robust.io.tables.text_files import WHOLE_LINE

_LONGEST_STAMP = 48
_MARKS = {spell(mark) for mark in MISSING for spell in (str.lower, str.upper)} | {"NaN", "None"}
# Before 3.1, pandas' default can be off in the last bit.
_EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def count_of(byte: str, block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(byte)))


def _all_as_wide(block: bytes, separator: str, width: int) -> bool:
    text = np.frombuffer(block, np.uint8)
    ends = text.take(np.flatnonzero((text == ord(separator)) | (text == 10))) == 10
    return len(ends) == width * np.count_nonzero(ends) and bool(ends[width - 1 :: width].all())


def plain_rows(block: bytes, lines: range, layout: Layout, plan: Plan) -> Columns | None:
    """The planned columns, or None if any of the ``lines`` needs a closer look."""
    if b"\0" in block or (b"#" in block and re.search(rb'(?m)^[ "]*#(?!N/A)', block)):
        return None
    for quick in (True, False):  # The second for "$1,200.50", and for stamps of uneven width.
        try:
            return _read(block, lines, layout, plan, quick)
        except (YuimaError, pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
        except (ValueError, TypeError):
            continue
    return None


def _read(block: bytes, lines: range, layout: Layout, plan: Plan, quick: bool) -> Columns | None:
    separator, width = layout.separator or WHOLE_LINE, len(layout.names)
    # pandas overlooks a cell too many when it reads only some columns. So the cells are counted,
    # and where quotes or padding spoil the count, all are read, with a spare column for any excess.
    counted = separator != " " and _all_as_wide(block, separator, width)
    room = {
        k: len(cell_at(layout.first.cells, k)) + 2 if quick else _LONGEST_STAMP for k in plan.stamps
    }
    kinds: dict[int, Any] = dict.fromkeys(range(width + 1), "S1") | dict.fromkeys(
        plan.labels, "category"
    )
    kinds |= {k: f"S{size}" for k, size in room.items()} | dict.fromkeys(
        plan.numbers, float if quick else "category"
    )
    frame = pd.read_csv(
        io.BytesIO(block),
        sep=r"\s+" if separator == " " else separator,
        names=range(width + (not counted)),
        usecols=plan.positions if counted else None,
        dtype=kinds,
        decimal=plan.decimal,
        na_values={k: [*_MARKS, *plan.na] for k in plan.numbers},
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        encoding_errors="replace",
        low_memory=False,
        **_EXACT,
    )
    if not frame.index.equals(pd.RangeIndex(len(lines))) or (
        not counted and any(frame[width].tolist())
    ):
        return None
    if not counted and any(frame[k].hasnans for k in plan.labels):  # A row that stops short.
        return None
    frame.index = pd.RangeIndex(lines.start, lines.stop)
    found = {
        k: converted(frame[k], k, layout.names[k], plan) for k in (*plan.numbers, *plan.labels)
    }
    # A title or a blank row would pass for a row with a missing value.
    empty = rb"(?m)^[%s \t\"]*\r?\n" % re.escape(separator.encode())
    if np.logical_and.reduce([np.isnan(np.asarray(found[k])) for k in plan.numbers]).any() and (
        not counted or re.search(empty, block)
    ):
        return None
    for k, size in room.items():
        texts = np.ascontiguousarray(frame[k].to_numpy(), f"S{size}")
        if texts.view(np.uint8)[size - 1 :: size].any():
            raise ValueError("A stamp was cut short.")
        found[k] = Stamps.of(texts, frame.index)
    return found
