"""``pyuima select``."""

import json
from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.help import GroupedCommand
from pyuima_robust.cli.options import (
    FILE,
    estimator_options,
    file_arguments,
    file_options,
    fit_arguments,
    json_option,
)
from pyuima_robust.cli.output import plain_rows, source_record, warn_under_table
from pyuima_robust.errors import collected_warnings


@click.command(cls=GroupedCommand)
@click.argument("file", type=FILE)
@click.option(
    "--diffusion", metavar="F", multiple=True, required=True, help="A candidate. Repeat it."
)
@click.option("--drift", metavar="F", multiple=True, help="A candidate. Repeat it.  [default: 0]")
@click.option("--stepwise", is_flag=True, help="Choose the diffusion first, and then the drift.")
@estimator_options
@file_options
@json_option
def select(
    file: Path,
    diffusion: tuple[str, ...],
    drift: tuple[str, ...],
    stepwise: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Rank candidate models by BIC, robustly unless --estimator is gaussian."""
    from pyuima_robust.analysis.selection import IC
    from pyuima_robust.estimation.fit import summary_of
    from pyuima_robust.io.read_data import read_data

    arguments = fit_arguments(options)
    data = read_data(file, **file_arguments(options))
    with collected_warnings() as notes:
        found = IC(drift or None, diffusion, data, stepwise=stepwise, **arguments)
    warn_under_table(notes, None if as_json else found.best)
    record = {
        "candidates": plain_rows(found.to_frame()),
        "best": found.best.to_dict(),
        "source": source_record(data.source),
    }
    click.echo(
        json.dumps(record, indent=2) if as_json else f"{found!r}\n\n{summary_of(found.best, ())}"
    )
