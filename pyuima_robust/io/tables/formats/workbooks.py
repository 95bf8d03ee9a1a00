"""The sheets of a workbook, as rows of text."""

import datetime
from collections.abc import Sequence
from functools import partial
from typing import IO, Any

from pyuima_robust.errors import YuimaError, collected_warnings, import_extra, listed
from pyuima_robust.io.cells import header_key, tidy
from pyuima_robust.io.tables.formats.layout import Layout
from pyuima_robust.io.tables.formats.text_files import Row
from pyuima_robust.io.tables.numbers import spreadsheet_text
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Table
from pyuima_robust.objects.doubt import Choice


class Sheet:
    def __init__(self, cells: list[list[Any]]) -> None:
        used = [k for k, column in enumerate(zip(*cells, strict=True)) if set(column) != {""}]
        self._rows = [Row(line, [_text(row[k]) for k in used]) for line, row in enumerate(cells, 1)]

    def table(self, first: int, stop: int | None, wanted: Sequence[str]) -> tuple[Table, Layout]:
        rows = self._rows[first - 1 : stop and stop - 1]
        head, others = rows[:SAMPLE_ROWS], rows[SAMPLE_ROWS :: len(rows) // SAMPLE_ROWS + 1]
        layout = Layout.of(head, others, wanted, None)
        return layout.table(head, others, partial(layout.load, rows, True)), layout


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):  # A time of 24 hours or more.
        hours, rest = divmod(cell, datetime.timedelta(hours=1))
        return f"{hours}:{str(rest).partition(':')[2]}"
    return spreadsheet_text(cell) if isinstance(cell, float) else tidy(str(cell))


def choose_sheet(stream: IO[bytes], wanted: Sequence[str], sheet: str | None, first: int) -> Sheet:
    """The sheet of that name, or else the only one that holds the data."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    try:
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        visible = {
            one.name: one.visible == calamine.SheetVisibleEnum.Visible
            for one in book.sheets_metadata
        }
        sheets = {
            name: Sheet(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in visible
            if sheet is None or header_key(name) == header_key(str(sheet))
        }
    except calamine.CalamineError as error:
        raise YuimaError(
            f"The file is damaged, or cannot be read as a workbook: {error}."
        ) from None
    if not sheets:
        raise YuimaError(f"The workbook has no sheet {sheet!r}, only {listed(visible)}.")
    fitting = [name for name in sheets if _holds_data(sheets[name], first, wanted)]
    fitting = [name for name in fitting if visible[name]] or fitting
    if len(fitting) > 1:
        message = f"The sheets {listed(fitting)} all hold data. Choose with sheet= (--sheet)."
        raise Choice(message, sheet=fitting[0])
    # If none has the columns wanted, any with data serves, and the error will list its columns.
    fitting = fitting or [name for name in sheets if _holds_data(sheets[name], first, ())]
    return sheets[next(iter(fitting or sheets))]


def _holds_data(sheet: Sheet, first: int, wanted: Sequence[str]) -> bool:
    try:
        with collected_warnings():
            table, _ = sheet.table(first, None, wanted)
    except YuimaError:
        return False
    return (
        set(map(header_key, wanted)) <= set(map(header_key, table.names))
        and len(table.columns[0]) > 2
    )
