"""``pyuima fit``."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyuima_robust.cli.help import GroupedCommand
from pyuima_robust.cli.options import (
    FILE,
    described_model,
    estimator_arguments,
    estimator_options,
    joint_option,
    json_option,
    length,
    load,
    load_series,
    model_options,
    search_arguments,
)
from pyuima_robust.cli.output import pass_on, rows_as_json, under_source, whole_table
from pyuima_robust.errors import YuimaError, collected_warnings, warn

if TYPE_CHECKING:
    import pandas as pd

    from pyuima_robust.objects.source import Source
    from pyuima_robust.objects.yuima import Yuima


@click.command(cls=GroupedCommand)
@click.argument("file", type=FILE)
@estimator_options
@model_options
@joint_option
@click.option(
    "--by",
    metavar="day|..|COLUMN",
    multiple=True,
    help="A fit for each day, week, month, year or label. It may be repeated.",
)
@click.option("--pool", is_flag=True, help="One fit to all the series of --by or --across.")
@click.option(
    "--origin",
    type=click.Choice(["own", "common"]),
    help="Whether t starts again on each pooled path.",
)
@click.option("--window", metavar="250|30D", help="Rolling fits of this length.")
@click.option("--step", metavar="1|7D", help="The distance between windows.  [default: 1]")
@json_option
@click.option("--save", type=FILE, metavar="OUT.json", help="Store the fit with its data.")
@click.option("--report", type=FILE, metavar="OUT.html", help="Write a page with plots.")
@click.option("--outliers", type=FILE, metavar="OUT.csv", help="Write the flagged observations.")
@click.option(
    "--outlier-kind",
    type=click.Choice(["jump", "spike"]),
    help="What --outliers lists.  [default: jump]",
)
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
    """Fit a volatility model to a column of a table.

    \b
      pyuima fit prices.csv --log --delta 1/252 --volatility moving
      pyuima fit rates.csv --drift "a*(mu-x)" --time-unit year --report rates.html
      pyuima fit tracks.csv --column x --by particle --pool

    The first follows the annual volatility of daily prices. The second fits a rate that reverts
    to its mean, and writes a page with plots. The third makes one fit to many short paths.

    FILE is text, Excel, Parquet, Feather, JSON, or from R, Stata or SAS. It may be compressed, or
    - for standard input. With --across and no --column, each row gets a fit.
    """
    from pyuima_robust.analysis.spans import PERIODS
    from pyuima_robust.cli.units import notes_on_price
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
    if options["origin"] and not options["pool"]:
        raise YuimaError("--origin needs --pool.")
    period = options["by"][0] if len(options["by"]) == 1 and options["by"][0] in PERIODS else None
    if options["pool"]:
        if options["window"] or options["step"] or period:
            raise YuimaError("--pool joins a file's series, and takes no window or period.")
    elif options["by"] or options["window"] or options["step"]:
        if outputs or options["joint"]:
            raise YuimaError(
                "--save, --report, --outliers and --joint are for one fit, not for --by or --window."
            )
        if options["by"] and not period:
            _fit_each(file, options, how | search, as_json)
        else:
            _fit_windows(file, options, period, how | search, as_json)
        return
    elif options["across"] and not (
        options["column"] or options["where"] or outputs or options["joint"]
    ):
        _fit_each(file, options, how | search, as_json)
        return

    yuima = _pooled(file, options) if options["pool"] else load(file, options)
    with collected_warnings() as notes:
        if how["divergence"]:
            result = qmleRobust(yuima, **how, **search)
        else:
            del how["divergence"]
            result = qmle(yuima, joint=options["joint"], **how, **search)
    pass_on(notes, None if as_json else result)
    # The warnings follow on standard error.
    click.echo(json.dumps(result.to_dict(), indent=2) if as_json else summary_of(result, ()))
    bare = result.data if options["diffusion"] is None and not as_json else None
    if bare and (remarks := notes_on_price(bare, options["log"])):
        click.echo("\n".join(["", *remarks]))
    if save:
        save_fit(result, save)
    if report:
        from pyuima_robust.cli.fit_page import fit_page

        page = fit_page(result, search, options["log"], outlier_kind or "jump")
        write_atomically(report, page)
    if outliers:
        found = result.outliers(outlier_kind or "jump", local=local)
        write_atomically(outliers, csv_text(found.to_frame()))


def _pooled(file: Path, options: dict[str, Any]) -> "Yuima":
    from pyuima_robust.objects.doubt import Doubt, advise
    from pyuima_robust.objects.pool import pool
    from pyuima_robust.objects.yuima import setYuima

    if not (options["by"] or options["across"]):
        raise YuimaError("--pool needs --by COLUMN or --across, to tell the series apart.")
    model, series = described_model(options), load_series(file, options)
    if series.failures:
        label, error = next(iter(series.failures.items()))
        message = (
            f"{len(series.failures)} of {len(series.labels)} series cannot be read, and are left out of "
            f"the pool. The first, {label!r}: {error}"
        )
        if type(error) is Doubt:
            advise(message, **error.remedy)
        else:
            warn(message)
    return setYuima(replace(pool(series, origin=options["origin"]), source=series.source), model)


def _fit_windows(
    file: Path,
    options: dict[str, Any],
    period: str | None,
    arguments: dict[str, Any],
    as_json: bool,
) -> None:
    from pyuima_robust.analysis.windows import fit_windows

    window, step = (length(options[name], f"--{name}") for name in ("window", "step"))
    yuima = load(file, options)
    table = fit_windows(yuima, window, step, period, **arguments).to_frame()
    source = yuima.data.source if yuima.data else None
    _print_fits(table, source, [source] * len(table), as_json)


def _fit_each(
    file: Path, options: dict[str, Any], arguments: dict[str, Any], as_json: bool
) -> None:
    from pyuima_robust.analysis.windows import fit_series
    from pyuima_robust.objects.yuima import setYuima

    if options["window"] or options["step"]:
        raise YuimaError("Give either --by or --window.")
    model, series = described_model(options), load_series(file, options)

    def joined(label: str) -> Any:
        if label in series.failures:
            raise series.failures[label]
        return setYuima(series[label], model)

    makers = {label: partial(joined, label) for label in series.labels}
    table = fit_series(makers, ", ".join(options["by"]) or "row", arguments).to_frame()
    sources = [series[label].source if label in series else None for label in makers]
    _print_fits(table, series.source, sources, as_json)


def _print_fits(
    table: "pd.DataFrame", whole: "Source | None", sources: "list[Source | None]", as_json: bool
) -> None:
    if as_json:
        click.echo(rows_as_json(table.reset_index(), sources))
    else:
        click.echo(under_source(whole, whole_table(table.iloc[:, :-1])))


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before any work is done, so that a slip costs neither the input nor the fit."""
    for k, path in enumerate(outputs):
        if not path.resolve().parent.is_dir():
            raise YuimaError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and source.exists() and path.samefile(source):
            raise YuimaError(f"Writing {path} would overwrite the input. Choose another name.")
        if path.resolve() in (other.resolve() for other in outputs[:k]):
            raise YuimaError(f"Two outputs are both {path}. Give each its own name.")
