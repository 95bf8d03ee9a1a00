"""``pyuima fit``."""

import json
from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.options import (
    FILE,
    described_model,
    estimator_arguments,
    estimator_options,
    file_arguments,
    joint_option,
    json_option,
    length,
    load,
    model_options,
    search_arguments,
)
from pyuima_robust.cli.output import rows_as_json, whole_table
from pyuima_robust.errors import YuimaError


@click.command()
@click.argument("file", type=FILE)
@estimator_options
@model_options
@joint_option
@click.option(
    "--by", metavar="day|..|COLUMN", help="A fit for each day, week, month, year or label."
)
@click.option("--window", metavar="250|30D", help="Rolling fits of this length.")
@click.option("--step", metavar="1|7D", help="The distance between windows.  [default: 1]")
@json_option
@click.option("--save", type=FILE, metavar="OUT.json", help="Store the fit with its data.")
@click.option("--report", type=FILE, metavar="OUT.html", help="Write a page with plots.")
@click.option("--outliers", type=FILE, metavar="OUT.csv", help="Write the flagged observations.")
@click.option("--outlier-kind", type=click.Choice(["jump", "spike"]), help="[default: jump]")
@click.option("--local", is_flag=True, help="Judge --outliers against the volatility nearby.")
def fit(
    file: Path,
    as_json: bool,
    save: Path | None,
    report: Path | None,
    outliers: Path | None,
    outlier_kind: str | None,
    local: bool,
    **options: Any,
) -> None:
    """Fit a volatility model to a column of a CSV, TSV, Excel, Parquet or R file.

    FILE may be compressed, or - for standard input.
    """
    from pyuima_robust.estimation.fit import summary_of
    from pyuima_robust.estimation.gaussian import qmle
    from pyuima_robust.estimation.qmle_robust import qmleRobust
    from pyuima_robust.io.files import csv_text, write_atomically
    from pyuima_robust.io.fit_file import save_fit

    outputs = [path for path in (save, report, outliers) if path]
    _check_outputs(file, outputs)
    how, search = estimator_arguments(options), search_arguments(options)
    if how["divergence"] and options["joint"]:
        raise YuimaError("--joint belongs to --estimator gaussian. Robust fits have two stages.")
    if outlier_kind and not (report or outliers):
        raise YuimaError("--outlier-kind needs --outliers or --report.")
    if local and not outliers:
        raise YuimaError("--local needs --outliers.")
    if options["by"] or options["window"] or options["step"]:
        if outputs or options["joint"]:
            raise YuimaError(
                "--save, --report, --outliers and --joint are for one fit, not for --by or --window."
            )
        _fit_many(file, options, how | search, as_json)
        return

    yuima = load(file, options)
    if how["divergence"]:
        result = qmleRobust(yuima, **how, **search)
    else:
        result = qmle(
            yuima, joint=options["joint"], cov_type=how.get("cov_type", "model"), **search
        )
    # The warnings follow on standard error.
    click.echo(json.dumps(result.to_dict(), indent=2) if as_json else summary_of(result, ()))
    if save:
        save_fit(result, save)
    if report:
        from pyuima_robust.cli.fit_page import fit_page

        page = fit_page(result, search, file.name, options["log"], outlier_kind or "jump")
        write_atomically(report, page)
    if outliers:
        found = result.outliers(outlier_kind or "jump", local=local)
        write_atomically(outliers, csv_text(found.to_frame()))


def _fit_many(
    file: Path, options: dict[str, Any], arguments: dict[str, Any], as_json: bool
) -> None:
    from pyuima_robust.analysis.spans import PERIODS
    from pyuima_robust.analysis.windows import fit_series, fit_windows
    from pyuima_robust.io.read_data import read_groups
    from pyuima_robust.objects.yuima import setYuima

    window, step = (length(options[name], f"--{name}") for name in ("window", "step"))
    if (by := options["by"]) is None or by in PERIODS:
        result = fit_windows(load(file, options), window, step, by, **arguments)
    elif window or step:
        raise YuimaError("Give either --by or --window.")
    else:
        model, groups = described_model(options), read_groups(file, by, **file_arguments(options))
        makers = {
            label: lambda read=read: setYuima(read(), model) for label, read in groups.items()
        }
        result = fit_series(makers, by, **arguments)
    table = result.to_frame()
    click.echo(rows_as_json(table.reset_index()) if as_json else whole_table(table.iloc[:, :-1]))


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before any work is done, so that a slip costs neither the input nor the fit."""
    for k, path in enumerate(outputs):
        if not path.resolve().parent.is_dir():
            raise YuimaError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and source.exists() and path.samefile(source):
            raise YuimaError(f"Writing {path} would overwrite the input. Choose another name.")
        if path.resolve() in (other.resolve() for other in outputs[:k]):
            raise YuimaError(f"Two outputs are both {path}. Give each its own name.")
