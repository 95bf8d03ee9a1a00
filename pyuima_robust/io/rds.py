"""``read_rds``: open what R saved, with no R."""

from typing import Any

from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.packing import unpacked
from pyuima_robust.io.r.objects import Context, from_r_value, with_origin
from pyuima_robust.io.r.opening import converting, saved_values
from pyuima_robust.io.r.values import RValue
from pyuima_robust.objects.yuima import Origin


def read_rds(path: PathLike, *, tz: str | None = None) -> Any:
    """The Yuima, Model, Sampling, Data or Fit that ``saveRDS`` or ``save`` wrote.

    A zoo, xts or ts series becomes a Data, and a lone number a float. A file of several objects
    gives a dict of them, and an R list gives a dict or a list. An object among several that cannot
    be converted is left out with a warning, or stands as None in a list.

    Args:
        path: An ``.rds`` or ``.RData`` file. R is not needed.
        tz: The time zone of times that R saved as local, without naming the zone.
    """
    with unpacked(path) as stream:
        content = stream.read()
    values = saved_values(content, path)
    context = Context(tz, values)
    failures: dict[str, YuimaError] = {}

    def convert(value: RValue, label: str, place: tuple[int, ...]) -> Any:
        """``label`` is the object's name in R, and ``place`` its position within the file's lists."""
        with converting(repr(label) if label else path):
            if value.kind == "VEC" and not value.classes:
                return several(value.attribute_strings("names"), value.items, label, place)
            return with_origin(from_r_value(value, context), value, Origin(content, place))

    def several(names: list[str], items: list[RValue], label: str, place: tuple[int, ...]) -> Any:
        """An R list as a dict if each item has a name of its own, and otherwise as a list."""
        named, found = len(set(names) - {""}) == len(items), {}
        for k, item in enumerate(items):
            inner = f"{label}${names[k]}".lstrip("$") if named else f"{label}[[{k + 1}]]"
            try:
                found[k] = convert(item, inner, (*place, k))
            except YuimaError as error:
                failures.setdefault(inner, error)
        if items and not found:
            raise next(iter(failures.values()))
        if named:
            return {names[k]: one for k, one in found.items()}
        return [found.get(k) for k in range(len(items))]

    if len(values) == 1:
        ((name, value),) = values.items()
        result = convert(value, name, (0,))
    else:
        result = several(list(values), list(values.values()), "", ())
    if lost := [name for name in failures if name not in context.functions_used]:
        warn(f"{listed(lost)} in {path} could not be converted. The first: {failures[lost[0]]}")
    return result
