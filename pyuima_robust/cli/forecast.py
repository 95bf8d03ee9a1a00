"""``pyuima forecast``."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from pyuima_robust.cli.help import GroupedCommand
from pyuima_robust.cli.options import (
    FILE,
    chosen_estimator,
    comma_list,
    estimator_options,
    joint_option,
    json_option,
    load,
    model_options,
    named_values,
    number,
)
from pyuima_robust.cli.output import (
    check_outputs,
    labelled_lines,
    plain_rows,
    under_source,
    whole_table,
)
from pyuima_robust.errors import YuimaError, listed

if TYPE_CHECKING:
    from pyuima_robust.estimation.fit import Fit
    from pyuima_robust.prediction.forecast import Forecast

_PICTURES = (".png", ".svg", ".pdf")


@click.command(cls=GroupedCommand)
@click.argument("file", type=FILE)
@click.option(
    "--horizon",
    required=True,
    metavar="20|30D|DATE",
    help="Steps, a length of time, or the last date.",
)
@click.option("--level", default=0.95, show_default=True, help="The band's coverage.")
@click.option(
    "--residuals",
    type=click.Choice(["resample", "normal"]),
    default="resample",
    show_default=True,
    help="The fit's own shocks, with its jumps, or normal ones.",
)
@click.option("--nsim", default=10_000, show_default=True, help="How many futures to simulate.")
@click.option("--seed", default=1, show_default=True, help="For the random numbers.")
@click.option("--xinit", metavar="X", help="Start here, and not at the last value that is not bad.")
@click.option(
    "--future",
    metavar="u=1|FILE.csv",
    help="The covariates to come: steady, or a row for each step.",
)
@click.option("--path", metavar="LABEL", help="For a stored fit to a pool, the path to continue.")
@click.option("--exp", is_flag=True, help="Undo --log in the forecast.")
@click.option("--plot", type=FILE, metavar="OUT.png", help="Draw a fan chart, as PNG, SVG or PDF.")
@json_option
@estimator_options
@joint_option
@model_options
def forecast(
    file: Path,
    horizon: str,
    level: float,
    residuals: str,
    nsim: int,
    seed: int,
    xinit: str | None,
    future: str | None,
    path: str | None,
    exp: bool,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a model as `pyuima fit` does, and forecast the series with a band.

    FILE is a table, or a fit that `pyuima fit --save` stored.
    """

    if plot and plot.suffix.lower() not in _PICTURES:
        raise YuimaError(
            f"--plot needs a name that ends in one of {listed(_PICTURES)}, not {plot}."
        )
    check_outputs(file, [plot] if plot else [])
    stored = _is_stored_fit(file)
    if exp and not (options["log"] or stored):
        raise YuimaError("--exp undoes --log, which was not given.")
    fit = _loaded(file, options) if stored else chosen_estimator(options)(load(file, options))
    found = fit.forecast(
        _horizon(horizon, options["dayfirst"]),
        level,
        nsim=nsim,
        seed=seed,
        covariates=_future_covariates(future, fit.model.covariates),
        residuals=residuals,
        xinit=None if xinit is None else _start(xinit),
        path=_label_in_pool(path, fit) if path else None,
    )
    if exp:
        found = found.exp()
    click.echo(_as_json(found, fit, residuals) if as_json else _as_text(found, fit))
    if plot:
        _draw(found, plot)


def _horizon(text: str, dayfirst: bool | None) -> int | str:
    """A number of steps, a length of time, or a date in any spelling that a file may have."""
    from pyuima_robust.io.cells import is_date
    from pyuima_robust.io.tables.times.dates import UnsettledDates, last_moment

    if text.isdecimal():  # Eight digits are far more steps than are allowed, so they are a date.
        return f"{text[:4]}-{text[4:6]}-{text[6:]}" if len(text) == 8 else int(text)
    if not is_date(text):
        return text
    try:
        return str(last_moment(text, dayfirst)).removesuffix(" 00:00:00")
    except YuimaError as error:
        fault = "could be two dates" if isinstance(error, UnsettledDates) else "is not a date"
        raise YuimaError(f"--horizon {text} {fault}. Write it as 2024-01-31.") from None


def _start(text: str) -> list[float]:
    """A value for each state. Brackets are allowed, since a warning prints the list with them."""
    return [number(value, "--xinit") for value in comma_list(text.strip("[]"))]


def _label_in_pool(text: str, fit: "Fit") -> Any:
    """The label of the pooled path that is written so, which may be a number."""
    labels = fit.data.panel.labels if fit.data and fit.data.panel else ()
    return {str(label): label for label in labels}.get(text, text)


def _is_stored_fit(file: Path) -> bool:
    from pyuima_robust.estimation.record import FORMAT

    try:
        if not file.is_file():  # A pipe can be read only once.
            return False
        with file.open("rb") as stream:
            return bool(re.match(rf'\s*{{\s*"format":\s*"{FORMAT}"'.encode(), stream.read(100)))
    except OSError:
        return False


def _loaded(file: Path, options: dict[str, Any]) -> "Fit":
    from pyuima_robust.estimation.fit import announce
    from pyuima_robust.io.fit_file import load_fit

    context = click.get_current_context()
    given = [
        option.opts[0]
        for option in context.command.params
        if option.name in options
        and context.get_parameter_source(option.name) is not ParameterSource.DEFAULT
    ]
    if given:
        raise YuimaError(f"{file} is a fit already, so leave out {listed(given)}.")
    return announce(load_fit(file))


def _future_covariates(given: str | None, names: tuple[str, ...]) -> Any:
    import pandas as pd

    if given is None and names:
        raise YuimaError(
            f"The forecast needs the future of {listed(names)}. Give steady values, as in "
            f"--future {names[0]}=1, or a CSV file with these columns and a row for each step."
        )
    if given is None:
        return None
    if not names:
        raise YuimaError("The model has no covariates, so leave --future out.")
    if "=" in given and not Path(given).exists():
        return named_values(given, "--future")
    try:
        with Path(given).open("rb") as stream:
            table = pd.read_csv(stream, skipinitialspace=True)
    except (OSError, ValueError) as error:
        raise YuimaError(f"Cannot read --future {given} as CSV: {error}") from None
    return {name: table[name].to_numpy() for name in names if name in table}


def _as_text(found: "Forecast", fit: "Fit") -> str:
    from pyuima_robust.estimation.wording import title_of
    from pyuima_robust.objects.display import equations
    from pyuima_robust.prediction.forecast import remark_on, title_of_forecast
    from pyuima_robust.report.summary import figure_text

    values = ", ".join(f"{name} = {figure_text(value)}" for name, value in fit.fullcoef.items())
    facts = {"Model": "; ".join(equations(fit.model)), "Time": fit.time_step, "Fit": title_of(fit)}
    lines = labelled_lines([*facts.items(), ("Estimates", values)])
    lines += ["", title_of_forecast(found), whole_table(found.to_frame()), "", remark_on(found)]
    source = fit.data.source if fit.data else None
    return under_source(source, "\n".join(lines))


def _as_json(found: "Forecast", fit: "Fit", residuals: str) -> str:
    table = found.to_frame()
    if table.columns.nlevels > 1:
        table.columns = [f"{statistic}_{state}" for statistic, state in table.columns]
    record = {
        "level": found.level,
        "residuals": residuals,
        "forecast": plain_rows(table.rename_axis("time").reset_index()),
        "fit": fit.to_dict(),
    }
    return json.dumps(record, indent=2)


def _draw(found: "Forecast", path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = found.plot()
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise YuimaError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        pyplot.close(figure)
