"""Find out whether R, rpy2 and yuima are usable, without loading R into this process."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

TESTED_YUIMA = "1.15.34"
# Earlier versions keep the drift in qmle's first stage, and so give other estimates.
OLDEST_YUIMA = "1.15.30"
# Into the personal library, from the first mirror if none is set. The quoting suits cmd.exe too.
INSTALL_YUIMA = (
    "Rscript -e \"lib <- Sys.getenv('R_LIBS_USER'); dir.create(lib, FALSE, TRUE); "
    "if (isTRUE(getOption('repos')['CRAN'] == '@CRAN@')) chooseCRANmirror(ind = 1, local.only = TRUE); "
    "install.packages('yuima', lib)\""
)
_VERSIONS = (
    'cat(as.character(getRversion()), "\\n", sep = ""); '
    "cat(tryCatch({suppressMessages(loadNamespace('yuima')); "
    "as.character(packageVersion('yuima'))}, error = function(e) ''))"
)
_START_R = (
    "from rpy2.rinterface_lib import embedded; embedded.set_initoptions(('rpy2', '--no-save', '--no-restore')); "
    "import rpy2.robjects"
)


class Finding(NamedTuple):
    """``remedy`` is None where all is well."""

    name: str
    state: str
    remedy: str | None = None


def installed_version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _output(command: list[str]) -> tuple[bool, str]:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (True, done.stdout) if done.returncode == 0 else (False, done.stderr)


def _r_and_yuima() -> tuple[str, str]:
    """Their versions; empty where missing. R_HOME wins over the PATH, as it does for rpy2."""
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)
    worked, text = _output([rscript, "-e", _VERSIONS]) if rscript else (False, "")
    lines = text.split("\n") if worked else []
    return (lines[-2].strip(), lines[-1].strip()) if len(lines) > 1 else ("", "")


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def rpy2_remedy(r: str) -> str:
    """Since 3.6 rpy2 is three distributions in one folder, which a plain upgrade leaves corrupt."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    old_r = bool(r) and release(r) < (4, 5)
    wanted = '"rpy2>=3.6"' + ' "rpy2-rinterface<3.6.6"' * old_r
    # A wheel in pip's cache may have been built against another R.
    return (
        f"{python} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && "
        f"{python} -m pip install --no-cache-dir {wanted}"
    )


def diagnose() -> list[Finding]:
    """R, rpy2 and yuima, in the order in which to mend them."""
    r, yuima = _r_and_yuima()
    if r:
        findings = [Finding("R", r)]
    elif home := os.environ.get("R_HOME"):
        findings = [
            Finding(
                "R",
                f"not found in R_HOME ({home})",
                "set R_HOME=" if os.name == "nt" else "unset R_HOME",
            )
        ]
    else:
        remedy = "sudo apt-get install r-base-dev   (or `brew install r`, or R's own installer)"
        findings = [Finding("R", "not found on the PATH", remedy)]

    install = rpy2_remedy(r)
    if (rpy2 := installed_version("rpy2")) is None:
        findings.append(Finding("rpy2", "not installed", install))
    elif not r:
        findings.append(Finding("rpy2", rpy2))
    else:
        starts, log = _output([sys.executable, "-c", _START_R])
        reason = log.strip().rpartition("\n")[2][:200]
        trouble = Finding("rpy2", f"{rpy2} does not start R {r} ({reason})", install)
        findings.append(Finding("rpy2", rpy2) if starts else trouble)

    if not yuima:
        return [*findings, Finding("yuima", "not installed", INSTALL_YUIMA)]
    if release(yuima) < release(OLDEST_YUIMA):
        state = f"{yuima} is too old: before {OLDEST_YUIMA}, qmle's first stage keeps the drift"
        return [*findings, Finding("yuima", state, INSTALL_YUIMA)]
    note = "" if yuima == TESTED_YUIMA else f" (parity was measured with {TESTED_YUIMA})"
    return [*findings, Finding("yuima", yuima + note)]
