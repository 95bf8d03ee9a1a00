"""Machine code lives no longer than its function, and is safe beside forks and other packages."""

import ctypes
import gc
import math
import multiprocessing
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.compiled import machine
from pyuima_robust.compiled.machine import address
from pyuima_robust.compiled.rows import LANES, RowLoop
from pyuima_robust.formula.parser import parse
from tests.examples import ROOT, ou_path


def summed(formula, value=0.5):
    column = np.full(LANES, value)
    return RowLoop([parse(formula)], [], ["a"], [])(LANES, address(column, LANES)).item() / LANES


def test_a_loop_is_freed_after_its_last_use_and_no_other_with_it():
    kept, column = RowLoop([parse("a + 1")], [], ["a"], []), np.ones(LANES)
    summed("a + 2")
    gc.collect()
    engines = list(machine._retired)
    assert summed("a + 3") == 3.5
    assert engines
    assert all(engine.closed for engine in engines)
    assert kept(LANES, address(column, LANES)).item() == 2 * LANES


def test_another_c_runtime_cannot_replace_a_function():
    binding, library = machine.llvm(), ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)

    def bind(name, function):
        binding.add_symbol(name, ctypes.cast(library[function], ctypes.c_void_p).value)

    bind("tanh", "cosh")
    try:
        assert summed("tanh(a)") == pytest.approx(math.tanh(0.5), rel=1e-15)
    finally:
        bind("tanh", "tanh")


def compile_in_child():
    sys.exit(summed("a*a") != 0.25)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_can_compile_though_it_was_forked_while_a_thread_did():
    long, finished = " + ".join(f"exp({k}*a)" for k in range(30)), threading.Event()

    def compile_all_the_time():
        while not finished.is_set():
            summed(long)

    (busy := threading.Thread(target=compile_all_the_time)).start()
    try:
        for _ in range(4):
            child = multiprocessing.get_context("fork").Process(target=compile_in_child)
            child.start()
            child.join(30)
            child.kill()
            assert child.exitcode == 0
    finally:
        finished.set()
        busy.join()


def test_only_an_array_of_so_many_doubles_has_an_address_even_with_asserts_off():
    script = """
import numpy as np
from pyuima_robust.compiled.machine import address
for array in [np.ones(8, "f4"), np.ones(8, ">f8"), np.ones(16)[::2], np.ones(7), np.ones(8)]:
    try:
        print(address(array, 8) == array.ctypes.data)
    except ValueError:
        print("refused")
"""
    found = subprocess.check_output([sys.executable, "-O", "-c", script], cwd=ROOT, text=True)
    assert found.split() == [*["refused"] * 4, "True"]


@pytest.mark.parametrize("kind", ["f4", ">f8"])
def test_data_built_by_hand_may_hold_other_floats(kind, both):
    y = ou_path()
    odd = replace(y, data=replace(y.data, values=y.data.values.astype(kind)))
    for fit in both(lambda: pr.qmle(odd)):
        np.testing.assert_allclose(fit.coef, pr.qmle(y).coef, rtol=1e-4)
