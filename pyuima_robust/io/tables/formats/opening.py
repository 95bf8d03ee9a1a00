"""Open a file of any supported format as a Table. Its content decides, not its name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import IO, Any, NamedTuple

from pyuima_robust.arguments import whole
from pyuima_robust.errors import YuimaError, collected_warnings
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.choice import chosen_table
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.packing import ZIP_MARK, peek
from pyuima_robust.io.r.frames import saved_frame
from pyuima_robust.io.r.opening import is_from_r
from pyuima_robust.io.tables.coded_times import R_ORIGIN
from pyuima_robust.io.tables.formats.delimited import TextFile, as_utf8, detected_encoding
from pyuima_robust.io.tables.formats.frames import frame_table
from pyuima_robust.io.tables.formats.json_files import is_json, json_frame
from pyuima_robust.io.tables.formats.layout import AnotherTable
from pyuima_robust.io.tables.formats.typed_files import FORMATS, typed_table
from pyuima_robust.io.tables.formats.workbooks import Sheet, choose_sheet
from pyuima_robust.io.tables.table import Plan, Table
from pyuima_robust.objects.doubt import Doubt

_MOST_LISTED = 12


class _Span(NamedTuple):
    """One of a file's tables. ``stop`` is the line after its last, or None at the file's end."""

    first: int
    stop: int | None
    headers: set[str]


class Place(NamedTuple):
    """Where in a file its table is, and how to decode it."""

    encoding: str | None
    sheet: str | None
    skip: Any
    table: Any
    tz: str | None
    across: bool


@contextmanager
def open_table(
    stream: IO[bytes], path: PathLike, wanted: Sequence[str], place: Place
) -> Iterator[Table]:
    kind = _kind_of(peek(stream, 256))
    _refuse_idle_options(place, kind, path)
    if kind == "an R file":
        frame = saved_frame(stream, path, wanted, place.table, place.tz, place.across)
        yield frame_table(frame, R_ORIGIN)
    elif kind == "JSON":
        yield frame_table(json_frame(stream, path, wanted, place.table))
    elif kind in FORMATS:
        yield typed_table(stream, kind, path)
    else:
        first = 1 if place.skip is None else 1 + whole(place.skip, "skip", least=0)
        with ExitStack() as stack:
            source: Sheet | TextFile
            if kind == "text":
                encoding = place.encoding or stack.enter_context(_guessed_encoding(stream, wanted))
                source = TextFile(as_utf8(stream, encoding, stack))
            else:
                source = choose_sheet(stream, wanted, place.sheet, first)
            yield stack.enter_context(_one_table(source, first, wanted, place.table))


def _kind_of(start: bytes) -> str:
    if start.startswith((ZIP_MARK, b"\xd0\xcf\x11\xe0")):
        return "a workbook"
    if is_from_r(start):
        return "an R file"
    for kind in FORMATS:
        if re.match(FORMATS[kind].signature, start):
            return kind
    return "JSON" if is_json(start) else "text"


@contextmanager
def _guessed_encoding(stream: IO[bytes], wanted: Sequence[str]) -> Iterator[str]:
    """Guess the encoding. An error that quotes letters of a legacy code page then says so."""
    encoding = detected_encoding(stream, wanted)
    try:
        yield encoding
    except YuimaError as error:
        if not (encoding.startswith("utf") or str(error).isascii() or "--encoding" in str(error)):
            error.args = (
                f"{error} If these letters are not {encoding}, set encoding= (--encoding).",
            )
        raise


@contextmanager
def _one_table(
    source: Sheet | TextFile, first: int, wanted: Sequence[str], table: Any
) -> Iterator[Table]:
    """The table that was chosen, or the only one. A second may show only while the first is loaded."""
    start, stop = first, None
    if table is not None:
        spans = dict(islice(_spans(source, first), whole(table, "table")))
        start, stop, _ = spans[_chosen(spans, wanted, table)]
    try:
        yield source.table(start, stop, wanted)[0]
    except (AnotherTable, YuimaError) as error:
        # A second table also explains a column that is missing from the first, or is in doubt.
        spans = dict(islice(_spans(source, first), _MOST_LISTED)) if table is None else {}
        if len(spans) > 1:
            number = 1 + list(spans).index(name := _chosen(spans, wanted, None))
            message = f"The file holds {len(spans)} tables, and only {name!r} has these columns."
            raise Doubt(f"{message} Choose it with table= (--table).", table=number) from None
        if isinstance(error, YuimaError):
            raise
        message = f"The table ends at line {error.line}, and what follows is not like it."
        if spans:
            raise Doubt(f"{message} Read it alone with table=1 (--table 1).", table=1) from None
        raise YuimaError(f"{message} If it is a preamble, give skip= (--skip).") from None


def _chosen(spans: dict[str, _Span], wanted: Sequence[str], table: Any) -> str:
    return chosen_table(list(spans), list(spans), wanted, table, lambda name: spans[name].headers)


def _refuse_idle_options(place: Place, kind: str, path: PathLike) -> None:
    """An option that this kind of file has no use for would otherwise be ignored in silence."""
    kinds_by_option = {
        "sheet": ["a workbook"],
        "encoding": ["text"],
        "skip": ["text", "a workbook"],
        "table": ["text", "a workbook", "an R file", "JSON"],
    }
    for option, kinds in kinds_by_option.items():
        if (value := getattr(place, option)) is not None and kind not in kinds:
            raise YuimaError(
                f"{option}={value!r} was given, but {path} is not {' or '.join(kinds)}."
            )


def _spans(source: Sheet | TextFile, first: int | None) -> Iterator[tuple[str, _Span]]:
    """Each table from the line ``first`` on, under its title. Loading a column finds where it ends."""
    while first is not None:
        stop = None
        with collected_warnings():
            try:
                table, layout = source.table(first, None, ())
            except YuimaError:
                return
            try:
                with suppress(YuimaError):  # A bad cell is told of when its table is read.
                    lone = len(layout.typed) == 1
                    table.load(Plan((), labels=layout.typed) if lone else Plan(layout.typed[1:2]))
            except AnotherTable as another:
                stop = another.line
        headers = set(map(header_key, layout.names))
        yield f"{layout.title[:60]}, from line {first}", _Span(first, stop, headers)
        first = stop
