"""Rows that are read one by one: a text's sample and its odd lines, and a workbook's sheets."""

from collections.abc import Callable

from pyuima_robust.errors import collected_warnings
from pyuima_robust.io.cells import is_value
from pyuima_robust.io.tables.formats.layout import AnotherTable, Layout
from pyuima_robust.io.tables.formats.text_files import Row
from pyuima_robust.io.tables.table import Columns, Plan, Table, converted


def columns_of(rows: list[Row], last: bool, layout: Layout, plan: Plan) -> Columns:
    body = layout.body(rows, last)
    return {k: converted(layout.column(body, k), k, layout.names[k], plan) for k in plan.positions}


def sampled_table(
    head: list[Row], others: list[Row], layout: Layout, load: Callable[[Plan], Columns]
) -> Table:
    with collected_warnings():  # Loading will give them.
        try:
            body = layout.body(head, last=True)
        except AnotherTable as found:
            body, others = (
                layout.body([row for row in head if row.line < found.line], last=True),
                [],
            )
    sample = body + [row for row in others if any(map(is_value, row.cells))]
    columns = [layout.column(sample, k) for k in range(len(layout.names))]
    return Table(layout.names, columns, load, layout.separator, len(body))
