"""``pyuima doctor``."""

import platform
import textwrap

import click

from pyuima_robust.version import __version__

_OPTIONAL = {"python-calamine": "Excel files", "pyarrow": "Parquet files", "distributed": "Dask"}


def _backend() -> str:
    from pyuima_robust.bridge.diagnosis import installed_version
    from pyuima_robust.compiled.machine import host, llvm
    from pyuima_robust.compiled.policy import SWITCH, backend, threads

    if (chosen := backend()) == "numpy":
        return f"NumPy, because {SWITCH}=numpy"
    if llvm() is None:
        return 'NumPy; for compiled loops: pip install "llvmlite>=0.45"'
    when = "always" if chosen == "compiled" else "where that repays"
    return f"compiled {when}, by llvmlite {installed_version('llvmlite')} for {host()[0]}; threads: {threads()}"


@click.command()
def doctor() -> None:
    """What is installed, and the next step if R is not usable."""
    from pyuima_robust.bridge.diagnosis import diagnose, installed_version

    rows = [("pyuima-robust", __version__), ("Python", platform.python_version())]
    rows += [(name, str(installed_version(name))) for name in ("numpy", "scipy", "pandas")]
    for name, purpose in _OPTIONAL.items():
        rows.append((name, installed_version(name) or f"absent; for {purpose}: pip install {name}"))
    rows.append(("back end", _backend()))
    findings = diagnose()
    for name, state in [*rows, *(finding[:2] for finding in findings)]:
        click.echo(f"{name:<17}{state}")
    if remedies := [finding.remedy for finding in findings if finding.remedy]:
        click.echo("\nEverything works but the bridge to R. To mend that, run:")
        click.echo(textwrap.indent("\n".join(remedies), "    "))
    else:
        click.echo("\nThe bridge to R is ready. Try: pyuima compare")
