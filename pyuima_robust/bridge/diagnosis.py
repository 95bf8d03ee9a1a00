"""Find out whether R, rpy2 and yuima are usable, without loading R into this process."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module, metadata
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

TESTED_YUIMA = "1.15.34"
# Earlier versions keep the drift in qmle's first stage, and so give other estimates.
OLDEST_YUIMA = "1.15.30"
_WINDOWS = os.name == "nt"
# Into the personal library, from the first mirror if none is set. Like _VERSIONS it has no double
# quote, $ or <, which Windows' shells and its Rscript would each read in their own way.
_INSTALLATION = (
    "lib = Sys.getenv('R_LIBS_USER'); dir.create(lib, FALSE, TRUE); "
    "if (isTRUE(getOption('repos')['CRAN'] == '@CRAN@')) chooseCRANmirror(ind = 1, local.only = TRUE); "
    "install.packages('yuima', lib)"
)
INSTALL_YUIMA = f'Rscript -e "{_INSTALLATION}"'
_INSTALL_R = {"win32": "winget install RProject.R", "darwin": "brew install r"}
_VERSIONS = (
    "writeLines(as.character(getRversion())); "
    "cat(tryCatch({suppressMessages(loadNamespace('yuima')); "
    "as.character(packageVersion('yuima'))}, error = function(e) ''))"
)
_START_R = (
    "from rpy2.rinterface_lib import embedded; embedded.set_initoptions(('rpy2', '--no-save', '--no-restore')); "
    "import rpy2.robjects"
)


class Finding(NamedTuple):
    """``remedy`` has a command on each line, and is None where all is well."""

    name: str
    state: str
    remedy: str | None = None


def installed_version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _output(command: list[str]) -> tuple[bool, str]:
    """Whether the command succeeded, and what it printed or else its error."""
    try:
        done = subprocess.run(
            command, capture_output=True, errors="replace", timeout=120, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (True, done.stdout) if done.returncode == 0 else (False, done.stderr)


def _registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and names its folder in the registry."""
    registry = import_module("winreg")
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        try:
            with registry.OpenKey(hive, r"Software\R-core\R") as key:
                names = [registry.EnumKey(key, k) for k in range(registry.QueryInfoKey(key)[0])]
                with registry.OpenKey(key, max(names, key=release, default="")) as newest:
                    return str(registry.QueryValueEx(newest, "InstallPath")[0])
        except OSError:
            continue
    return None


def _rscript() -> str | None:
    """The path of Rscript, looked for in rpy2's order: R_HOME, the PATH, and the registry."""
    home = os.environ.get("R_HOME")
    if not home and _WINDOWS and not shutil.which("Rscript"):
        home = _registered_home()
    return shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)


def _as_typed(program: str) -> str:
    """A program's path, quoted for the shell.

    PowerShell takes a command that opens with a quote for a string, so only folders are quoted.
    """
    if not _WINDOWS:
        return shlex.quote(program)
    path = PureWindowsPath(program)
    parts = path.parts[1:] if path.anchor else path.parts
    return path.anchor + "\\".join(
        part if re.fullmatch(r"[\w.+-]+", part) else f'"{part}"' for part in parts
    )


def _yuima_remedy() -> str:
    rscript = _rscript()
    if rscript is None or shutil.which("Rscript"):
        return INSTALL_YUIMA
    return f'{_as_typed(rscript)} -e "{_INSTALLATION}"'


def _r_and_yuima() -> tuple[str, str]:
    """Their versions; empty where missing."""
    rscript = _rscript()
    worked, text = _output([rscript, "-e", _VERSIONS]) if rscript else (False, "")
    lines = text.split("\n") if worked else []
    return (lines[-2].strip(), lines[-1].strip()) if len(lines) > 1 else ("", "")


def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def rpy2_remedy(r: str) -> str:
    """The commands that install rpy2 afresh for this version of R.

    Since 3.6 it is three distributions in one folder, which a plain upgrade leaves corrupt.
    """
    python, wanted = _as_typed(sys.executable), '"rpy2>=3.6"'
    if r and release(r) < (4, 5):
        wanted += ' "rpy2-rinterface<3.6.6"'
    # A wheel in pip's cache may have been built against another R.
    return (
        f"{python} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects\n"
        f"{python} -m pip install --no-cache-dir {wanted}"
    )


def diagnose() -> list[Finding]:
    """R, rpy2 and yuima, in the order in which to mend them."""
    r, yuima = _r_and_yuima()
    if r:
        findings = [Finding("R", r)]
    elif home := os.environ.get("R_HOME"):
        state, remedy = f"not found in R_HOME ({home})", "unset R_HOME"
        if _WINDOWS:
            state += "; in PowerShell, unset it with Remove-Item Env:R_HOME"
            remedy = "set R_HOME="
        findings = [Finding("R", state, remedy)]
    else:
        state = "not found on the PATH" + (" or in the registry" if _WINDOWS else "")
        findings = [
            Finding("R", state, _INSTALL_R.get(sys.platform, "sudo apt-get install r-base-dev"))
        ]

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
        return [*findings, Finding("yuima", "not installed", _yuima_remedy())]
    if release(yuima) < release(OLDEST_YUIMA):
        state = f"{yuima} is too old: before {OLDEST_YUIMA}, qmle's first stage keeps the drift"
        return [*findings, Finding("yuima", state, _yuima_remedy())]
    note = "" if yuima == TESTED_YUIMA else f" (parity was measured with {TESTED_YUIMA})"
    return [*findings, Finding("yuima", yuima + note)]
