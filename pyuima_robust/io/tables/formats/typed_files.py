"""The files of other programs that pandas or pyarrow reads: Stata, SAS, Feather and JSON."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import pandas as pd

from pyuima_robust.errors import YuimaError, import_extra
from pyuima_robust.io.cells import header_key, is_value
from pyuima_robust.io.choice import chosen_table

_SAS_DATES = re.compile(rb"DATE|(YYMMDD|MMDDYY|DDMMYY)[A-Z]?|[EB]8601DA|MONYY")


def _stata(stream: IO[bytes]) -> pd.DataFrame:
    # Value labels would turn codes into text.
    return pd.read_stata(stream, convert_categoricals=False)


def _sas(stream: IO[bytes]) -> pd.DataFrame:
    return pd.read_sas(stream, format="sas7bdat", encoding="latin-1")


def _sas_transport(stream: IO[bytes]) -> pd.DataFrame:
    """pandas leaves its dates as days since 1960, and its zeros as 5.4e-79."""
    with pd.read_sas(stream, format="xport", encoding="latin-1", iterator=True) as reader:
        frame = reader.read().replace(16.0**-65, 0.0)
        for name, field in zip(frame.columns, reader.fields, strict=True):
            form = field["nform"].upper()
            if unit := "s" if form == b"DATETIME" else "D" if _SAS_DATES.fullmatch(form) else None:
                frame[name] = pd.to_datetime(frame[name], unit=unit, origin="1960-01-01")
    return frame


def _feather(stream: IO[bytes]) -> pd.DataFrame:
    feather = import_extra("pyarrow.feather", "parquet", "Reading Feather")
    return feather.read_table(stream).to_pandas(date_as_object=False)


# By format: how its files start, and its reader.
FORMATS: dict[str, tuple[bytes, Callable[[IO[bytes]], pd.DataFrame]]] = {
    "Stata": (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _stata),
    "SAS": (rb"\0{12}\xc2\xea\x81\x60", _sas),
    "SAS transport": (rb"HEADER RECORD\*{7}LIB", _sas_transport),
    "Feather": (rb"ARROW1|FEA1\0", _feather),
}
_JSON_START = rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(\{\s*"|\[\s*[\[{]|\[\s*-?[\d.]+\s*,)'


def is_json(start: bytes) -> bool:
    """In UTF-8 or UTF-16."""
    return re.match(_JSON_START, start.replace(b"\0", b"")) is not None


def typed_frame(stream: IO[bytes], kind: str, path: object) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "xport file may be corrupted")
            # A copy, since some readers close what they are given.
            return FORMATS[kind][1](io.BytesIO(stream.read()))
    except YuimaError:
        raise
    except Exception as error:  # Each reader has errors of its own.
        raise YuimaError(
            f"{path} is damaged, or no {kind} file that can be read ({error})."
        ) from None


def json_frame(stream: IO[bytes], path: object, wanted: Sequence[str], table: Any) -> pd.DataFrame:
    """The table in a JSON document, at any depth, or in one record a line."""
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
    except (ValueError, RecursionError) as error:
        raise YuimaError(f"{path} is damaged: it is not valid JSON ({error}).") from None
    if not found:
        raise YuimaError(f"{path} is JSON, but holds no list of records or of numbers.")
    # Lists of settings and notes are short.
    longest = max(map(len, found.values()))
    names = [name for name in found if table is not None or len(found[name]) > longest / 10]
    return found[
        chosen_table(names, wanted, table, lambda name: set(map(header_key, found[name].columns)))
    ]


def _tables(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if (frame := _as_frame(value, name)) is not None:
        yield name, frame.rename(columns=str).infer_objects()
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _tables(item, f"{name}${key}" if name else str(key))


def _as_frame(value: Any, name: str) -> pd.DataFrame | None:
    """Records or rows in a list, records keyed by their times, or columns keyed by their names."""
    if not isinstance(value, dict | list) or len(value) < 1:
        return None
    items = list(value.values()) if isinstance(value, dict) else value
    if isinstance(value, dict) and not all(map(is_value, value)):
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            return pd.DataFrame(value["data"], value.get("index"), value["columns"])
        columns = {key: _as_frame(item, key) for key, item in value.items()}
        lone = {k: c.iloc[:, 0] for k, c in columns.items() if c is not None and c.shape[1] == 1}
        alike = len(lone) == len(value) and len({tuple(c.index) for c in lone.values()}) == 1
        return pd.DataFrame(lone) if alike else None
    if len(items) < 3:
        return None
    if all(isinstance(item, dict) for item in items):
        frame = pd.json_normalize(items)
    elif all(isinstance(item, list) for item in items):
        frame = pd.DataFrame(items).rename(columns=lambda k: f"V{k + 1}")
    else:
        frame = pd.DataFrame({name.rpartition("$")[2] or "V1": items})
    if frame.iloc[0].map(lambda cell: isinstance(cell, dict | list) and len(cell) > 9).any():
        return None  # The tables lie deeper.
    return frame.set_axis(list(value)) if isinstance(value, dict) else frame
