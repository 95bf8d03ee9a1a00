"""Open a file of any supported format as a Table. Its content decides, not its name."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple

from pyuima_robust.arguments import whole
from pyuima_robust.errors import YuimaError, collected_warnings
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.packing import ZIP_MARK, peek, unpacked
from pyuima_robust.io.r.frames import saved_frame
from pyuima_robust.io.r.opening import is_from_r
from pyuima_robust.io.tables.delimited import TextFile, as_utf8
from pyuima_robust.io.tables.frames import frame_table, parquet_table
from pyuima_robust.io.tables.layout import AnotherTable
from pyuima_robust.io.tables.table import Plan, Table
from pyuima_robust.io.tables.workbooks import Sheet, choose_sheet

_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_MOST_LISTED = 12


class Place(NamedTuple):
    """Where in a file its table is, and how to decode it."""

    encoding: str | None
    sheet: str | None
    skip: Any
    table: Any
    tz: str | None


class _Span(NamedTuple):
    first: int
    stop: int | None
    title: str


@contextmanager
def open_table(path: PathLike, wanted: Sequence[str], place: Place) -> Iterator[Table]:
    with unpacked(path) as stream, ExitStack() as stack:
        start = peek(stream, 16)
        kind = (
            "an R file" if is_from_r(start) else "Parquet" if start.startswith(b"PAR1") else "text"
        )
        kind = "a workbook" if start.startswith(_WORKBOOK_MARKS) else kind
        _require_use(place, kind, path)
        if kind == "Parquet":
            yield parquet_table(stream)
            return
        if kind == "an R file":
            yield frame_table(saved_frame(stream, path, wanted, place.table, place.tz))
            return
        first = 1 if place.skip is None else 1 + whole(place.skip, "skip", least=0)
        source: Sheet | TextFile = (
            TextFile(as_utf8(stream, place.encoding, wanted, stack))
            if kind == "text"
            else choose_sheet(stream, wanted, place.sheet, first)
        )
        span = _Span(first, None, "")
        if place.table is not None:
            found = list(islice(_spans(source, first), number := whole(place.table, "table")))
            if len(found) < number:
                raise YuimaError(f"table={number} was given, but the file holds {_listing(found)}.")
            span = found[-1]
        try:
            yield source.table(span.first, span.stop, wanted)[0]
        except (AnotherTable, YuimaError) as error:
            # A second table also explains a column that is missing from the first, or is in doubt.
            found = list(islice(_spans(source, first), _MOST_LISTED)) if place.table is None else []
            if len(found) < 2 and isinstance(error, YuimaError):
                raise
            raise YuimaError(
                f"The file holds {_listing(found)}. Choose with table= (--table)."
            ) from None


def _require_use(place: Place, kind: str, path: PathLike) -> None:
    takers = {
        "sheet": ["a workbook"],
        "encoding": ["text"],
        "skip": ["text", "a workbook"],
        "table": ["text", "a workbook", "an R file"],
    }
    for option, kinds in takers.items():
        if (value := getattr(place, option)) is not None and kind not in kinds:
            raise YuimaError(
                f"{option}={value!r} was given, but {path} is not {' or '.join(kinds)}."
            )


def _spans(source: Sheet | TextFile, first: int | None) -> Iterator[_Span]:
    while first is not None:
        stop = None
        with collected_warnings():
            try:
                table, layout = source.table(first, None, ())
            except YuimaError:
                return
            try:
                with suppress(YuimaError):  # A bad cell is told of when its table is read.
                    table.load(
                        Plan(layout.typed[1:2], labels=layout.typed[:1] * (len(layout.typed) == 1))
                    )
            except AnotherTable as another:
                stop = another.line
        yield _Span(first, stop, layout.title)
        first = stop


def _listing(spans: list[_Span]) -> str:
    entries = [
        f"{k}. {span.title[:60]!r} from line {span.first}" for k, span in enumerate(spans, 1)
    ]
    more = bool(spans) and spans[-1].stop is not None
    return f"{'these tables' if len(spans) > 1 else 'one table'}: {'; '.join(entries + ['...'] * more)}"
