"""Run the demo or the tests, or build the manual, on any system. Each first sets up all that it needs.

python tasks.py demo
python tasks.py test [pytest's options]
python tasks.py docs     the manual as a site, in build/docs
python tasks.py dev      only the tools for development, in .venv
python tasks.py rpy2     those, and the rpy2 that suits the R at hand
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SITE = ROOT / "build" / "docs"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
ON_COMPILED_LOOPS = (
    "tests/likelihood tests/simulation tests/bridge/test_recorded.py tests/test_released.py"
)
# Where there is an R and no working rpy2, it runs what `pyuima doctor` advises.
MEND_RPY2 = """
import subprocess
from pyuima_robust.bridge.diagnosis import diagnose
r, rpy2, *_ = diagnose()
if rpy2.remedy and not r.remedy:
    for command in rpy2.remedy.splitlines():
        subprocess.run(command, shell=True, stdout=subprocess.DEVNULL)
"""


def run(*command, **environment):
    settings = {**os.environ, **environment}
    if code := subprocess.call(command, cwd=ROOT, env=settings):
        sys.exit(code)


def install(extra):
    """Once, and again after pyproject.toml has changed."""
    stamp = VENV / extra
    if stamp.exists() and stamp.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
        return
    print(f"Installing the package with its [{extra}] extra in {VENV}", flush=True)
    if not any((VENV / done).exists() for done in ("fast", "docs", "dev")):
        run(sys.executable, "-m", "venv", VENV)
    run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]")
    stamp.touch()


def demo(*options):
    install("fast")
    run(PYTHON, "-m", "pyuima_robust", "demo", *options)


def docs():
    """Any warning fails the build. It starts afresh, so that no page outlives its source."""
    install("docs")
    shutil.rmtree(SITE, ignore_errors=True)
    run(PYTHON, "-m", "sphinx", "--fail-on-warning", "--quiet", "docs", SITE)
    print(f"Open {(SITE / 'index.html').as_uri()}")


def dev():
    install("dev")


def rpy2():
    """If this fails, the tests that need rpy2 say so."""
    dev()
    subprocess.call([PYTHON, "-c", MEND_RPY2], cwd=ROOT)


def test(*options):
    rpy2()
    pytest = (PYTHON, "-m", "pytest", "-n", "auto", "--dist", "loadfile", *options)
    # The workers already fill the cores. The tests' own files are UTF-8, whatever the system's are.
    settings = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    run(*pytest, **settings)
    # An Intel Mac with Python 3.14, for one, has no llvmlite.
    if subprocess.call([PYTHON, "-c", "import llvmlite"], stderr=subprocess.DEVNULL) == 0:
        core = os.environ.get("ON_COMPILED_LOOPS", ON_COMPILED_LOOPS).split()
        run(*pytest, *core, **settings, PYUIMA_BACKEND="compiled")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (demo, test, docs, dev, rpy2)}
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"This needs Python 3.11 or later, and {sys.executable} is older.")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
