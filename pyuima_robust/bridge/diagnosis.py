"""Find out whether R, rpy2 and yuima are usable, without loading R into this process."""

import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

TESTED_YUIMA = "1.15.34"
_VERSIONS = (
    'cat(as.character(getRversion()), "\\n", sep = ""); '
    "cat(tryCatch({suppressMessages(loadNamespace('yuima')); "
    "as.character(packageVersion('yuima'))}, error = function(e) ''))"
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


def _release(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def diagnose() -> list[Finding]:
    """R, rpy2 and yuima, in the order in which to mend them."""
    r, yuima = _r_and_yuima()
    if r:
        findings = [Finding("R", r)]
    elif home := os.environ.get("R_HOME"):
        findings = [Finding("R", f"not found in R_HOME ({home})", "unset R_HOME")]
    else:
        remedy = "sudo apt-get install r-base-dev   (or `brew install r`, or R's own installer)"
        findings = [Finding("R", "not found on the PATH", remedy)]

    old_r = bool(r) and _release(r) < (4, 5)
    install = 'pip install "rpy2==3.5.17"' if old_r else 'pip install --upgrade "rpy2>=3.6"'
    if (rpy2 := installed_version("rpy2")) is None:
        findings.append(Finding("rpy2", "not installed", install))
    elif not r:
        findings.append(Finding("rpy2", rpy2))
    else:
        starts, log = _output([sys.executable, "-c", "import rpy2.rinterface as r; r.initr()"])
        reason = log.strip().rpartition("\n")[2][:200]
        trouble = Finding("rpy2", f"{rpy2} does not start R {r} ({reason})", install)
        findings.append(Finding("rpy2", rpy2) if starts else trouble)

    if yuima:
        note = "" if yuima == TESTED_YUIMA else f" (parity was measured with {TESTED_YUIMA})"
        return [*findings, Finding("yuima", yuima + note)]
    return [
        *findings,
        Finding("yuima", "not installed", "Rscript -e 'install.packages(\"yuima\")'"),
    ]
