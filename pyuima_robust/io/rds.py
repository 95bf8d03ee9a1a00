"""``read_rds``: open what R saved, with no R."""

from typing import Any

from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.r.objects import from_r_value
from pyuima_robust.io.r.opening import reading_r, saved_values
from pyuima_robust.io.r.values import RValue


def read_rds(path: PathLike) -> Any:
    """The Yuima, Model, Sampling, Data or Fit that ``saveRDS`` or ``save`` wrote.

    A zoo, xts or ts series becomes a Data. A file of several objects gives a dict of them, and
    an R list gives a dict or a list.
    """
    with reading_r(path):
        values = saved_values(path)
        if len(values) == 1:
            return _convert(*values.values())
    found, reasons = {}, {}
    for name, value in values.items():
        try:
            with reading_r(repr(name)):
                found[name] = _convert(value)
        except YuimaError as error:
            reasons[name] = error
    if reasons:
        first = next(iter(reasons.values()))
        message = f"{listed(reasons)} in {path} could not be converted. The first: {first}"
        if not found:
            raise YuimaError(message)
        warn(message)
    return found


def _convert(value: RValue) -> Any:
    if value.kind != "VEC" or value.classes:
        return from_r_value(value)
    items, names = [_convert(item) for item in value.items], value.attribute_strings("names")
    return dict(zip(names, items, strict=True)) if len(set(names)) == len(items) else items
