"""Whatever a file holds, it is read or refused with our own error."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings

WORDS = [
    "time",
    "date",
    "id",
    "price",
    "value",
    "frame",
    "data",
    "columns",
    "index",
    "",
    "1",
    "2024-01-02",
]
CELLS = [
    *WORDS,
    "2.5",
    "-7",
    "1e999",
    "1,5",
    "NA",
    "9:30",
    "24:00",
    "2024Q1",
    "31/12/2023",
    "1700000000",
    '"',
    "#",
]
OPTIONS = st.sampled_from(
    [
        {}, {"column": "price"}, {"column": "V2"}, {"time": False}, {"time_unit": "day"}, {"repeats": "last"},
        {"across": True}, {"table": 1}, {"table": 2}, {"first": 2024}, {"returns": True}, {"where": {"id": 1}},
    ]
)  # fmt: skip
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(CELLS)
KEYS = st.sampled_from(WORDS)
DOCUMENTS = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=12) | st.dictionaries(KEYS, inner),
    max_leaves=40,
)


def assert_read_or_refused(path, content, options):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with collected_warnings():
        try:
            data = pr.read_data(path, **options)
        except pr.YuimaError as error:
            message = str(error)
        else:
            assert np.isfinite(data.values).all()
            assert (np.diff(data.sampling.grid) > 0).all()
            return
    assert len(message.split()) > 2


@given(st.lists(DOCUMENTS, max_size=6) | st.dictionaries(KEYS, DOCUMENTS), OPTIONS)
def test_json_of_any_shape(scratch, document, options):
    assert_read_or_refused(scratch, json.dumps(document), options)


@st.composite
def nearly_tables(draw, odd_cells):
    """Columns of plausible kinds, with a few cells replaced by anything."""
    count = draw(st.integers(1, 14))
    kinds = [
        lambda k: k,
        lambda k: k % 2,
        lambda k: k // 3,
        lambda k: round(np.sin(k), 2),
        lambda k: "ab"[k % 2],
        lambda k: f"2024-01-{k + 1:02}",
        lambda k: 1_700_000_000 + 3600 * k,
    ]
    columns = draw(st.dictionaries(KEYS, st.sampled_from(kinds), min_size=1, max_size=4))
    rows = [{name: cell(k) for name, cell in columns.items()} for k in range(count)]
    for row, name, cell in draw(
        st.lists(st.tuples(st.integers(0, 13), KEYS, odd_cells), max_size=3)
    ):
        rows[row % count][name] = cell
    return rows


@given(nearly_tables(DOCUMENTS), st.sampled_from(["records", "columns", "rows", "split"]), OPTIONS)
def test_json_that_is_nearly_a_table(scratch, rows, form, options):
    values = [list(row.values()) for row in rows]
    forms = {
        "records": {"data": rows},
        "columns": {name: [row.get(name) for row in rows] for name in rows[-1]},
        "rows": values,
        "split": {"columns": list(rows[0]), "data": values, "index": values[0][0]},
    }
    assert_read_or_refused(scratch, json.dumps(forms[form]), options)


@pytest.mark.parametrize(
    "text",
    [
        "\n9:30\ttime\t2024Q1\ndata\n0\n1\tframe\n2\n3\n2024Q1\n5",
        "2024-01-02\tindex\t1e999\t\ndata\n\n0\n1\tprice\n0\ndata\n0",
        "1,5,9:30\n1,5\nvalue,price\n0,1700000000\n1,1700003600,NA\n" + "2,1700007200\n" * 9,
        "id,x\n" + "1,1e308\n2,-1e308\n" * 4,
        "1e999 index\n1e999 index\nindex date\n0.0 1e999\n0.84\n0.91 date",
    ],
)
def test_rare_texts_that_long_runs_have_drawn(scratch, text):
    for options in ({"column": "V2"}, {"time_unit": "day"}, {"table": 1}):
        assert_read_or_refused(scratch, text, options)


@given(
    st.lists(nearly_tables(st.sampled_from(CELLS)), min_size=1, max_size=2),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=3),
    st.sampled_from(",;\t "),
    OPTIONS,
)
def test_ragged_text(scratch, tables, preamble, separator, options):
    lines = [*preamble, *(line for rows in tables for line in (rows[0], *map(dict.values, rows)))]
    text = "\n".join(separator.join(map(str, line)) for line in lines)
    assert_read_or_refused(scratch, text, options)
