import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.bridge.translate import Renamed
from tests.examples import ROOT, observed, ou_path, walk

THRESHOLD = {"jump_coeff": 1, "measure": {"intensity": 1, "df": "dnorm(z)"}}


def run(*arguments, **environment):
    env = {k: v for k, v in os.environ.items() if k != "R_HOME"} | environment
    return subprocess.run(
        [sys.executable, *arguments], env=env, cwd=ROOT, capture_output=True, text=True
    )


def test_without_r_the_error_and_the_doctor_give_the_command(tmp_path):
    failed = run("-m", "pyuima_robust", "compare", PATH=str(tmp_path))
    assert failed.returncode == 2
    assert "R: not found on the PATH. Run: sudo apt-get install" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert (
        "apt-get install r-base-dev"
        in run("-m", "pyuima_robust", "doctor", PATH=str(tmp_path)).stdout
    )


@pytest.mark.r
def test_without_yuima_the_error_gives_the_command(tmp_path):
    hidden = dict.fromkeys(["R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"], str(tmp_path))
    failed = run("-m", "pyuima_robust", "compare", **hidden)
    if failed.returncode == 0:
        pytest.skip("yuima is in a library that R always searches")
    assert "yuima: not installed. Run: Rscript -e 'install.packages(\"yuima\")'" in failed.stderr


@pytest.mark.r
def test_starting_r_leaves_the_library_path_of_child_processes_alone(tmp_path):
    program = (
        "import os; from pyuima_robust.bridge import session; session.is_r_object(1);"
        "print(os.environ['LD_LIBRARY_PATH'])"
    )
    assert run("-c", program, LD_LIBRARY_PATH=str(tmp_path)).stdout.strip() == str(tmp_path)


def test_nothing_heavy_loads_until_it_is_used():
    listing = "import sys; print(*sys.modules)"
    assert not {"numpy", "pandas"} & set(
        run("-c", f"import pyuima_robust.cli; {listing}").stdout.split()
    )
    loaded = set(
        run(
            "-c", f"import pyuima_robust as pr; pr.qmleRobust, pr.compare, pr.bridge; {listing}"
        ).stdout.split()
    )
    assert "pyuima_robust.bridge.session" in loaded
    assert not {"rpy2", "matplotlib", "rdata", "joblib", "scipy.optimize", "scipy.stats"} & loaded


def test_r_is_sent_only_text_printed_from_the_tree():
    spec = Renamed(pr.setModel("system ˆ 2 + pi", "max( q,X )", covariates="X")).spec
    assert spec["drift"] == ["theta.1^2 + 3.141592653589793"]
    assert spec["diffusion"] == ["pmax(theta.2, covariate.1(t))"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pr.bridge.qmle(observed(pd.Series(walk(9), np.arange(10.0) ** 2))), "uneven"),
        (lambda: pr.bridge.simulate(pr.setModel(0, 1), grid=[0, 1, 3]), "uneven"),
        (lambda: pr.bridge.qmle(ou_path(), threshold=1), "ignores it"),
        (
            lambda: pr.bridge.qmle(
                observed(walk(), pr.setModel("t", "s", **THRESHOLD)), threshold=1
            ),
            "with time",
        ),
        (lambda: pr.bridge.to_r(pr.setModel(0, "X", covariates="X")), "covariates 'X'"),
        (lambda: pr.bridge.to_r(3), "not a int"),
    ],
)
def test_what_yuima_cannot_do_is_refused_with_the_reason(call, cause):
    with pytest.raises(pr.BridgeError, match=cause):
        call()
