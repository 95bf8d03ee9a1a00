"""The options that the commands share, and their meaning."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyuima_robust.errors import YuimaError, listed, warn

if TYPE_CHECKING:
    from pyuima_robust.estimation.fit import Fit
    from pyuima_robust.io.read_data import LabelledSeries
    from pyuima_robust.objects.model import Model
    from pyuima_robust.objects.yuima import Yuima

_PAIRS = "a=1,b=2"
_FILE_OPTIONS = [
    click.option(
        "--column",
        metavar="C",
        help="The series, by a part of its name.  [default: the close or price]",
    ),
    click.option(
        "--time", metavar="C|Y,M,D", help="The column of dates or times, or those of its parts."
    ),
    click.option(
        "--no-time", is_flag=True, help="Use the times only to tell which way the rows run."
    ),
    click.option("--across", is_flag=True, help="The series run along the rows."),
    click.option("--covariates", metavar="C,..", help="Columns that the formulas use by name."),
    click.option("--delta", metavar="1/252", help="Space the rows equally by this step."),
    click.option("--time-unit", metavar="year", help="Use the time elapsed between dates."),
    click.option("--max-gap", metavar="30min", help="Leave out longer steps, as across a close."),
    click.option(
        "--every", metavar="5min", help="Keep the last row at each mark of a regular grid."
    ),
    click.option("--tz", metavar="ZONE", help="The time zone of dates that state none."),
    click.option("--log", is_flag=True, help="Fit the series' logarithm."),
    click.option("--returns", is_flag=True, help="The values are increments, not levels."),
    click.option(
        "--where", metavar="C=VALUE", multiple=True, help="Keep the rows with this label."
    ),
    click.option("--first", metavar="DATE", help="Keep the rows from this date or time."),
    click.option("--last", metavar="DATE", help="Keep the rows up to this date or time."),
    click.option("--na", metavar="-9999", multiple=True, help="A value that stands for missing."),
    click.option(
        "--gaps",
        type=click.Choice(["span", "close"]),
        help="close: a row with no value counts for no time.  [default: span]",
    ),
    click.option(
        "--repeats",
        type=click.Choice(["refuse", "last"]),
        help="last: of the rows that share a time, keep the last.  [default: refuse]",
    ),
    click.option("--start", metavar=_PAIRS, help="Starting values."),
    click.option("--lower", metavar=_PAIRS, help="Lower bounds."),
    click.option("--upper", metavar=_PAIRS, help="Upper bounds."),
    click.option("--fixed", metavar=_PAIRS, help="Parameters to hold."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet."),
    click.option("--skip", type=int, metavar="N", help="Lines to pass over at the top."),
    click.option(
        "--table", metavar="N", help="Which of several tables; in R and JSON, also its name."
    ),
]
# The options that ``read_data`` takes just as click gives them.
_PASSED_ON = (
    "column",
    "time_unit",
    "tz",
    "log",
    "decimal",
    "dayfirst",
    "encoding",
    "sheet",
    "returns",
    "na",
    "skip",
    "first",
    "last",
    "across",
)

# The options of ``pyuima fit`` that ask for a single fit, and so exclude a fit for each series.
FOR_ONE_FIT = (
    "pool",
    "origin",
    "joint",
    "save",
    "report",
    "outliers",
    "outlier_kind",
    "outlier_method",
    "local",
)


class Estimators(click.Choice[str]):
    """Its choices are looked up when needed, so that ``pyuima --help`` does not wait for SciPy."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES

        return tuple(ESTIMATOR_TITLES)


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that say what to read, and those that start, bound or fix the parameters."""
    for option in reversed(_FILE_OPTIONS):
        command = option(command)
    return command


def model_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the formulas of one model, and the ``file_options``."""
    diffusion = click.option(
        "--diffusion", metavar="F", help="A formula in x and t.  [default: sigma]"
    )
    drift = click.option("--drift", metavar="F", help="A formula in x and t.  [default: 0]")
    return diffusion(drift(file_options(command)))


joint_option = click.option(
    "--joint", is_flag=True, help="Gaussian fit: drift and diffusion at once."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
FILE = click.Path(path_type=Path, dir_okay=False, readable=False)


def comma_list(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def number(text: str, what: str) -> float:
    """A number, or arithmetic on numbers such as 1/252."""
    from pyuima_robust.formula.algebra import simplify
    from pyuima_robust.formula.parser import parse

    try:
        return float(text)
    except ValueError:
        pass
    try:
        (tree,) = simplify([parse(text)], {})
        if tree.is_number:
            return tree.value
    except YuimaError:
        pass
    raise YuimaError(f"{what} must be a number such as 0.5 or 1/252, not {text!r}.")


def length(text: str | None, what: str) -> Any:
    """A length of time such as 30min, or else a number."""
    return text if text is None or text[-1:].isalpha() else number(text, what)


def estimator_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option(
            "--observation-noise", is_flag=True, help="Fit a noise on every value, as noise_sd."
        ),
        click.option(
            "--volatility",
            type=click.Choice(["model", "moving"]),
            help="moving follows calm and wild spells, as prices need.  [default: model]",
        ),
        click.option(
            "--transition",
            type=click.Choice(["euler", "moments"]),
            help="moments stays right over long steps.  [default: euler]",
        ),
        click.option(
            "--cov-type",
            type=click.Choice(["model", "sandwich", "hac"]),
            help="hac holds where the model is wrong.  [default: model]",
        ),
        click.option("--lam", metavar="0.2|auto", help="Larger is more robust.  [default: 0.2]"),
        click.option(
            "--estimator",
            type=Estimators(),
            default="holder",
            show_default=True,
            help="gaussian is yuima's qmle, and the others withstand outliers.",
        ),
    ):
        command = option(command)
    return command


def fit_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """``divergence``, which is None for the Gaussian fit, and the other arguments of a fit."""
    gaussian, lam = options["estimator"] == "gaussian", options["lam"]
    if gaussian and lam is not None:
        raise YuimaError("--lam belongs to the robust estimators, not to --estimator gaussian.")
    given = {
        "lam": lam if lam in (None, "auto") else number(lam, "--lam, unless it is auto,"),
        "cov_type": options["cov_type"],
        "transition": options["transition"],
        "volatility": options["volatility"],
        "observation_noise": options["observation_noise"] or None,
    }
    arguments = {name: value for name, value in given.items() if value is not None}
    divergence = None if gaussian else options["estimator"]
    return {"divergence": divergence, **arguments, **search_arguments(options)}


def chosen_estimator(options: dict[str, Any]) -> Callable[["Yuima"], "Fit"]:
    """``qmle`` or ``qmleRobust``, with the arguments that the options give it."""
    from pyuima_robust.estimation.gaussian import qmle
    from pyuima_robust.estimation.qmle_robust import qmleRobust

    arguments = fit_arguments(options)
    if (divergence := arguments.pop("divergence")) is None:
        return partial(qmle, joint=options["joint"], **arguments)
    if options["joint"]:
        raise YuimaError("--joint belongs to --estimator gaussian. Robust fits have two stages.")
    return partial(qmleRobust, divergence=divergence, **arguments)


def calendar_period(options: Mapping[str, Any]) -> str | None:
    """The day, week, month or year that --by names, or None if it names columns."""
    from pyuima_robust.analysis.spans import PERIODS

    by = options.get("by", ())
    return by[0] if len(by) == 1 and by[0] in PERIODS else None


def splits_by_time(options: Mapping[str, Any]) -> bool:
    """Whether one series is to be fitted window by window, or period by period."""
    return bool(options.get("window") or options.get("step") or calendar_period(options))


def named_values(text: str | None, what: str) -> dict[str, float]:
    """The numbers in text such as a=1,b=1/2, which was given to the option ``what``."""
    values: dict[str, float] = {}
    for item in comma_list(text):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in values:
            raise YuimaError(f"{what} takes each name once, as in {_PAIRS}, not {text!r}.")
        values[name] = number(value, f"In {what}, {name}")
    return values


def search_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The starting values, the bounds and the fixed parameters."""
    return {
        name: named_values(options[name], f"--{name}")
        for name in ("start", "lower", "upper", "fixed")
    }


def file_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``read_data``."""
    if options["no_time"] and options["time"] is not None:
        raise YuimaError("Give --time or --no-time, not both.")
    where: dict[str, list[str]] = {}
    for condition in options["where"]:
        name, equals, value = condition.partition("=")
        if not equals:
            raise YuimaError(
                f"--where takes a column and a value, as in SYMBOL=AAA, not {condition!r}."
            )
        where.setdefault(name.strip(), []).append(value)
    table = options["table"]
    return {
        "time": False if options["no_time"] else options["time"],
        "covariates": comma_list(options["covariates"]),
        "delta": None if options["delta"] is None else number(options["delta"], "--delta"),
        "max_gap": length(options["max_gap"], "--max-gap"),
        "every": length(options["every"], "--every"),
        "where": where,
        "gaps": options["gaps"] or "span",
        "repeats": options["repeats"] or "refuse",
        "table": int(table) if table and table.isdecimal() else table,
        **{name: options[name] for name in _PASSED_ON},
    }


def described_model(options: dict[str, Any]) -> "Model":
    from pyuima_robust.formula.parser import variables
    from pyuima_robust.objects.set_model import setModel

    covariates = comma_list(options["covariates"])
    diffusion = "sigma" if options["diffusion"] is None else options["diffusion"]
    model = setModel(options["drift"], diffusion, covariates=covariates)
    used = {name for text in model.drift + model.diffusion[0] for name in variables(text)}
    if idle := [name for name in covariates if name not in used]:
        warn(
            f"No formula uses the covariate(s) {listed(idle)}. Write them in --diffusion or --drift."
        )
    return model


def load(file: Path, options: dict[str, Any]) -> "Yuima":
    """The file's data, joined to the model that the options describe."""
    from pyuima_robust.io.read_data import read_data
    from pyuima_robust.objects.yuima import setYuima

    model = described_model(options)
    return setYuima(read_data(file, **file_arguments(options)), model)


def load_series(file: Path, options: dict[str, Any]) -> "LabelledSeries":
    """The file's series by label: those of the columns of --by, or all its rows under --across."""
    from pyuima_robust.io.read_data import read_series

    return read_series(file, options["by"], **file_arguments(options))
