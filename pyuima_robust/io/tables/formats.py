"""Open a file of any supported format as a Table. Its content decides, not its name."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pyuima_robust.errors import YuimaError, collected_warnings, import_extra, listed, warn
from pyuima_robust.io.cells import header_key, tidy
from pyuima_robust.io.files import PathLike, as_path, read_bytes
from pyuima_robust.io.r.objects import from_r_value
from pyuima_robust.io.r.opening import reading_r, saved_values
from pyuima_robust.io.r.series import is_table, to_frame
from pyuima_robust.io.tables.numbers import spreadsheet_text
from pyuima_robust.io.tables.table import Table, build_table
from pyuima_robust.io.tables.text_files import Row, decode, split_rows
from pyuima_robust.objects.data import as_frame
from pyuima_robust.objects.yuima import data_of

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_MARKS = (b"RDX", b"RDA", b"X\n\0")
_R_SUFFIXES = (".rds", ".rda", ".rdata")


def open_table(
    path: PathLike, wanted: Sequence[str], encoding: str | None, sheet: str | None
) -> Table:
    content = read_bytes(path)
    from_r = content.startswith(_R_MARKS) or as_path(path).suffix.lower() in _R_SUFFIXES
    workbook, parquet = content.startswith(_WORKBOOK_MARKS), content.startswith(b"PAR1")
    if sheet is not None and not workbook:
        raise YuimaError(f"sheet={sheet!r} was given, but {path} is not a workbook.")
    if encoding is not None and (from_r or workbook or parquet):
        raise YuimaError(f"encoding={encoding!r} was given, but {path} is not a text file.")
    if workbook:
        return _workbook(content, wanted, sheet)
    if parquet:
        return _parquet(content)
    if from_r:
        return _r_table(path)
    rows, separator = split_rows(decode(content, encoding, wanted))
    return build_table(rows, wanted, separator)


def _parquet(content: bytes) -> Table:
    import_extra("pyarrow", "parquet", "Reading Parquet")
    try:
        return Table.of_frame(pd.read_parquet(io.BytesIO(content)))
    except Exception as error:  # Arrow's errors share no base.
        raise YuimaError(f"The Parquet file cannot be read: {error}") from None


def _r_table(path: PathLike) -> Table:
    with reading_r(path):
        values = saved_values(path)
        if len(values) != 1:
            raise YuimaError(f"{path} holds {listed(values)}. Save one alone, or use read_rds.")
        (value,) = values.values()
        if is_table(value):
            return Table.of_frame(to_frame(value))
        saved = from_r_value(value)
        data = data_of(saved, "read_data")
        if getattr(saved, "model", None):
            warn(f"Only the data in {path} are read, and not its model. read_rds gives both.")
        return Table.of_frame(as_frame(data).assign(**data.covariates))


def _workbook(content: bytes, wanted: Sequence[str], sheet: str | None) -> Table:
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
            if sheet is None or header_key(name) == header_key(str(sheet))
        }
    except calamine.CalamineError as error:
        raise YuimaError(f"The file cannot be read as a workbook: {error}.") from None
    if not sheets:
        raise YuimaError(f"The workbook has no sheet {sheet!r}, only {listed(book.sheet_names)}.")

    tables, failures = {}, []
    for name, cells in sheets.items():
        try:
            with collected_warnings() as notes:
                tables[name] = build_table(_sheet_rows(cells), wanted, None), notes
        except YuimaError as error:
            failures.append(error)
    if not tables:
        raise failures[0]
    asked = {header_key(name) for name in wanted}
    fitting = [
        name
        for name, (table, _) in tables.items()
        if asked <= set(map(header_key, table.names)) and len(table.columns[0]) > 2
    ]
    if len(fitting) > 1:
        raise YuimaError(
            f"The sheets {listed(fitting)} all hold data. Choose with sheet= (--sheet)."
        )
    table, notes = tables[next(iter(fitting or tables))]
    for note in notes:
        warn(note)
    return table


def _sheet_rows(cells: list[list[Any]]) -> list[Row]:
    def text(cell: Any) -> str:
        return spreadsheet_text(cell) if isinstance(cell, float) else tidy(str(cell))

    used = [k for k, column in enumerate(zip(*cells, strict=True)) if set(column) != {""}]
    return [Row(line, [text(row[k]) for k in used]) for line, row in enumerate(cells, 1)]
