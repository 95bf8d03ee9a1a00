"""Read and write whole files safely."""

import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pyuima_robust.errors import YuimaError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise YuimaError(f"Expected the path of a file, not a {type(path).__name__}.")
    return Path(path).expanduser()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, however the process ends."""
    target = as_path(path).resolve()
    data = content.encode() if isinstance(content, str) else content
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        if target.exists() and not target.is_file():
            raise YuimaError(f"Cannot write {path}: it is not an ordinary file.")
        with partial.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, partial)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise YuimaError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if partial.exists():
            partial.unlink()


def read_versioned(path: PathLike, name: str, version: int) -> dict[str, Any]:
    """A JSON file of the format ``name``, at ``version`` or an earlier one."""
    file = as_path(path)
    try:
        record = json.loads(file.read_bytes())
    except OSError as error:
        raise YuimaError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise YuimaError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(record, dict) or record.get("format") != name:
        raise YuimaError(f"{path} is not a {name} file.")
    if record.get("version") not in range(1, version + 1):
        raise YuimaError(
            f"{path} has format version {record.get('version')!r}, and this release reads up to "
            f"{version}. Upgrade pyuima-robust."
        )
    return record


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which no text can run as a spreadsheet formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    safe = table.apply(lambda column: column.map(inert) if column.dtype.kind == "O" else column)
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\n")
