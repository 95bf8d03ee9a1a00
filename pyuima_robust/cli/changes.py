"""``pyuima changes``."""

import json
from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.help import GroupedCommand
from pyuima_robust.cli.options import (
    FILE,
    estimator_options,
    fit_arguments,
    json_option,
    load,
    model_options,
)
from pyuima_robust.cli.output import plain_rows, source_record, under_source


@click.command(cls=GroupedCommand)
@click.argument("file", type=FILE)
@click.option("--alpha", default=0.05, show_default=True, help="The chance of a false alarm.")
@click.option("--max-changes", default=20, show_default=True, help="Stop after the clearest ones.")
@estimator_options
@model_options
@json_option
def changes(file: Path, alpha: float, max_changes: int, as_json: bool, **options: Any) -> None:
    """Test whether the volatility changed, and find where."""
    from pyuima_robust.analysis.changes import change_points

    arguments = fit_arguments(options)
    yuima = load(file, options)
    source = yuima.data.source if yuima.data else None
    found = change_points(yuima, alpha=alpha, max_changes=max_changes, **arguments)
    segments = plain_rows(found.to_frame())
    record = {
        "pvalue": found.pvalue,
        "times": [segment["first"] for segment in segments[1:]],
        "rows": found.rows.tolist(),
        "segments": segments,
        "warnings": found.warnings,
        "source": source_record(source),
    }
    click.echo(json.dumps(record, indent=2) if as_json else under_source(source, repr(found)))
