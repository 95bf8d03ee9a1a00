"""R's series and tables as DataFrames: zoo, xts, ts, data.frame, matrix and vector."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import is_date
from pyuima_robust.io.r.values import RValue
from pyuima_robust.objects.clock import instants


def is_table(value: RValue) -> bool:
    return value.is_numeric or _is_frame(value)


def _is_frame(value: RValue) -> bool:
    """An S4 class that extends data.frame says so in a slot."""
    return "data.frame" in (*value.classes, *value.attribute_strings(".S3Class"))


def to_frame(value: RValue, tz: str | None = None) -> pd.DataFrame:
    """The value as a frame. If R has times for it, they are its index, which is named "time".

    ``tz`` is the zone of times that were saved as local to an unnamed one.
    """
    if _is_frame(value):
        pairs = zip(value.attribute_strings("names"), value.items, strict=True)
        columns = [column for name, item in pairs for column in _columns(name, item, tz)]
        frame = pd.DataFrame({k: column for k, (_, column) in enumerate(columns)}, copy=False)
        frame.columns = [name for name, _ in columns]
        labels = value.attribute_strings("row.names")
        return frame.set_axis(labels) if labels else frame
    if (numbers := value.numbers).ndim > 2:
        raise YuimaError(f"An R array of {numbers.ndim} dimensions is not supported.")
    frame = pd.DataFrame(numbers, copy=False)
    dimension_names = value.attributes["dimnames"].items if "dimnames" in value.attributes else []
    if len(dimension_names) == 2 and dimension_names[1].strings:
        frame.columns = dimension_names[1].strings
    labels = dimension_names[0].strings if dimension_names else value.attribute_strings("names")
    if labels and all(map(is_date, labels[:20])):
        frame.index = pd.Index(labels, name="time")
    if "index" in value.attributes:
        frame.index = pd.Index(_index(value, tz), name="time")
    elif "timeSeries" in value.classes and len(seconds := value.attributes["positions"].numbers):
        times = instants(seconds)  # In UTC, whatever its financial centre.
        frame.index = pd.Index(
            times if times.is_normalized else times.tz_localize("UTC"), name="time"
        )
    elif "tsp" in value.attributes:
        start, _, frequency = value.attributes["tsp"].numbers
        frame.index = pd.Index(start + np.arange(len(frame)) / frequency, name="time")
    return frame


def _columns(name: str, value: RValue, tz: str | None) -> Iterator[tuple[str, Any]]:
    """A matrix gives a column for each of its own. A list or the like gives none."""
    if value.is_numeric and "dim" in value.attributes:
        inner = to_frame(value).rename(columns=lambda k: k if isinstance(k, str) else k + 1)
        for title, column in inner.items():
            yield name if inner.shape[1] == 1 else f"{name}.{title}", column.to_numpy()
    elif value.is_numeric or value.kind == "STR" or "POSIXlt" in value.classes:
        yield name, _column(value, tz)


def _index(series: RValue, tz: str | None) -> Any:
    index = series.attributes["index"]
    if "xts" not in series.classes:
        return _column(index, tz)
    # xts keeps seconds whatever the class of its times, and older versions label the series.
    kinds = index.attribute_strings("tclass") or series.attribute_strings(".indexCLASS")
    zones = index.attribute_strings("tzone") or series.attribute_strings(".indexTZ")
    if "POSIXt" in kinds or "POSIXct" in kinds:
        return _zoned(index.numbers, zones, tz)
    days = instants(index.numbers)
    if "timeDate" not in kinds:  # Midnight in some zone, which may be the evening before in UTC.
        days = days.round("D")
    return days.year + (days.month - 1) / 12 if {"yearmon", "yearqtr"} & set(kinds) else days


def _zone(name: str) -> Any:
    """A named zone, or one in POSIX's form such as JST-9, whose sign is the reverse of the usual."""
    if fixed := re.fullmatch(r"(?:[A-Za-z]{3,}|<.*>)([-+]?)(\d\d?)(?::(\d\d))?", name):
        offset = datetime.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return datetime.timezone(offset if fixed[1] == "-" else -offset)
    try:
        return pd.Timestamp(0, tz=name).tz
    except (KeyError, ValueError):
        raise YuimaError(
            f"The time zone {name!r} is not known here. Name another with tz= (--tz)."
        ) from None


def _zoned(seconds: Floats, zones: list[str], tz: str | None) -> pd.DatetimeIndex:
    if not (name := tz or next(iter(zones), "")):
        warn(
            "The times were saved as local to R's machine, whose zone the file does not give. They "
            "are shown in UTC, where dates may differ by a day. Name the zone with tz= (--tz)."
        )
    return instants(seconds).tz_localize("UTC").tz_convert(_zone(name or "UTC"))


def _from_posixlt(value: RValue) -> Any:
    """The times in a POSIXlt, which holds the local date and clock, and whether it was summer time."""
    fields = {
        "year": "year",
        "month": "mon",
        "day": "mday",
        "hour": "hour",
        "minute": "min",
        "second": "sec",
    }
    numbers = np.broadcast_arrays(*(value[field].numbers for field in fields.values()))
    parts = pd.DataFrame(dict(zip(fields, numbers, strict=True)))
    parts = parts.assign(year=parts["year"] + 1900, month=parts["month"] + 1)
    wall = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    zone = next(iter(value.attribute_strings("tzone")), "")
    if not zone or (zone == "UTC" and wall.is_normalized):  # The second was made from a Date.
        return wall
    summer = np.broadcast_to(value["isdst"].numbers > 0, len(wall))
    return wall.tz_localize(_zone(zone), ambiguous=summer, nonexistent="shift_forward")


def _column(value: RValue, tz: str | None) -> Any:
    if "Date" in value.classes:
        return instants(value.numbers * 86400)
    if "POSIXct" in value.classes:
        return _zoned(value.numbers, value.attribute_strings("tzone"), tz)
    if "POSIXlt" in value.classes:
        return _from_posixlt(value)
    if "factor" in value.classes:
        levels = np.array(["", *value.attribute_strings("levels")], object)
        return levels[np.nan_to_num(value.numbers).astype(int)]
    return value.strings if value.kind == "STR" else value.numbers
