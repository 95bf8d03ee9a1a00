"""Open a file that R saved."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.r.values import RValue, unserialise

# A workspace, or one object in binary or as text, in version 2 or 3 of R's serialisation.
_START = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0)|A\r?\n[23]\r?\n\d{6}\r?\n")


def is_from_r(start: bytes) -> bool:
    return _START.match(start) is not None


@contextmanager
def converting(source: object) -> Iterator[None]:
    """Turn any error into ours. An object in an undamaged file may lack a slot, or hold anything."""
    try:
        yield
    except YuimaError:
        raise
    except Exception as error:
        raise YuimaError(f"{source} has a form that is not supported ({_brief(error)}).") from error


def saved_values(content: bytes, source: object) -> dict[str, RValue]:
    """The objects in a file by name. The one object of ``saveRDS`` has the name ""."""
    try:
        value = unserialise(content)
        if not content.startswith(b"RD"):
            return {"": value}
        return {name or "": item for name, item in value.pairs()}
    except YuimaError:
        raise
    except RecursionError:
        raise YuimaError(
            f"{source} holds an object that nests too deeply. Save the data alone."
        ) from None
    except Exception as error:  # Wrong bytes can fail anywhere in the parser, in as many ways.
        raise YuimaError(f"{source} is damaged ({_brief(error)}).") from error


def _brief(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}"
