"""Open a file or standard input, and unpack it within limits. Its content decides, not its name."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from pyuima_robust import limits
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.io.files import PathLike, as_path

ZIP_MARK = b"PK\x03\x04"
CHUNK = 2**20
_IN_MEMORY = 2**24
_SMALL = 50_000_000
_REMEDY = "If the file is sound, unpack it yourself and read that."


def _open_zstd(stream: IO[bytes]) -> Any:
    import zstandard

    return zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True)


_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    **dict.fromkeys((b"BZh%d1AY" % level for level in range(1, 10)), bz2.open),
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}


def peek(stream: IO[bytes], count: int, at: int = 0) -> bytes:
    stream.seek(at)
    found = stream.read(count)
    stream.seek(0)
    return found


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size


def spooled(chunks: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    """A stream that can seek, held on disk once it is large."""
    copy = stack.enter_context(SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
    for chunk in chunks:
        copy.write(chunk)
    copy.seek(0)
    return copy


@contextmanager
def unpacked(path: PathLike) -> Iterator[IO[bytes]]:
    """The content, through one layer of gzip, bzip2, xz, zstd or zip. ``"-"`` is standard input."""
    with ExitStack() as stack:
        try:
            piped = str(path) == "-"
            stream: IO[bytes] = (
                sys.stdin.buffer if piped else stack.enter_context(as_path(path).open("rb"))
            )
            if piped or not stream.seekable():
                stream = spooled(iter(partial(stream.read, CHUNK), b""), stack)
        except OSError as error:
            raise YuimaError(f"Cannot read {path}: {error.strerror}.") from None
        try:
            if inner := _inner(stream):
                stream = spooled(_within_limits(stack.enter_context(inner), stream), stack)
        except YuimaError:
            raise
        except (NotImplementedError, RuntimeError) as error:
            raise YuimaError(f"{path} cannot be unpacked here ({error}). {_REMEDY}") from None
        except Exception as error:  # Each decompressor has errors of its own.
            raise YuimaError(f"{path} is damaged: it cannot be unpacked ({error}).") from None
        if not size_of(stream):
            raise YuimaError(f"{path} is empty.")
        yield stream


def _inner(stream: IO[bytes]) -> Any:
    start = peek(stream, 8)
    if not start.startswith(ZIP_MARK):
        return next(
            (opener(stream) for mark, opener in _OPENERS.items() if start.startswith(mark)), None
        )
    archive = zipfile.ZipFile(stream)
    _refuse_vast(sum(member.file_size for member in archive.infolist()), size_of(stream))
    names = archive.namelist()
    if any(name.startswith(("xl/", "META-INF/")) for name in names):
        return None  # A workbook.
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    notes = ("readme", "licen", "copying")
    tables = [n for n in files if not PurePosixPath(n).name.lower().startswith(notes)] or files
    if len(tables) != 1:
        raise YuimaError(
            f"The zip holds {listed(tables)}, and not one table. Unpack the one to read."
        )
    return archive.open(tables[0])


def _within_limits(inner: IO[bytes], packed: IO[bytes]) -> Iterator[bytes]:
    size = 0
    while chunk := inner.read(CHUNK):
        _refuse_vast(size := size + len(chunk), packed.tell())
        yield chunk


def _refuse_vast(size: int, packed: int) -> None:
    limits.refuse_above(limits.UNPACKED_BYTES, size, "unpacked bytes", _REMEDY)
    if size > max(_SMALL, limits.PACKING_RATIO * packed):
        raise YuimaError(
            f"The file unpacks to over {limits.PACKING_RATIO} times its size, which is the limit. {_REMEDY}"
        )
