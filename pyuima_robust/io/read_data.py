"""``read_data``: a table file as a Data."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

from pyuima_robust.arguments import checks_keywords, flag, real
from pyuima_robust.errors import YuimaError
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.tables.formats import Place, open_table
from pyuima_robust.io.tables.selection import Asked, Selection, label_text, select
from pyuima_robust.io.tables.series import as_data, between
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import Data

_CLOCK = ("delta", "time_unit", "max_gap", "tz", "every")


@checks_keywords
def read_data(
    path: PathLike,
    column: str | Sequence[str] | None = None,
    time: str | Literal[False] | None = None,
    covariates: str | Sequence[str] | None = None,
    delta: float | None = None,
    *,
    log: bool = False,
    time_unit: Duration | None = None,
    max_gap: Duration | float | None = None,
    tz: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    every: Duration | float | None = None,
    returns: bool = False,
    where: Mapping[str, Any] | None = None,
    na: str | float | Sequence[str | float] | None = None,
    skip: int | None = None,
    table: int | str | None = None,
    first: Any = None,
    last: Any = None,
) -> Data:
    """Read CSV, TSV, Excel, Parquet or R's files as people save them, compressed or not.

    Args:
        path: ``"-"`` is standard input.
        column: The series, or one for each state. Needed where several columns hold numbers.
        time: The column of dates or times, or False to take the rows as they stand.
        covariates: Further columns, which keep the names given here.
        log: Take the series' natural logarithm.
        returns: The values are the increments, in whatever unit they have, percent included.
        where: Keep the rows with these labels, as in ``{"SYMBOL": "AAA"}``.
        first, last: Keep the rows between these dates or times, both included.
        na: Values that stand for missing, such as -9999.
        skip: Lines to pass over at the top.
        table: Which of several tables, from 1. In an R file, a name serves too.
        delta, time_unit, max_gap, tz, every: As in ``setData``.
        decimal, dayfirst, encoding, sheet: Settle what the file leaves open. An error says
            when one is needed.
    """
    options = dict(locals())
    return _finished(_selected(options, None), options)


def read_groups(path: PathLike, by: str, **given: Any) -> dict[str, Callable[[], Data]]:
    """For each label in the column ``by``, a function that gives its data or raises its error."""
    bound = inspect.signature(read_data).bind(path, **given)
    bound.apply_defaults()
    selection = _selected(bound.arguments, by)
    labels = map(label_text, selection.labels[by].remove_unused_categories().categories)

    def group(label: str) -> Data:
        return _finished(selection.where({by: label}), bound.arguments)

    return {label: partial(group, label) for label in sorted(set(labels))}


def _selected(options: Mapping[str, Any], by: str | None) -> Selection:
    where, dayfirst, time = options["where"] or {}, options["dayfirst"], options["time"]
    if not isinstance(where, Mapping):
        raise YuimaError(
            f"where must map columns to values, as in {{'SYMBOL': 'AAA'}}, not {where!r}."
        )
    timed = (options[name] for name in ("time_unit", "tz", "max_gap", "every"))
    asked = Asked(
        series=_names(options["column"], "column"),
        covariates=_names(options["covariates"], "covariates"),
        time=None if time is False else _names(time, "time"),
        labels=_names(list(dict.fromkeys([*where, *filter(None, [by])])), "where"),
        na=[mark if isinstance(mark, str) else real(mark, "na") for mark in _items(options["na"])],
        decimal=options["decimal"],
        dayfirst=None if dayfirst is None else flag(dayfirst, "dayfirst"),
        needs_dates=any(isinstance(value, Duration) for value in timed),
        needs_times=any(
            options[name] is not None for name in ("first", "last", "max_gap", "every")
        ),
    )
    if flag(options["log"], "log") & flag(options["returns"], "returns"):
        raise YuimaError("Returns are taken as the increments, so they have no log. Leave one out.")
    place = Place(*(options[name] for name in Place._fields))
    with open_table(options["path"], asked.names, place) as table:
        selection = select(table, asked)
    selection = selection.where(where)
    if by is not None and by not in selection.labels:
        raise YuimaError(f"where leaves one value of {by!r}, so there is nothing to fit by.")
    return between(selection, options["first"], options["last"], options["tz"])


def _finished(selection: Selection, options: Mapping[str, Any]) -> Data:
    return as_data(
        selection, options["log"], options["returns"], {name: options[name] for name in _CLOCK}
    )


def _items(given: Any) -> list[Any]:
    return (
        [] if given is None else list(given) if isinstance(given, list | tuple | set) else [given]
    )


def _names(given: Any, what: str) -> list[str]:
    names = _items(given)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise YuimaError(
            f"{what} must be a column's name or a list of different ones, not {given!r}."
        )
    return names
