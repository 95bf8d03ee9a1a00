"""Choose among a file's named tables."""

from collections.abc import Callable, Sequence
from typing import Any

from pyuima_robust.arguments import whole
from pyuima_robust.errors import YuimaError, listed, suggestion
from pyuima_robust.io.cells import header_key
from pyuima_robust.objects.doubt import Doubt


def chosen_table(
    names: list[str], wanted: Sequence[str], table: Any, headers: Callable[[str], set[str]]
) -> str:
    """By its name or number, or as the one whose ``headers`` hold the columns ``wanted``."""
    fitting = names
    if isinstance(table, str):
        fitting = [table] if table in names else [n for n in names if n.endswith(f"${table}")]
    elif table is not None:
        fitting = names[whole(table, "table") - 1 :][:1]
    elif len(names) > 1 and wanted:
        keys = set(map(header_key, wanted))
        fitting = [name for name in names if keys <= headers(name)] or names
    if len(fitting) == 1:
        return fitting[0]
    hint = suggestion(table, names) if isinstance(table, str) else ""
    message = f"The file holds {listed(fitting or names)}.{hint} Choose one with table= (--table)."
    raise Doubt(message, table=fitting[0]) if fitting else YuimaError(message)
