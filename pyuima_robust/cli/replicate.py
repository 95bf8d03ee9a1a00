"""``pyuima replicate``."""

import time
from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.options import comma_list
from pyuima_robust.errors import YuimaError

_FOLDER = click.Path(path_type=Path, file_okay=False)


@click.command()
@click.option("--out", type=_FOLDER, required=True, help="Use the same folder again to resume.")
@click.option("--tables", metavar="1,9", help="The paper's tables.  [default: all 11]")
@click.option("--scenarios", metavar="NAME,..", help="Only these, such as jump-gamma-0.01-n1000.")
@click.option("--reps", default=1000, show_default=True, help="Paths for each scenario.")
@click.option("--seed", default=1, show_default=True, help="Seeds the paths.")
@click.option("--jobs", type=int, help="Worker processes.  [default: one for each core]")
@click.option(
    "--engine",
    type=click.Choice(["python", "yuima"]),
    default="python",
    show_default=True,
    help="What simulates the paths.",
)
@click.option("--scheduler", metavar="ADDR", help="Run on this Dask scheduler.")
def replicate(out: Path, tables: str | None, scenarios: str | None, **options: Any) -> None:
    """Rerun the paper's simulations. Exits with 1 if a figure mismatches."""
    from pyuima_robust.replication.replicate import replicate as run

    if not all(number.isdecimal() for number in comma_list(tables)):
        raise YuimaError(f"--tables takes numbers such as 1,9, not {tables!r}.")
    began = time.perf_counter()
    summary = run(out, list(map(int, comma_list(tables))), comma_list(scenarios), **options)
    seconds = time.perf_counter() - began
    text = (
        "{figures} published figures: {match} match, {erratum} erratum, {mismatch} mismatch.\n"
        "{fits:,} fits, of which {failed_fits} failed, in {seconds:.0f} s.\nOpen {report}"
    )
    click.echo(text.format(**summary | {"seconds": seconds, "report": out / "report.html"}))
    if summary["mismatch"]:
        raise SystemExit(1)
