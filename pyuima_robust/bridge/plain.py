"""R's vectors, matrices and tables as numbers, arrays and frames."""

from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.bridge.originals import RList, RNumber
from pyuima_robust.errors import YuimaError
from pyuima_robust.io.r.series import to_frame
from pyuima_robust.io.r.values import RValue


def plain(value: RValue) -> Any:
    """The value as a number, text, array, Series or frame, or an error if its class means more."""
    if {"data.frame", "zoo", "ts"} & set(value.classes):
        frame = to_frame(value)
        wide = "dim" in value.attributes or value.kind == "VEC"
        return frame if wide else frame.iloc[:, 0].rename(None)
    if value.classes and not {"Latex", "table", "logLik"} & set(value.classes):
        raise YuimaError(f"R's class {value.classes[0]!r} has no counterpart here.")
    entries: Any = np.array(value.strings, object) if value.kind == "STR" else value.numbers
    if value.kind == "LGL" and not np.isnan(entries).any():
        entries = entries.astype(bool)
    if "dim" in value.attributes:
        entries = entries.reshape(value.attributes["dim"].numbers.astype(int), order="F")
        parts = value.attributes["dimnames"].items if "dimnames" in value.attributes else []
        labels = [part.strings or None for part in parts]
        return pd.DataFrame(entries, *labels) if len(labels) == 2 else entries
    if names := value.attribute_strings("names"):
        return pd.Series(entries, names)
    if len(entries) == 1:
        return RNumber(entries.item()) if "logLik" in value.classes else entries.item()
    return RList(entries) if value.kind == "STR" else entries
