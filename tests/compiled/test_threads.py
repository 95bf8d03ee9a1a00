"""Work that is shared among threads."""

import subprocess
import sys
import threading
import time

import pytest

from pyuima_robust.compiled.policy import share_out
from tests.examples import ROOT

LATE_WORK = """
import threading, numpy as np, pyuima_robust as pr

def work():
    y = pr.simulate(pr.setModel("-x", "s"), 1, np.random.default_rng(1), 1, {"s": 1}, n=200_000)
    print(pr.qmle(y).coef["s"], flush=True)

def late():
    threading.main_thread().join()
    work()

work()
threading.Thread(target=late).start()
"""


def test_a_thread_may_outlive_the_main_script(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("PYUIMA_BACKEND", "compiled")
    command = [sys.executable, "-c", LATE_WORK]
    early, late = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert late == early


def test_helpers_stop_at_ctrl_c(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    done, caller = [], threading.current_thread()

    def job(k):
        if threading.current_thread() is caller:
            raise KeyboardInterrupt
        time.sleep(0.01)
        done.append(k)

    with pytest.raises(KeyboardInterrupt):
        share_out(job, 1000)
    assert len(done) < 999
