"""Open a file or standard input, and unpack it within limits. Its content decides, not its name."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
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
_ANY_RATIO_BYTES = 50_000_000  # Up to this unpacked size, a file may be packed by any ratio.
_REMEDY = "If you trust the file, unpack it yourself and read that."


def _zstd_chunks(packed: IO[bytes]) -> Iterator[bytes]:
    """Unpack frame by frame, since zstandard's own reader takes an unfinished frame for the end."""
    import zstandard

    decompressor, frame = zstandard.ZstdDecompressor(max_window_size=2**31), None
    # Little at a time, since 4 bytes can unpack to 128 kB before any limit is checked.
    while rest := packed.read(2**11):
        while rest:
            frame = frame or decompressor.decompressobj()
            yield frame.decompress(rest)
            rest, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame is not None:
        raise EOFError("it ends within a frame")


def _chunks(opener: Callable[[Any], Any], packed: Any) -> Iterator[bytes]:
    with opener(packed) as inner:
        yield from iter(partial(inner.read, CHUNK), b"")


def _zip_chunks(packed: IO[bytes]) -> Iterator[bytes] | None:
    """The one table in a zip, or None for a workbook, which is a zip too."""
    archive = zipfile.ZipFile(packed)
    _check_unpacked_size(sum(member.file_size for member in archive.infolist()), size_of(packed))
    names = archive.namelist()
    if any(name.startswith(("xl/", "META-INF/")) for name in names):
        return None
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    notes = ("readme", "licen", "copying")
    tables = [n for n in files if not PurePosixPath(n).name.lower().startswith(notes)] or files
    if len(tables) != 1:
        raise YuimaError(
            f"The zip holds {listed(tables)}, and not one table. Unpack the one to read."
        )
    return _chunks(archive.open, tables[0])


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Iterator[bytes] | None]] = {
    b"\x1f\x8b": partial(_chunks, gzip.open),
    **{b"BZh%d1AY" % level: partial(_chunks, bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": partial(_chunks, lzma.open),
    b"\x28\xb5\x2f\xfd": _zstd_chunks,
    **{b"%c\x2a\x4d\x18" % first: _zstd_chunks for first in range(0x50, 0x60)},  # Skippable frames.
    ZIP_MARK: _zip_chunks,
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
            if chunks := _unpacking(stream):
                stream = spooled(_within_limits(chunks, stream), stack)
        except YuimaError:
            raise
        except (NotImplementedError, RuntimeError) as error:
            raise YuimaError(f"{path} cannot be unpacked here ({error}). {_REMEDY}") from None
        except Exception as error:  # Each decompressor has errors of its own.
            raise YuimaError(f"{path} is damaged: it cannot be unpacked ({error}).") from None
        if not size_of(stream):
            raise YuimaError(f"{path} is empty.")
        yield stream


def _unpacking(stream: IO[bytes]) -> Iterator[bytes] | None:
    """The unpacked chunks, or None for a file that is not packed."""
    start = peek(stream, 8)
    for mark, unpacker in _UNPACKERS.items():
        if start.startswith(mark):
            return unpacker(stream)
        if start and mark.startswith(start):
            raise EOFError("it ends within its first bytes")
    return None


def _within_limits(chunks: Iterator[bytes], packed: IO[bytes]) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        _check_unpacked_size(size := size + len(chunk), packed.tell())
        yield chunk


def _check_unpacked_size(size: int, packed: int) -> None:
    limits.refuse_above(limits.UNPACKED_BYTES, size, "unpacked bytes", _REMEDY)
    if size > max(_ANY_RATIO_BYTES, limits.PACKING_RATIO * packed):
        raise YuimaError(
            f"The file unpacks to over {limits.PACKING_RATIO} times its size, which is the limit. {_REMEDY}"
        )
