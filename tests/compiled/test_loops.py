"""The generated code against NumPy, operation by operation."""

import itertools
import math
import platform

import numpy as np
import pytest

from pyuima_robust.compiled import machine, rows
from pyuima_robust.compiled.machine import address
from pyuima_robust.compiled.operations import can_compile
from pyuima_robust.compiled.rows import LANES, RowLoop
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.functions import FUNCTIONS, ONE_ARGUMENT
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.tree import operation, symbol

EDGES = [
    0,
    5e-324,
    1e-310,
    1e-200,
    0.5,
    1,
    1.5,
    2,
    3,
    700,
    709.7,
    709.9,
    745,
    746,
    1e7,
    1e22,
    1.7e308,
    np.inf,
]
SPECIAL = [*EDGES, *(-np.array(EDGES)), np.nan]
UNARY = [*ONE_ARGUMENT, "neg", "log_abs", "log_of_base"]


def stored(tree, **columns):
    columns = {name: np.ascontiguousarray(column, float) for name, column in columns.items()}
    out = np.empty(len(columns["a"]))
    RowLoop([], [tree], list(columns), [])(
        len(out), *(address(a, len(out)) for a in [*columns.values(), out])
    )
    return out


@pytest.fixture(params=["host", "no AVX"])
def processor(request, monkeypatch):
    if request.param != "host":
        if platform.machine() not in ("x86_64", "AMD64"):
            pytest.skip("needs an x86 processor")
        monkeypatch.setattr(machine, "host", lambda: ("x86-64", ""))


def tree_of(op):
    return operation(op, *map(symbol, "abc"[: 1 if op in UNARY else 3 if op == "ifelse" else 2]))


@pytest.mark.usefixtures("processor")
@pytest.mark.parametrize("op", [op for op in FUNCTIONS if can_compile([tree_of(op)])])
def test_each_operation_at_overflow_underflow_and_nan(op):
    a, b = np.array(list(itertools.product(SPECIAL, repeat=2))).T
    columns = {"a": a, "b": b, "c": b[::-1]}
    (expected,) = evaluate([tree_of(op)], columns)
    np.testing.assert_allclose(stored(tree_of(op), **columns), expected, rtol=1e-15, atol=1e-323)


@pytest.mark.usefixtures("processor")
@pytest.mark.parametrize(
    ("op", "draw"),
    [
        ("exp", lambda u: 1400 * u - 700),
        ("exp", lambda u: 2 * u - 1),
        ("log", lambda u: 10 ** (600 * u - 300)),
        ("log", lambda u: 0.5 + 1.5 * u),
        ("sin", lambda u: 20 * u - 10),
        ("cos", lambda u: 20 * u - 10),
        ("cos", lambda u: 1e7 * u),
    ],
)
def test_our_own_functions_are_right_to_a_few_last_places(op, draw):
    a = draw(np.random.default_rng(0).random(20_000))
    expected = np.array(list(map(getattr(math, op), a)))
    assert (np.abs(stored(tree_of(op), a=a) - expected) <= 4 * np.spacing(np.abs(expected))).all()


@pytest.mark.usefixtures("processor")
def test_a_power_loses_no_more_last_places_than_its_logarithm_is_large():
    rng = np.random.default_rng(0)
    base, exponent = np.exp(rng.uniform(-9, 9, 4000)), np.sort(rng.uniform(-3, 3, 4000))
    errors = np.abs(stored(tree_of("^"), a=base, b=exponent) / base**exponent - 1)
    logarithms = np.minimum(np.abs(exponent * np.log(base)), 16)
    assert (errors < 2 * (1 + logarithms) * np.finfo(float).eps).all()


def test_every_length_of_remainder_counts_each_row_once(monkeypatch):
    monkeypatch.setattr(rows, "_CHUNK", 2 * LANES)
    loop = RowLoop([parse("s*a"), parse("1")], [parse("a + 1")], ["a"], ["s"])
    for count in range(LANES, 6 * LANES):
        a, out = 2.0 ** np.arange(count), np.zeros(count + 1)
        assert loop(count, address(a, count), address(out[:-1], count), 2.0).tolist() == [
            2 * a.sum(),
            count,
        ]
        assert out.tolist() == [*(a + 1), 0]


def test_sums_are_the_same_on_any_number_of_threads(monkeypatch):
    a = np.random.default_rng(1).normal(size=1_000_003)
    loop, found = RowLoop([parse("exp(a)*a")], [], ["a"], []), set()
    for threads in "1237":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.add(loop(len(a), address(a, len(a))).item())
    assert list(found) == [pytest.approx(math.fsum(np.exp(a) * a), rel=1e-13)]
