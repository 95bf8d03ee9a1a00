"""Calls leave the process's settings as they were, from any number of threads."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import BROWNIAN, DATA, ROOT, observed, quiet, walk


@pytest.fixture
def restless_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def test_reading_in_threads_leaves_the_warning_filters(tmp_path, restless_threads):
    days = pd.date_range("2020", periods=200).strftime("%d %b %Y")
    pd.DataFrame({"date": days, "p": walk(199)}).to_csv(text := tmp_path / "p.csv", index=False)
    files = [
        text,
        *(DATA / "faults" / name for name in ("prices.xpt", "prices.dta", "xts-with-na.rds")),
    ]
    alone = [quiet(pr.read_data, file) for file in files]  # An import may add a filter.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda file: quiet(pr.read_data, file), files * 6)) == alone * 6
    assert warnings.filters == before


LIMITING_IN_THREADS = """
import time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from threadpoolctl import threadpool_info
import pyuima_robust as pr
from pyuima_robust.process import one_blas_thread

def threads():
    return {pool["num_threads"] for pool in threadpool_info()}

def seen_after(seconds):
    with one_blas_thread():
        time.sleep(seconds)
        return threads()

fit = pr.qmle(pr.simulate(pr.setModel(diffusion="s"), true_parameter={"s": 1}, seed=1))
before = threads()
with ThreadPoolExecutor(3) as pool:
    assert set().union(*pool.map(seen_after, [0.05, 0.1, 0.15])) <= {1}
    list(pool.map(lambda reps: fit.bootstrap(reps, 1, jobs=1, progress=False), [20, 60, 120]))
assert threads() == before
"""


def test_threads_that_limit_blas_each_have_one_and_leave_it_as_it_was():
    two = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", LIMITING_IN_THREADS], env=two, cwd=ROOT, check=True)


def test_a_bootstrap_beyond_reason_is_refused_at_once():
    with pytest.raises(pr.YuimaError, match="10,000,000,000 refits"):
        quiet(pr.qmle, observed(walk(200), BROWNIAN)).bootstrap(10**10)
