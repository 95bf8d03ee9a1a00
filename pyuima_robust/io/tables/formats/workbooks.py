"""The sheets of a workbook, as rows of text."""

import datetime
from collections.abc import Sequence
from functools import partial
from typing import IO, Any

from pyuima_robust.errors import YuimaError, collected_warnings, import_extra, listed
from pyuima_robust.io.cells import header_key, tidy
from pyuima_robust.io.tables.formats.layout import Layout
from pyuima_robust.io.tables.formats.rows import columns_of, sampled_table
from pyuima_robust.io.tables.formats.text_files import Row
from pyuima_robust.io.tables.numbers import spreadsheet_text
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Table
from pyuima_robust.objects.doubt import Doubt


class Sheet:
    def __init__(self, cells: list[list[Any]]) -> None:
        used = [k for k, column in enumerate(zip(*cells, strict=True)) if set(column) != {""}]
        self._rows = [Row(line, [_text(row[k]) for k in used]) for line, row in enumerate(cells, 1)]

    def __len__(self) -> int:
        return len(self._rows)

    def table(self, first: int, stop: int | None, wanted: Sequence[str]) -> tuple[Table, Layout]:
        rows = self._rows[first - 1 : stop and stop - 1]
        head, others = rows[:SAMPLE_ROWS], rows[SAMPLE_ROWS :: len(rows) // SAMPLE_ROWS + 1]
        layout = Layout.of(head, others, wanted, None)
        return sampled_table(head, others, layout, partial(columns_of, rows, True, layout)), layout


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):  # A time of 24 hours or more.
        hours, rest = divmod(cell, datetime.timedelta(hours=1))
        return f"{hours}:{str(rest).partition(':')[2]}"
    return spreadsheet_text(cell) if isinstance(cell, float) else tidy(str(cell))


def choose_sheet(stream: IO[bytes], wanted: Sequence[str], sheet: str | None, first: int) -> Sheet:
    """The one named, or the only one that holds the data. A hidden sheet must be named."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    try:
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        shown = [
            s.name for s in book.sheets_metadata if s.visible == calamine.SheetVisibleEnum.Visible
        ]
        groups = [shown, book.sheet_names]
        if sheet is not None:
            groups = [
                [name for name in book.sheet_names if header_key(name) == header_key(str(sheet))]
            ]
            if not groups[0]:
                raise YuimaError(
                    f"The workbook has no sheet {sheet!r}, only {listed(book.sheet_names)}."
                )
        for names in groups:
            sheets = {
                n: Sheet(book.get_sheet_by_name(n).to_python(skip_empty_area=False)) for n in names
            }
            if fitting := [name for name, one in sheets.items() if _holds_data(one, first, wanted)]:
                break
    except calamine.CalamineError as error:
        raise YuimaError(
            f"The file is damaged, or cannot be read as a workbook: {error}."
        ) from None
    if len(fitting) > 1:
        raise Doubt(
            f"The sheets {listed(fitting)} all hold data. Choose with sheet= (--sheet).",
            sheet=max(fitting, key=lambda name: len(sheets[name])),
        )
    if not sheets:
        raise YuimaError("The workbook has no sheet.")
    readable = fitting or [name for name, one in sheets.items() if _holds_data(one, first, ())]
    return sheets[next(iter(readable or sheets))]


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
