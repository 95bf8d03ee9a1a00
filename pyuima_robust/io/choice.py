"""Choose among a file's named tables."""

from collections.abc import Callable, Sequence
from typing import Any

from pyuima_robust.arguments import whole
from pyuima_robust.errors import YuimaError, suggestion
from pyuima_robust.io.cells import header_key
from pyuima_robust.objects.doubt import Choice


def chosen_table(
    names: list[str],
    likely: list[str],
    wanted: Sequence[str],
    table: Any,
    headers: Callable[[str], set[str]],
) -> str:
    """The name of the table to read, or an error that lists the tables.

    ``table`` is the user's choice, as a name or a number from 1. Without one, it is the only
    ``likely`` table, or the only one of them whose ``headers`` hold the columns ``wanted``.
    """
    fitting = likely
    if isinstance(table, str):
        fitting = [table] if table in names else [n for n in names if n.endswith(f"${table}")]
    elif table is not None:
        fitting = names[whole(table, "table") - 1 :][:1]
    elif len(likely) > 1 and wanted:
        keys = set(map(header_key, wanted))
        fitting = [name for name in likely if keys <= headers(name)] or likely
    if len(fitting) == 1:
        return fitting[0]
    hint = suggestion(table, names) if isinstance(table, str) else ""
    entries = "; ".join(f"{names.index(name) + 1}. {name!r}" for name in (fitting or names)[:30])
    message = (
        f"The file holds these tables: {entries or 'none'}.{hint} Choose one with table= (--table)."
    )
    raise Choice(message, table=names.index(fitting[0]) + 1) if fitting else YuimaError(message)
