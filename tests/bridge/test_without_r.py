import os
import re
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.bridge import diagnosis
from pyuima_robust.bridge.translate import Renamed
from tests.examples import DATA, ROOT, observed, ou_path, walk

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
def test_the_doctor_reports_though_r_prints_latin_1(tmp_path):
    (profile := tmp_path / "Rprofile").write_text("cat(rawToChar(as.raw(c(100, 233, 10))))\n")
    report = run("-m", "pyuima_robust", "doctor", R_PROFILE_USER=str(profile))
    assert report.returncode == 0
    assert re.search(r"^R +\d+\.\d+", report.stdout, re.MULTILINE)


def test_the_doctor_names_the_back_end():
    report = run("-m", "pyuima_robust", "doctor", PYUIMA_BACKEND="numpy").stdout
    assert "NumPy, because PYUIMA_BACKEND=numpy" in report


@pytest.mark.r
def test_without_yuima_the_error_gives_the_command(tmp_path):
    hidden = dict.fromkeys(["R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"], str(tmp_path))
    failed = run("-m", "pyuima_robust", "compare", **hidden)
    if failed.returncode == 0:
        pytest.skip("yuima is in a library that R always searches")
    assert f"yuima: not installed. Run: {diagnosis.INSTALL_YUIMA}" in failed.stderr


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


@pytest.mark.parametrize(
    ("version", "usable"), [("1.15.27", False), ("1.15.30", True), ("1.16.0", True)]
)
def test_doctor_knows_which_yuima_is_too_old(version, usable, monkeypatch):
    monkeypatch.setattr(diagnosis, "_r_and_yuima", lambda: ("", version))
    found = diagnosis.diagnose()[2]
    assert (found.remedy is None) == usable
    assert ("is too old" in found.state) != usable


@pytest.mark.parametrize(("r", "pinned"), [("4.2.2", True), ("4.5.0", False), ("4.10.1", False)])
def test_the_remedy_for_rpy2_removes_all_three_parts_first(r, pinned):
    removal, installation = diagnosis.rpy2_remedy(r).splitlines()
    assert removal.endswith("pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects")
    assert ("rpy2-rinterface<3.6.6" in installation) == pinned


@pytest.mark.r
def test_a_saved_workspace_is_not_restored(tmp_path):
    subprocess.check_call(["Rscript", "-e", "sqrt <- function(x) 0; save.image()"], cwd=tmp_path)
    program = (
        f"import os; os.chdir({str(tmp_path)!r}); from pyuima_robust.bridge import session;"
        "session.is_r_object(1); from rpy2 import rinterface; print(rinterface.evalr('sqrt(4)')[0])"
    )
    assert run("-c", program).stdout.strip() == "2.0"


def test_a_terminal_that_lacks_a_letter_loses_nothing(tmp_path):
    arguments = ["fit", str(DATA / "faults/prices.zip"), "--save", str(tmp_path / "fit.json")]
    assert run("-m", "pyuima_robust", *arguments, PYTHONIOENCODING="cp932").stdout.startswith(
        "Holder"
    )
    assert pr.load_fit(tmp_path / "fit.json").converged


@pytest.mark.yuima
def test_a_greek_name_crosses_in_the_c_locale():
    program = (
        "import pyuima_robust as pr; m = pr.setModel(0, '\\u03c3');"
        "print(pr.bridge.from_r(pr.bridge.to_r(m)) == m)"
    )
    assert run("-c", program, LC_ALL="C").stdout.strip() == "True"


@pytest.mark.yuima
def test_ctrl_c_stops_r_and_leaves_it_usable():
    program = """
import os, subprocess, pyuima_robust as pr
model = pr.setModel("-x", 1)
pr.bridge.simulate(model)
subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"])
try:
    pr.bridge.simulate(model, 500, n=20_000)
except KeyboardInterrupt:
    print(pr.bridge.simulate(model).sampling.n)
"""
    assert run("-c", program).stdout.strip() == "100"


@pytest.mark.skipif(os.name == "nt", reason="it needs sh")
def test_sh_runs_the_remedy_for_rpy2_as_the_makefile_pipes_it(tmp_path, monkeypatch):
    python = tmp_path / "Ann's $tools" / "python"
    python.parent.mkdir()
    python.write_text('#!/bin/sh\necho "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    ran = subprocess.check_output(
        ["sh"], input=diagnosis.rpy2_remedy("4.2.2"), text=True, cwd=tmp_path
    )
    assert ran.splitlines() == [
        "-m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects",
        "-m pip install --no-cache-dir rpy2>=3.6 rpy2-rinterface<3.6.6",
    ]


def test_on_windows_an_r_that_only_the_registry_names_is_found(tmp_path, monkeypatch):
    rscript = tmp_path / "Program Files" / "bin" / ("Rscript.exe" if os.name == "nt" else "Rscript")
    rscript.parent.mkdir(parents=True)
    rscript.touch(0o755)

    versions = {"4.9.0": {}, "4.10.1": {"InstallPath": (str(rscript.parents[1]), 1)}}

    def open_key(parent, name):
        if name not in parent:
            raise FileNotFoundError(name)
        return nullcontext(parent[name])

    registry = SimpleNamespace(
        HKEY_CURRENT_USER={},
        HKEY_LOCAL_MACHINE={r"Software\R-core\R": versions},
        OpenKey=open_key,
        QueryInfoKey=lambda key: (len(key), 0, 0),
        EnumKey=lambda key, k: list(key)[k],
        QueryValueEx=dict.get,
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(diagnosis, "_WINDOWS", True)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    assert rscript.samefile(diagnosis._rscript())
    assert '\\"Program Files"\\bin\\Rscript' in diagnosis._yuima_remedy()


def test_windows_commands_suit_both_of_its_shells(monkeypatch):
    monkeypatch.setattr(diagnosis, "_WINDOWS", True)
    monkeypatch.setattr(sys, "executable", r"C:\Users\Ann O'Neil\venv\python.exe")
    for command in diagnosis.rpy2_remedy("4.5.0").splitlines():
        assert command.startswith('C:\\Users\\"Ann O\'Neil"\\venv\\python.exe -m pip ')
        assert "&" not in command
    assert not set('"$<>%&') & set(diagnosis._INSTALLATION + diagnosis._VERSIONS)
