"""A text file as a Table: its layout from a sample, and its bulk block by block."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import pandas as pd
from pandas.api.types import union_categoricals

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.packing import CHUNK, peek, size_of, spooled
from pyuima_robust.io.tables.formats.bulk import plain_rows
from pyuima_robust.io.tables.formats.layout import Layout
from pyuima_robust.io.tables.formats.text_files import Row, encoding_of, separator_of, split_rows
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Columns, Plan, Table

_BLOCK = 2**22
# A block that pandas cannot vouch for is cut up, and only pieces this small are read row by row.
_PIECE = 2**13
_SLICES = 24


def detected_encoding(stream: IO[bytes], wanted: Sequence[str]) -> str:
    head = _head(stream)
    return encoding_of(head + b"".join(_slices(stream, len(head), size_of(stream))), wanted)


def _head(stream: IO[bytes]) -> bytes:
    """The first 64 kB, cut at the end of a line so that no character is split."""
    head = peek(stream, 2**16)
    return head if size_of(stream) <= len(head) else head[: head.rfind(b"\n") + 1] or head


def as_utf8(stream: IO[bytes], encoding: str, stack: ExitStack) -> IO[bytes]:
    """The text in UTF-8, with lines that end in a line feed."""
    head = _head(stream)
    try:
        if codecs.lookup(encoding).name == "utf-8" and not re.search(rb"\r[^\n]", head):
            codecs.getincrementaldecoder("utf-8")().decode(head)
            return stream
        text = io.TextIOWrapper(stream, encoding)
        copy = spooled((chunk.encode() for chunk in iter(partial(text.read, CHUNK), "")), stack)
    except (LookupError, UnicodeError) as error:
        raise YuimaError(
            f"The file is not {encoding} text ({error}). Set encoding= (--encoding)."
        ) from None
    text.detach()
    return copy


def _slices(stream: IO[bytes], start: int, stop: int) -> Iterator[bytes]:
    """Whole lines from places spread evenly down the file."""
    for k in range(1, _SLICES + 1) if stop - start > _PIECE else ():
        piece = peek(stream, _PIECE // 4, start + (stop - start - _PIECE // 4) * k // _SLICES)
        yield piece[piece.find(b"\n") + 1 : piece.rfind(b"\n") + 1]


class TextFile:
    """Text in UTF-8. Its first line may declare the separator, as Excel's "sep=;" does."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        declared = re.match(rb'(?i)(?:\xef\xbb\xbf)?"?sep=(.)', peek(stream, 16))
        self._declared = declared[1].decode(errors="replace") if declared else None

    def table(self, first: int, stop: int | None, wanted: Sequence[str]) -> tuple[Table, Layout]:
        """The table that lies from line ``first`` down to, but not including, line ``stop``."""
        first = max(first, 2 if self._declared else 1)
        start = self._offset(first)
        end = size_of(self._stream) if stop is None else self._offset(stop)
        self._stream.seek(start)
        lines = iter(partial(self._stream.readline, CHUNK), b"")
        head = b"".join(islice(lines, min(SAMPLE_ROWS, stop - first) if stop else SAMPLE_ROWS))
        separator = self._declared or separator_of(head.decode(errors="replace"))

        def rows(text: bytes, line: int) -> list[Row]:
            return list(split_rows(text.decode(errors="replace"), separator, line))

        top, others = rows(head, first), []
        for piece in _slices(self._stream, start + len(head), end):
            with suppress(YuimaError):  # It may begin within a quoted cell.
                others += rows(piece, 0)
        layout = Layout.of(top, others, wanted, separator)

        def load(plan: Plan) -> Columns:
            found: list[Columns] = []
            by_row: list[Row] = []  # Those since the last block that pandas read.
            for part in self._parts(self._offset(layout.first.line), end, layout, plan):
                if isinstance(part, dict):
                    found += [layout.load(by_row, False, plan), part] if by_row else [part]
                    by_row = []
                else:
                    by_row += rows(*part)
            found.append(layout.load(by_row, True, plan))
            return {k: _joined([part.pop(k) for part in found]) for k in plan.positions}

        return layout.table(top, others, load), layout

    def _offset(self, line: int) -> int:
        """The byte at which a line begins."""
        self._stream.seek(0)
        deque(islice(self._stream, line - 1), maxlen=0)
        return self._stream.tell()

    def _parts(
        self, start: int, end: int, layout: Layout, plan: Plan
    ) -> Iterator[Columns | tuple[bytes, int]]:
        """The table's parts in order: columns that pandas read, or text with its first line's number."""

        def read(block: bytes, lines: range) -> list[Columns | tuple[bytes, int]]:
            if (found := plain_rows(block, lines, layout, plan)) is not None:
                return [found]
            if len(block) <= 2 * _PIECE or len(lines) < 32:
                return [(block, lines.start)]
            pieces = _blocks(
                io.BytesIO(block), len(block), max(_PIECE, len(block) // 16), lines.start
            )
            return [part for piece in pieces for part in read(*piece)]

        self._stream.seek(start)
        # The end of the file is read row by row, since notes and totals stand there.
        bulk, lines = max(0, end - start - _PIECE), range(layout.first.line)
        for block, lines in _blocks(self._stream, bulk, _BLOCK, layout.first.line):
            yield from read(block, lines)
        yield self._stream.read(max(0, end - self._stream.tell())), lines.stop


def _blocks(stream: IO[bytes], length: int, size: int, line: int) -> Iterator[tuple[bytes, range]]:
    """About ``length`` bytes in blocks of whole rows, each with the numbers of its lines."""
    while length > 0:
        start = stream.tell()
        end = stream.seek(start + min(size, length) - 1) + len(stream.readline())
        stream.seek(start)
        if not (block := stream.read(end - start)):
            return
        if b'"' in block and block.count(b'"') % 2:  # A quoted cell may hold line ends.
            for rest in islice(stream, 20):
                block += rest
                if rest.count(b'"') % 2:
                    break
        yield block, (lines := range(line, line + block.count(b"\n")))
        length, line = length - len(block), lines.stop


def _joined(parts: list[Any]) -> pd.Series | Stamps:
    """One column from its parts, which are all Stamps or all Series. Empty ones may differ in type."""
    if isinstance(parts[0], Stamps):
        return Stamps.joined([part for part in parts if len(part.cells)] or parts[:1])
    parts = [part for part in parts if len(part)] or parts[:1]
    if not isinstance(parts[0].dtype, pd.CategoricalDtype):
        return pd.concat(parts)
    labels = [part.cat.rename_categories(part.cat.categories.astype(object)) for part in parts]
    lines = parts[0].index.append([part.index for part in parts[1:]])
    return pd.Series(union_categoricals(labels), lines)
