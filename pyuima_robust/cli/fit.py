"""``pyuima fit``."""

import json
from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.options import Estimators, load, model_options, number, search_arguments
from pyuima_robust.errors import YuimaError

_FILE = click.Path(path_type=Path, dir_okay=False, readable=False)


@click.command()
@click.argument("file", type=_FILE)
@click.option("--estimator", type=Estimators(), default="holder", show_default=True)
@click.option("--lam", metavar="0.2|auto", help="Larger is more robust.  [default: 0.2]")
@model_options
@click.option("--json", "as_json", is_flag=True, help="Print the fit as JSON.")
@click.option("--save", type=_FILE, metavar="OUT.json", help="Store the fit with its data.")
@click.option("--report", type=_FILE, metavar="OUT.html", help="Write a page with plots.")
@click.option("--outliers", type=_FILE, metavar="OUT.csv", help="Write the flagged observations.")
@click.option("--outlier-kind", type=click.Choice(["jump", "spike"]), help="[default: jump]")
def fit(
    file: Path,
    estimator: str,
    lam: str | None,
    as_json: bool,
    save: Path | None,
    report: Path | None,
    outliers: Path | None,
    outlier_kind: str | None,
    **options: Any,
) -> None:
    """Fit a volatility model to a column of a CSV, TSV, Excel, Parquet or .rds file."""
    from pyuima_robust.estimation.gaussian import qmle
    from pyuima_robust.estimation.qmle_robust import qmleRobust
    from pyuima_robust.io.files import csv_text, write_atomically
    from pyuima_robust.io.fit_file import save_fit

    _check_outputs(file, [path for path in (save, report, outliers) if path])
    if estimator == "gaussian" and lam is not None:
        raise YuimaError("--lam belongs to the robust estimators, not to --estimator gaussian.")
    if estimator != "gaussian" and options["joint"]:
        raise YuimaError("--joint belongs to --estimator gaussian. Robust fits have two stages.")
    if outlier_kind and not (report or outliers):
        raise YuimaError("--outlier-kind needs --outliers or --report.")

    search, yuima = search_arguments(options), load(file, options)
    if estimator == "gaussian":
        result = qmle(yuima, joint=options["joint"], **search)
    else:
        tuning: dict[str, Any] = {}
        if lam is not None:
            tuning["lam"] = lam if lam == "auto" else number(lam, "--lam, unless it is auto,")
        result = qmleRobust(yuima, divergence=estimator, **tuning, **search)

    click.echo(json.dumps(result.to_dict(), indent=2) if as_json else str(result.summary()))
    if save:
        save_fit(result, save)
    if report:
        from pyuima_robust.cli.fit_page import fit_page

        page = fit_page(result, search, file.name, options["log"], outlier_kind or "jump")
        write_atomically(report, page)
    if outliers:
        write_atomically(outliers, csv_text(result.outliers(outlier_kind or "jump").to_frame()))


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before any work is done, so that a slip costs neither the input nor the fit."""
    for k, path in enumerate(outputs):
        if not path.resolve().parent.is_dir():
            raise YuimaError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and source.exists() and path.samefile(source):
            raise YuimaError(f"Writing {path} would overwrite the input. Choose another name.")
        if path.resolve() in (other.resolve() for other in outputs[:k]):
            raise YuimaError(f"Two outputs are both {path}. Give each its own name.")
