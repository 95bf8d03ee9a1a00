"""Find the table that ``read_data`` is asked for among what R saved."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

import pandas as pd

from pyuima_robust.errors import YuimaError, collected_warnings, listed, warn
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.choice import chosen_table
from pyuima_robust.io.r.objects import Context, from_r_value
from pyuima_robust.io.r.opening import converting, saved_values
from pyuima_robust.io.r.series import is_table, to_frame
from pyuima_robust.io.r.values import RValue
from pyuima_robust.objects.data import as_frame


def saved_frame(
    stream: IO[bytes], path: object, wanted: Sequence[str], table: Any, tz: str | None, across: bool
) -> pd.DataFrame:
    """The table to read from an R file. If the series run ``across``, wide tables are preferred."""
    values = saved_values(stream.read(), path)
    with converting(path):
        found = dict(_tables(values))
        if not found:
            kinds = listed(
                dict.fromkeys((value.classes or [value.kind])[0] for value in values.values())
            )
            raise YuimaError(
                f"{path} holds no series or table, only R objects of the kind {kinds}."
            )
        names = list(found)
        wide = [name for name in names if across and len(_headers(name, found[name])) > 2]
        name = chosen_table(names, wide or names, wanted, table, lambda n: _headers(n, found[n]))
        return _frame(name, found[name], tz)


def _tables(values: dict[str, RValue], prefix: str = "") -> Iterator[tuple[str, RValue]]:
    """Every series, table and yuima object, also within lists, under a name such as "list$item"."""
    for name, value in values.items():
        is_yuima = value.classes[:1] in (["yuima"], ["yuima.data"])
        if value.kind == "VEC" and not value.classes:
            names = value.attribute_strings("names") or [""] * len(value.items)
            inner = {
                key or str(k): item
                for k, (key, item) in enumerate(zip(names, value.items, strict=True), 1)
            }
            yield from _tables(inner, f"{prefix}{name}$" if len(values) > 1 else prefix)
        elif is_yuima or (is_table(value) and not value.is_scalar):
            yield prefix + name, value


def _headers(name: str, value: RValue) -> set[str]:
    try:
        with collected_warnings(), converting(name):
            frame = _frame(name, value, None)
    except YuimaError:
        return set()
    return {header_key(str(title)) for title in (*frame.columns, frame.index.name)}


def _frame(name: str, value: RValue, tz: str | None) -> pd.DataFrame:
    if is_table(value):
        frame = to_frame(value, tz)
        unnamed = frame.shape[1] == 1 and not isinstance(frame.columns[0], str)
        return frame.set_axis([name.rpartition("$")[2]], axis=1) if unnamed and name else frame
    if "yuima" in value.classes and value["model"]["drift"].items:
        warn("Only the data of the yuima object are read, and not its model. read_rds gives both.")
    data = from_r_value(value["data"] if "yuima" in value.classes else value, Context(tz))
    if data is None:
        raise YuimaError("The yuima object holds no data.")
    return as_frame(data).assign(**data.covariates)
