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
    FOR_ONE_FIT,
    calendar_period,
    chosen_estimator,
    described_model,
    estimator_options,
    fit_arguments,
    joint_option,
    json_option,
    length,
    load,
    load_series,
    model_options,
    search_arguments,
    splits_by_time,
)
from pyuima_robust.cli.output import (
    check_outputs,
    rows_as_json,
    under_source,
    warn_under_table,
    whole_table,
)
from pyuima_robust.errors import YuimaError, collected_warnings, warn

if TYPE_CHECKING:
    import pandas as pd

    from pyuima_robust.estimation.fit import Fit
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
@click.option("--outliers", type=FILE, metavar="OUT.csv", help="Write the jumps or spikes found.")
@click.option(
    "--outlier-kind",
    type=click.Choice(["jump", "spike"]),
    help="What --outliers lists.  [default: jump]",
)
@click.option(
    "--outlier-method",
    type=click.Choice(["test", "fit"]),
    help="Whether --outliers lists what a 1% test flags, or what the fit left out.  [default: test]",
)
@click.option("--local", is_flag=True, help="Judge --outliers against the volatility nearby.")
def fit(file: Path, as_json: bool, **options: Any) -> None:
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
    check_outputs(file, [options[name] for name in ("save", "report", "outliers") if options[name]])
    estimator = chosen_estimator(options)
    _refuse_conflicts(options)
    if splits_by_time(options):
        _fit_windows(file, options, as_json)
    elif _fits_each_series(options):
        _fit_each(file, options, as_json)
    else:
        yuima = _pooled(file, options) if options["pool"] else load(file, options)
        with collected_warnings() as notes:
            result = estimator(yuima)
        warn_under_table(notes, None if as_json else result)
        click.echo(json.dumps(result.to_dict(), indent=2) if as_json else _as_text(result, options))
        _write_files(result, options)


def _refuse_conflicts(options: dict[str, Any]) -> None:
    if options["outlier_kind"] and not (options["report"] or options["outliers"]):
        raise YuimaError("--outlier-kind needs --outliers or --report.")
    for name in ("local", "outlier_method"):
        if options[name] and not options["outliers"]:
            raise YuimaError(f"--{name.replace('_', '-')} needs --outliers.")
    if options["origin"] and not options["pool"]:
        raise YuimaError("--origin needs --pool.")
    if options["pool"]:
        if splits_by_time(options):
            raise YuimaError("--pool joins a file's series, and takes no window or period.")
        if not (options["by"] or options["across"]):
            raise YuimaError("--pool needs --by COLUMN or --across, to tell the series apart.")
    elif (options["by"] or splits_by_time(options)) and _asks_for_one_fit(options):
        raise YuimaError(
            "--save, --report, --outliers and --joint are for one fit, not for --by or --window."
        )
    if options["by"] and (options["window"] or options["step"]):
        raise YuimaError("Give either --by or --window.")


def _asks_for_one_fit(options: dict[str, Any]) -> bool:
    return any(options[name] for name in FOR_ONE_FIT)


def _fits_each_series(options: dict[str, Any]) -> bool:
    every_row = options["across"] and not (options["column"] or options["where"])
    return bool(options["by"] or every_row) and not _asks_for_one_fit(options)


def _as_text(result: "Fit", options: dict[str, Any]) -> str:
    from pyuima_robust.cli.units import notes_on_price
    from pyuima_robust.estimation.fit import summary_of

    text = summary_of(result, ())  # With no warnings, which follow on standard error.
    if options["diffusion"] is not None or result.data is None:
        return text
    notes = notes_on_price(result.data)
    return "\n".join([text, "", *notes]) if notes else text


def _write_files(result: "Fit", options: dict[str, Any]) -> None:
    from pyuima_robust.io.files import csv_text, write_atomically
    from pyuima_robust.io.fit_file import save_fit

    kind = options["outlier_kind"] or "jump"
    if options["save"]:
        save_fit(result, options["save"])
    if options["report"]:
        from pyuima_robust.cli.fit_page import fit_page

        page = fit_page(result, search_arguments(options), kind)
        write_atomically(options["report"], page)
    if options["outliers"]:
        found = result.outliers(kind, options["outlier_method"] or "test", local=options["local"])
        write_atomically(options["outliers"], csv_text(found.to_frame()))


def _pooled(file: Path, options: dict[str, Any]) -> "Yuima":
    from pyuima_robust.objects.doubt import Doubt, advise
    from pyuima_robust.objects.pool import pool
    from pyuima_robust.objects.yuima import setYuima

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


def _fit_windows(file: Path, options: dict[str, Any], as_json: bool) -> None:
    from pyuima_robust.analysis.windows import fit_windows

    window, step = (length(options[name], f"--{name}") for name in ("window", "step"))
    yuima = load(file, options)
    table = fit_windows(
        yuima, window, step, calendar_period(options), **fit_arguments(options)
    ).to_frame()
    source = yuima.data.source if yuima.data else None
    _print_fits(table, source, [source] * len(table), as_json)


def _fit_each(file: Path, options: dict[str, Any], as_json: bool) -> None:
    from pyuima_robust.analysis.windows import fit_series
    from pyuima_robust.objects.yuima import setYuima

    model, series = described_model(options), load_series(file, options)

    def with_model(label: str) -> "Yuima":
        if label in series.failures:
            raise series.failures[label]
        return setYuima(series[label], model)

    makers = {label: partial(with_model, label) for label in series.labels}
    table = fit_series(makers, ", ".join(options["by"]) or "row", fit_arguments(options)).to_frame()
    sources = [series[label].source if label in series else None for label in makers]
    _print_fits(table, series.source, sources, as_json)


def _print_fits(
    table: "pd.DataFrame", whole: "Source | None", sources: "list[Source | None]", as_json: bool
) -> None:
    if as_json:
        click.echo(rows_as_json(table.reset_index(), sources))
    else:
        without_messages = table.iloc[:, :-1]
        click.echo(under_source(whole, whole_table(without_messages)))
