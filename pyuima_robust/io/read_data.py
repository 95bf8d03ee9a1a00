"""``read_data``: a table file as a Data."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal, TypeVar

from pyuima_robust.arguments import checks_keywords, flag, real
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.io.doubts import without_doubt
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.packing import unpacked
from pyuima_robust.io.tables.columns import number_columns
from pyuima_robust.io.tables.formats.opening import Place, open_table
from pyuima_robust.io.tables.series.across import transposed
from pyuima_robust.io.tables.series.building import as_data, between
from pyuima_robust.io.tables.series.selection import (
    Asked,
    Selection,
    groups,
    readable_times,
    reading_plan,
    select,
)
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.set_data import Timing
from pyuima_robust.objects.source import Source
from pyuima_robust.process import one_reader

T = TypeVar("T")


class LabelledSeries(dict[str, Data]):
    """The series of one file by label. Made by ``read_series``.

    Attributes:
        labels: All of them, in order, whether or not they could be read.
        failures: By label, why a series could not be read.
        source: What was read, over all of the series.
    """

    labels: list[str]
    failures: dict[str, YuimaError]
    source: Source


@checks_keywords
def read_data(
    path: PathLike,
    column: str | Sequence[str] | None = None,
    time: str | Sequence[str] | Literal[False] | None = None,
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
    across: bool = False,
    gaps: Literal["span", "close"] = "span",
    repeats: Literal["refuse", "last"] = "refuse",
) -> Data:
    """Read a table as people save it, packed or not. The result's ``source`` says what was read.

    Text, Excel, Parquet, Feather, JSON, and the files of R, Stata and SAS can be read. One error
    tells of all that the file leaves open. If one reading is clearly right, it ends with that.

    Args:
        path: The file. ``"-"`` is standard input.
        column: The series, or one for each state, by its name or a part that fits no other. The
            default is the only column of numbers, or else the adjusted close, close, price or last.
        time: The column of dates or times, or a list of those that hold its parts, as in
            ``["Y", "M", "D"]``. With False, the times tell only which way the rows run.
        covariates: Further columns, which keep the names given here.
        delta: Space the rows equally by this step.
        log: Take the series' natural logarithm.
        time_unit: Measure the time elapsed between dates in this unit, such as ``"year"``.
        max_gap: Leave out the increments that last longer, such as ``"30min"``.
        tz: The time zone of dates that state none.
        decimal: The decimal mark, ``"."`` or ``","``.
        dayfirst: Whether 01/02/2024 is in February.
        encoding: The text's encoding, in place of the one detected.
        sheet: The name of a workbook's sheet.
        every: Keep the last observation at or before each mark of a grid, such as ``"5min"``.
        returns: The values are the increments, in whatever unit they have, percent included. The path
            starts from 0, one step before the first row.
        where: Keep the rows with these labels, as in ``{"SYMBOL": "AAA"}``.
        na: Values that stand for missing, such as -9999.
        skip: Lines to pass over at the top.
        table: Which of several tables, from 1. In an R or JSON file, a name serves too.
        first: Keep the rows from this date or time on. ``"2020-03"`` is the whole month.
        last: Keep the rows up to and including this date or time.
        across: The series run along the rows, and the headers are the times. ``column`` then
            names a row, by its label or its number from 1.
        gaps: Under ``"span"`` the increment across a missing value has its longer step. Under
            ``"close"`` such a row counts for no time, as a day with no trading.
        repeats: Rows that share a time are refused where they would make a step of length 0.
            Under ``"last"`` only the last of them is kept.
    """
    options = dict(locals())
    return _read(lambda stream, given: _finished(_selected(stream, given, []), given), options)


def read_series(
    path: PathLike, by: str | Sequence[str] | None = None, **given: Any
) -> LabelledSeries:
    """Every series of a file: one for each label in the columns ``by``, or each row if ``across``.

    A series that cannot be read is listed among the failures, and the rest are still read. The
    other arguments are those of ``read_data``.
    """
    bound = inspect.signature(read_data).bind(path, **given)
    bound.apply_defaults()
    if not (naming := _names(by, "by")) and not given.get("across"):
        raise YuimaError(
            "Name the column of labels (--by), or say that rows are series (--across)."
        )

    def read(stream: IO[bytes], options: dict[str, Any]) -> LabelledSeries:
        selection = _selected(stream, options, naming, each=True)
        if options["across"]:
            parts = {name: selection.column(k) for k, name in enumerate(selection.source.columns)}
            whole = _counted_by_cell(selection.source)
        elif varying := [name for name in naming if name in selection.labels]:
            parts, whole = groups(selection, varying), selection.source
        else:
            raise YuimaError(
                f"where leaves one value of {listed(naming)}, so there is nothing to fit by."
            )
        return _finished_each(parts, whole, options)

    return _read(read, dict(bound.arguments))


def _counted_by_cell(source: Source) -> Source:
    """Where the series run along the rows, each of their values counts as a row."""
    count = len(source.columns)
    return replace(
        source,
        rows_used=source.rows_used * count,
        rows_in_file=source.rows_in_file * count,
        left_out=tuple((reason, rows * count) for reason, rows in source.left_out),
    )


def _read(read: Callable[[IO[bytes], dict[str, Any]], T], options: dict[str, Any]) -> T:
    """Check the arguments, unpack the file, and ``read`` it or raise all of its doubts."""
    if not isinstance(where := options["where"] or {}, Mapping):
        raise YuimaError(
            f"where must map columns to values, as in {{'SYMBOL': 'AAA'}}, not {where!r}."
        )
    if flag(options["log"], "log") & flag(options["returns"], "returns"):
        raise YuimaError("Returns are taken as the increments, so they have no log. Leave one out.")
    if options["returns"] and options["repeats"] == "last":
        raise YuimaError("Returns that share a time add up, so repeats='last' would lose some.")
    options = options | {"where": where, "na": _items(options["na"])}
    with unpacked(options["path"]) as stream, one_reader():
        return without_doubt(lambda given: read(stream, given), options)


def _selected(
    stream: IO[bytes], options: Mapping[str, Any], by: list[str], each: bool = False
) -> Selection:
    """The columns and rows that were asked for.

    With ``each``, every row of a table that runs across is a series, unless some were named.
    """
    path, where, asked = options["path"], options["where"], _asked(options, by)
    place = Place(*(options[name] for name in Place._fields))
    with open_table(stream, path, asked.labels if asked.across else asked.names, place) as table:
        if asked.across:
            table = transposed(table, reading_plan(table, asked, []), where, by)
            asked, where = replace(asked, labels=[], decimal="."), {}
            if each and not asked.series:
                rows = [table.names[k] for k in number_columns(table, ())]
                others = ("time", *asked.covariates)
                asked = replace(asked, series=[name for name in rows if name not in others])
        selection = select(table, asked, "standard input" if str(path) == "-" else Path(path).name)
    time = () if asked.across else selection.source.time  # Across, no column holds the times.
    source = replace(selection.source, time=time, logged=bool(options["log"]))
    selection = replace(selection, source=source)
    return between(selection.where(where), options["first"], options["last"], options["tz"])


def _asked(options: Mapping[str, Any], by: list[str]) -> Asked:
    time, dayfirst = options["time"], options["dayfirst"]
    may_need_dates = (options[name] for name in ("time_unit", "tz", "max_gap", "every"))
    return Asked(
        series=_names(options["column"], "column"),
        covariates=_names(options["covariates"], "covariates"),
        time=[] if time is False else _names(time, "time"),
        uses_times=time is not False,
        labels=_names(list(dict.fromkeys([*options["where"], *by])), "where"),
        na=[m if isinstance(m, str) else real(m, "na", infinite_ok=True) for m in options["na"]],
        decimal=options["decimal"],
        dayfirst=None if dayfirst is None else flag(dayfirst, "dayfirst"),
        needs_dates=any(isinstance(value, Duration) for value in may_need_dates),
        needs_times=any(
            options[name] is not None for name in ("first", "last", "max_gap", "every")
        ),
        has_step=options["delta"] is not None,
        returns=options["returns"],
        across=flag(options["across"], "across"),
    )


def _finished(selection: Selection, options: Mapping[str, Any]) -> Data:
    timing = Timing(*(options.get(name) for name in Timing._fields))  # type: ignore[arg-type]
    return as_data(selection, options["log"], options["returns"], timing)


def _finished_each(
    parts: Mapping[str, Selection], whole: Source, options: Mapping[str, Any]
) -> LabelledSeries:
    """Each part as a Data. The rows that any of them leaves out are counted in ``whole`` too."""
    found, spans = LabelledSeries(), []
    found.labels, found.failures = list(parts), {}
    for label, part in parts.items():
        try:
            found[label] = data = _finished(part, options)
        except YuimaError as error:
            found.failures[label] = error
            whole = whole.leaving(len(part.numbers), "in series that cannot be read")
            continue
        assert data.source is not None
        for reason, count in data.source.left_out[len(part.source.left_out) :]:
            whole = whole.leaving(count, reason)
        if (times := readable_times(part.times, part.unix)) is not None:
            times = times[part.numbers.notna().all(axis=1).to_numpy()]
            spans += [times.min(), times.max()]
    if not found:
        raise next(iter(found.failures.values()))
    found.source = whole.spanning(min(spans), max(spans)) if spans else whole
    return found


def _items(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _names(given: Any, what: str) -> list[str]:
    names = _items(given)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise YuimaError(
            f"{what} must be a column's name or a list of different ones, not {given!r}."
        )
    return names
