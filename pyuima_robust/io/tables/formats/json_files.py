"""The table in a JSON document, at any depth, or in one record a line."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import header_key, is_value
from pyuima_robust.io.choice import chosen_table

_START = rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(\{\s*"|\[\s*[\[{]|\[\s*-?[\d.]+\s*,)'


def is_json(start: bytes) -> bool:
    """In UTF-8 or UTF-16."""
    return re.match(_START, start.replace(b"\0", b"")) is not None


def json_frame(stream: IO[bytes], path: object, wanted: Sequence[str], table: Any) -> pd.DataFrame:
    content = stream.read()
    try:
        text = content.decode(json.detect_encoding(content))
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        found = dict(_tables(document, ""))
    except (ValueError, OverflowError, RecursionError) as error:
        raise YuimaError(f"{path} is damaged: it is not valid JSON ({error}).") from None
    if not found:
        raise YuimaError(f"{path} is JSON, but holds no list of records or of numbers.")
    longest = max(map(len, found.values()))  # Lists of settings and notes are short.
    likely = [name for name in found if len(found[name]) > longest / 10]
    name = chosen_table(
        list(found), likely, wanted, table, lambda n: set(map(header_key, found[n]))
    )
    return found[name]


def _tables(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if (frame := _as_frame(value, name)) is not None:
        if frame.iloc[:100].map(lambda cell: is_value(str(cell))).any(axis=None):
            yield name, frame.rename(columns=str).infer_objects()
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _tables(item, f"{name}${key}" if name else str(key))


def _as_frame(value: Any, name: str) -> pd.DataFrame | None:
    """Records or rows in a list, records keyed by their times, or columns keyed by their names."""
    if not isinstance(value, dict | list) or not value:
        return None
    items = list(value.values()) if isinstance(value, dict) else value
    if isinstance(value, dict) and not all(map(is_value, value)):
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            with suppress(ValueError, TypeError):  # The words may mean something else.
                return _split_frame(value)
        return _frame_of_columns(value)
    if len(items) < 3 or _holds_a_series(items[0]):
        return None
    if all(isinstance(item, dict) for item in items):
        frame = pd.json_normalize(items)
    elif all(isinstance(item, list) for item in items):
        frame = pd.DataFrame([{f"V{k}": cell for k, cell in enumerate(row, 1)} for row in items])
    else:
        frame = pd.DataFrame({name.rpartition("$")[2] or "V1": items})
    return frame.set_axis(list(value)) if isinstance(value, dict) else frame


def _frame_of_columns(items: dict[str, Any]) -> pd.DataFrame | None:
    """A frame if each item is one column, and they all have the same rows."""
    columns = {}
    for name, item in items.items():
        if (frame := _as_frame(item, name)) is None or frame.shape[1] != 1:
            return None
        columns[name] = frame.iloc[:, 0]
    alike = len({tuple(column.index) for column in columns.values()}) == 1
    return pd.DataFrame(columns) if alike else None


def _split_frame(parts: dict[str, Any]) -> pd.DataFrame:
    """What pandas writes with ``orient="split"``."""
    frame = pd.DataFrame(np.array(parts["data"], object), parts.get("index"), parts["columns"])
    if frame.index.dtype.kind == "i" and not frame.index.equals(pd.RangeIndex(len(frame))):
        # They may be Unix times. As text they are kept, like the keys of pandas' other forms.
        frame.index = frame.index.map(str)
    return frame


def _holds_a_series(record: Any) -> bool:
    """Whether a long list lies anywhere within it, so that the tables lie deeper."""
    if not isinstance(record, dict | list):
        return False
    cells = record.values() if isinstance(record, dict) else record
    return any(_holds_a_series(c) or (isinstance(c, list) and len(c) > 9) for c in cells)
