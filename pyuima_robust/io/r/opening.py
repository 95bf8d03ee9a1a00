"""Open a file that R saved."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.files import PathLike, read_bytes
from pyuima_robust.io.r.values import RValue, unserialise


@contextmanager
def reading_r(source: object) -> Iterator[None]:
    """A damaged file can fail in the decompressor, the parser or any slot, in as many ways."""
    try:
        yield
    except YuimaError:
        raise
    except Exception as error:
        raise YuimaError(
            f"{source} is damaged, or is not what R's saveRDS or save writes "
            f"({type(error).__name__}: {str(error)[:200]})."
        ) from error


def saved_values(path: PathLike) -> dict[str, RValue]:
    """The objects in a file by name. The one object of ``saveRDS`` has the name ""."""
    value = unserialise(read_bytes(path))
    return (
        {name or "": item for name, item in value.pairs()} if value.kind == "LIST" else {"": value}
    )
