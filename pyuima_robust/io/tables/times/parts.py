"""Choose the columns that hold the times, and the part of a time that each holds."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.io.cells import MONTHS, header_key
from pyuima_robust.io.tables.coded_times import coded_dates, has_clock_digits, unix_unit
from pyuima_robust.io.tables.columns import first_column_role, named, rough_numbers, runs_one_way
from pyuima_robust.io.tables.table import Table, thinned
from pyuima_robust.io.tables.times.dates import is_time_of_day
from pyuima_robust.io.tables.vocabulary import (
    PART_HEADERS,
    counts_frames,
    is_time_header,
)
from pyuima_robust.objects.clock import PER_SECOND
from pyuima_robust.objects.doubt import Choice

# The position of the column that holds each part of the time, from the coarsest part down. One
# column that holds all of it is the part "whole", or "unix" if only its numbers showed it to be.
Parts = dict[str, int]

# A day may have a 25th hour, and a minute a leap second.
RANGES = {
    "year": (0, 2261),
    "quarter": (1, 4),
    "month": (1, 12),
    "day of the year": (1, 366),
    "day": (1, 31),
    "clock": (0, 240000),
    "hour": (0, 25),
    "minute": (0, 59),
    "second": (0, 61),
}
_MONTH_NUMBERS = {name: number for number, name in enumerate(MONTHS, 1)}
# The parts that may come next after each, and under "" those that may come first.
_FOLLOWED_BY: dict[str, tuple[str, ...]] = {
    "": ("date", "year", "hour"),
    "year": ("month", "quarter", "day of the year"),
    "month": ("day",),
    **dict.fromkeys(("date", "day", "day of the year"), ("clock", "hour")),
    "hour": ("minute",),
    "minute": ("second",),
}


def named_parts(table: Table, names: Sequence[str]) -> Parts:
    """The columns that the user named. Their headers say which part each holds, or else their order."""
    if len(names) == 1 and header_key(names[0]) not in map(header_key, table.names):
        names = [name.strip() for name in names[0].split(",")]
    positions = [named(table, name, "time" if len(names) == 1 else None) for name in names]
    if len(positions) == 1:
        return {"whole": positions[0]}
    parts = _chain(table, positions, in_order=True)
    if unused := [table.names[k] for k in positions if k not in parts.values()]:
        raise YuimaError(
            f"{listed(names)} cannot be joined into a time: {unused[0]!r} does not fit. Give a year, "
            "month and day, or a date, and then a time of day, or an hour, minute and second."
        )
    return parts


def found_parts(table: Table, taken: Collection[int], needs_dates: bool) -> Parts:
    """The columns that are plainly the time, if any are.

    In order of preference: a date with a time of day beside it, dates that never repeat, parts
    such as a year and a month, a header such as "time", and numbers that run as times do.
    """
    free = [k for k, kind in enumerate(table.kinds) if k not in taken and kind != "nothing"]
    dates = [k for k in free if table.kinds[k] == "date"]
    headed = [k for k in free if is_time_header(table.names[k]) and len(table.names) > 1]
    days = [k for k in dates if not _is_clock(table, k)]
    leads = days if len(days) < 2 else [k for k in days if k in headed]
    joined = _chain(table, [k for k in free if k not in days or [k] == leads])
    if days and "date" not in joined:  # A year and a month beside a date only repeat it.
        joined = {}
    if len(joined) > 1 and any(_is_clock(table, k) for k in joined.values()):
        return joined
    # An expiry or a month may stand beside the time, and then repeats where the time does not.
    found = [k for k in dates if table.columns[k].iloc[: table.unbroken].is_unique]
    if not found and (dates or len(joined) > 1):
        counts = (k for k in headed if table.kinds[k] == "number" and k not in joined.values())
        found = [k for k in counts if runs_one_way(table, k)]
    if not found and len(joined) > 1:
        return joined
    found = found or dates or headed
    if len(called := [k for k in found if k in headed]) == 1:
        found = called
    if len(found) > 1:
        names = [table.names[k] for k in sorted(found, key=lambda k: k not in headed)]
        raise Choice(
            f"The columns {listed(names)} could each be the time. Choose with time= (--time).",
            time=names[0],
        )
    if found or (0 in free and first_column_role(table) == "times"):
        return {"whole": found[0] if found else 0}
    numeric = [k for k in free if table.kinds[k] == "number" and len(table.names) > 1]
    frames = [k for k in numeric if counts_frames(table.names[k])]
    return _coded_part(table, numeric, needs_dates) or ({"whole": frames[0]} if frames else {})


def unnamed_times(table: Table, candidates: Collection[int]) -> list[int]:
    """Leading columns of numbers that run as a time does, though no header says so."""
    leading = [k for k in range(min(7, len(table.names))) if k in candidates][:6]
    if leading and rough_numbers(table.columns[leading[0]]).between(1600, 2200).all():
        parts = list(_chain(table, leading[:3], in_order=True).values())
        if len(parts) > 1:
            return parts
    return [k for k in leading[:1] if len(table.columns[0]) > 9 and runs_one_way(table, k)]


def month_numbers(names: pd.Series) -> pd.Series:
    return names.map(lambda name: _MONTH_NUMBERS.get(name[:3].lower())).astype(float)


def _chain(table: Table, positions: Sequence[int], in_order: bool = False) -> Parts:
    """Find the parts one after another by their headers, such as a year, a month and a day.

    With ``in_order``, the next column serves where no header does.
    """
    parts: Parts = {}
    last = ""
    while free := [k for k in positions if k not in parts.values()]:
        following = _FOLLOWED_BY.get(last, ())
        choices = [(part, k) for part in following for k in free if _is_called(table, k, part)]
        if in_order:
            choices += [(part, free[0]) for part in following]
        choice = next(((part, k) for part, k in choices if _could_hold(table, k, part)), None)
        if choice is None:
            break
        last, parts[choice[0]] = choice
    return parts


def _is_clock(table: Table, k: int) -> bool:
    column = table.columns[k]
    return table.kinds[k] == "date" and (column.dtype.kind == "m" or is_time_of_day(column))


def _is_called(table: Table, k: int, part: str) -> bool:
    if part == "date":
        return table.kinds[k] == "date"
    if part == "clock" and _is_clock(table, k):
        return True
    return header_key(table.names[k]) in PART_HEADERS[part].split()


def _could_hold(table: Table, k: int, part: str) -> bool:
    column, kind = table.columns[k], table.kinds[k]
    if part == "date":  # With no time of day of its own.
        if kind == "number":
            return coded_dates(rough_numbers(column), called_dates=True) is not None
        after_midnight = thinned(column, 100).astype(str).str.contains(r"[1-9]\d?:\d\d|:0?[1-9]")
        return kind == "date" and not _is_clock(table, k) and after_midnight.mean() < 0.5
    if kind == "date":
        return part == "clock" and _is_clock(table, k)
    if kind == "text" and part != "month":
        return False
    numbers = month_numbers(column) if kind == "text" else rough_numbers(column)
    fitting = numbers.between(*RANGES[part])
    if part == "clock":  # 0930 or 093000
        fitting &= has_clock_digits(numbers) & (numbers.max() >= 100)
    elif part != "second":
        fitting &= numbers % 1 == 0
    if part == "year":
        fitting &= ~numbers.between(100, 999)
    return bool(fitting.mean() > 0.9)


def _coded_part(table: Table, numeric: list[int], needs_dates: bool) -> Parts:
    """Unix times, 202401 or a spreadsheet's days, in a column that is not called the time."""
    coded = []
    for k in numeric[:20]:
        numbers = rough_numbers(table.columns[k].iloc[: table.unbroken])
        unit, one_way = unix_unit(numbers.to_numpy(), needs_dates), runs_one_way(table, k)
        # No measurement moves by whole minutes.
        by_minutes = unit and not (numbers.diff() % (60 * PER_SECOND[unit])).any()
        if by_minutes and one_way and len(numbers) > 5:
            return {"unix": k}
        if k == 0 and one_way and coded_dates(numbers, False) is not None:
            return {"whole": k}
        could_be = needs_dates and numbers.is_monotonic_increasing
        if could_be and (unit or coded_dates(numbers, called_dates=True) is not None):
            if re.search("time|date|stamp|epoch|^ts$", header_key(table.names[k])):
                return {"whole": k}
            coded.append(table.names[k])
    if coded:
        message = f"No column looks like dates. If {listed(coded)} holds them, give time= (--time)."
        raise Choice(message, time=coded[0])
    return {}
