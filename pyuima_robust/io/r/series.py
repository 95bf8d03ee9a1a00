"""R's series and tables as DataFrames: zoo, xts, ts, data.frame, matrix and vector."""

from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import is_date
from pyuima_robust.io.r.values import RValue


def is_table(value: RValue) -> bool:
    return value.is_numeric or "data.frame" in value.classes


def to_frame(value: RValue) -> pd.DataFrame:
    """The index holds the times where R has them, and is named "time" then."""
    if "data.frame" in value.classes:
        frame = pd.DataFrame({k: _column(item) for k, item in enumerate(value.items)})
        frame.columns = value.attribute_strings("names")
        labels = value.attribute_strings("row.names")
        return frame.set_axis(labels) if labels else frame
    frame = pd.DataFrame(value.numbers)
    dimension_names = value.attributes["dimnames"].items if "dimnames" in value.attributes else []
    if len(dimension_names) == 2 and dimension_names[1].strings:
        frame.columns = dimension_names[1].strings
    labels = dimension_names[0].strings if dimension_names else value.attribute_strings("names")
    if labels and all(map(is_date, labels[:20])):
        frame.index = pd.Index(labels, name="time")
    if "index" in value.attributes:
        frame.index = pd.Index(_index(value), name="time")
    elif "tsp" in value.attributes:
        start, _, frequency = value.attributes["tsp"].numbers
        frame.index = pd.Index(start + np.arange(len(frame)) / frequency, name="time")
    return frame


def _index(series: RValue) -> Any:
    index = series.attributes["index"]
    if "xts" not in series.classes:
        return _column(index)
    # xts keeps seconds whatever the class of its times, and older versions label the series.
    kinds = index.attribute_strings("tclass") or series.attribute_strings(".indexCLASS")
    zones = index.attribute_strings("tzone") or series.attribute_strings(".indexTZ")
    return _instants(index.numbers, zones) if "POSIXct" in kinds else _instants(index.numbers, None)


def _instants(seconds: Any, zones: list[str] | None) -> pd.DatetimeIndex:
    stamps = pd.to_datetime(np.round(seconds * 1e6), unit="us")
    return (
        stamps
        if zones is None
        else stamps.tz_localize("UTC").tz_convert(next(iter(zones), "") or "UTC")
    )


def _column(value: RValue) -> Any:
    if "Date" in value.classes:
        return _instants(value.numbers * 86400, None)
    if "POSIXct" in value.classes:
        return _instants(value.numbers, value.attribute_strings("tzone"))
    if "POSIXlt" in value.classes:
        fields = {"year": "year", "month": "mon", "day": "mday", "hour": "hour", "minute": "min"}
        parts = pd.DataFrame({ours: value[theirs].numbers for ours, theirs in fields.items()})
        parts = parts.assign(year=parts["year"] + 1900, month=parts["month"] + 1)
        return pd.to_datetime(parts.assign(second=value["sec"].numbers), errors="coerce")
    if "factor" in value.classes:
        levels = ["", *value.attribute_strings("levels")]
        return [levels[code] for code in np.nan_to_num(value.numbers).astype(int)]
    if "integer64" in value.classes:
        raise YuimaError("An integer64 column cannot be read. Convert it with as.numeric in R.")
    return value.strings if value.kind == "STR" else value.numbers
