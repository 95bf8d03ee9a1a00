"""``setModel``: check what a user wrote and make a Model of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arguments import (
    NamedNumbers,
    checks_keywords,
    choice,
    fraction,
    named_numbers,
    real,
    refuse_handle,
)
from pyuima_robust.errors import FormulaError, YuimaError, listed, through_bridge, warn
from pyuima_robust.formula.inlining import check_function, parse_with
from pyuima_robust.formula.printing import number_text
from pyuima_robust.formula.tokens import is_name
from pyuima_robust.formula.tree import ZERO, names_in, walk
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, coefficients, labelled_formulas
from pyuima_robust.objects.slots import named_in

Entry: TypeAlias = str | float
Vector: TypeAlias = Entry | Sequence[Entry]
Matrix: TypeAlias = Vector | Sequence[Sequence[Entry]]
Names: TypeAlias = str | Sequence[str]

# An example of each type of measure, which also gives the keys that it must have.
_MEASURES = {
    "CP": {"intensity": "lambda", "df": "dnorm(z, 0, 1)"},
    "code": {"df": "rNIG(z, 2, 0, 1, 0)"},
}


@checks_keywords
def setModel(
    drift: Vector | None = None,
    diffusion: Matrix | None = None,
    jump_coeff: Matrix | None = None,
    measure: Mapping[str, Any] | None = None,
    measure_type: str | None = None,
    state_variable: Names | None = None,
    solve_variable: Names | None = None,
    time_variable: str = "t",
    jump_variable: str = "z",
    xinit: Vector | Mapping[str, Entry] | None = None,
    covariates: Names | None = None,
    constants: NamedNumbers | None = None,
    *,
    functions: Mapping[str, str] | None = None,
    hurst: float | None = 0.5,
) -> Model:
    """Describe the equation dX = drift dt + diffusion dW + jump_coeff dJ in R's syntax.

    Every name that is not a state, the time, a covariate, a constant or ``pi`` is a parameter.

    Args:
        drift: One formula for each state. Left out, it is 0.
        diffusion: A list of rows, one for each state, with a column for each Wiener process.
            A flat list is the diagonal, or the only row where there is one state.
        jump_coeff: One formula for each state, multiplying the jump process J. If it holds the
            jump variable it is the whole jump, as ``"x*(exp(z) - 1)"`` is in Merton's model.
        measure: ``dict(intensity="lambda", df="dnorm(z, 0, 1)")`` for compound Poisson jumps, or
            ``dict(df="rNIG(z, 2, 0, 1, 0)")`` for a Lévy process with that law at time 1.
        measure_type: ``"CP"`` or ``"code"``, which ``measure`` implies.
        state_variable, solve_variable: The states' names. Either one sets both.
        time_variable, jump_variable: The names of the clock and of the jump size.
        xinit: Where simulated paths start, in the states' order or by their names. Left out, it is 0.
            It may be random: ``"rnorm(1)"``.
        covariates: Names of observed series that the coefficients use.
        constants: Names that stand for known numbers.
        functions: R functions that the formulas call, as in ``{"g": "function(t) 1 + t"}``.
        hurst: Other than 0.5, the noise is fractional. None is R's NA: to be estimated.
    """
    if drift is None and diffusion is None and jump_coeff is None:
        raise YuimaError("setModel needs a drift, a diffusion or a jump_coeff.")
    states = _state_names(state_variable, solve_variable)
    leading = next(part for part in (drift, diffusion, jump_coeff) if part is not None)
    dimension = len(states or _items(leading))
    limits.refuse_above(limits.STATES, dimension, "states", "Split the model.")
    if dimension == 0:
        raise YuimaError("The model has no equation: a list of formulas is empty.")
    if not states and dimension > 1:
        example = [f"x{i + 1}" for i in range(dimension)]
        raise YuimaError(f"Name the {dimension} states, as in solve_variable={example}.")
    jump_measure = _measure(measure, measure_type, jump_coeff is not None)
    xinit = in_order_of_states(xinit, states or ("x",))
    if xinit is not None and len(_items(xinit)) == 1:
        xinit = _items(xinit) * dimension

    model = Model(
        drift=_vector(_summed_by_row(drift), "drift", dimension),
        diffusion=_diffusion(diffusion, dimension),
        jump_coeff=_vector(jump_coeff, "jump_coeff", dimension) if jump_measure else (),
        measure=jump_measure,
        state_variable=states or ("x",),
        time_variable=_name(time_variable, "time_variable"),
        jump_variable=_name(jump_variable, "jump_variable"),
        xinit=_vector(xinit, "xinit", dimension),
        covariates=_names(covariates, "covariates"),
        constants=FrozenDict(named_numbers(constants, "constants")),
        functions=_functions(functions),
        hurst=None if hurst is None or hurst != hurst else fraction(hurst, "hurst"),
    )
    _check_syntax(model)
    _check_roles(model)
    count = len(model.parameter.all)
    limits.refuse_above(limits.PARAMETERS, count, "parameters", "Make some of them constants.")
    _check_start_and_measure(model)
    _check_coefficients(model)
    _warn_of_stray_x(model)
    return model


@checks_keywords
def setPoisson(
    intensity: Entry = 1,
    df: str | Sequence[str] | None = None,
    scale: Entry = 1,
    dimension: int = 1,
    *,
    xinit: Vector | None = None,
    state_variable: Names | None = None,
    solve_variable: Names | None = None,
    time_variable: str = "t",
    jump_variable: str = "z",
    constants: NamedNumbers | None = None,
    functions: Mapping[str, str] | None = None,
) -> Model:
    """A compound Poisson process: jumps of ``scale`` times a draw from ``df``, and nothing else.

    ``qmle`` fits this model with no threshold.

    Args:
        intensity: The expected jumps in a unit of time. It may depend on time.
        df: The law of the sizes, such as ``"dnorm(z, 0, 1)"``, or ``"dconst(z, 1)"`` for counts.
        scale: What multiplies each size.
        dimension: It must be 1. Jumps of several dimensions need ``bridge.call``.
        xinit, state_variable, solve_variable, time_variable, jump_variable, constants, functions:
            As for ``setModel``.
    """
    if df is None:
        raise YuimaError("setPoisson needs the law of the sizes, as in df='dconst(z, 1)'.")
    if dimension != 1:
        raise YuimaError(
            f"Jumps of several dimensions are not supported. {through_bridge('setPoisson')}"
        )
    model = setModel(
        drift=0,
        diffusion=0,
        jump_coeff=scale,
        measure={"intensity": intensity, "df": df},
        state_variable=state_variable,
        solve_variable=solve_variable,
        time_variable=time_variable,
        jump_variable=jump_variable,
        xinit=xinit,
        constants=constants,
        functions=functions,
    )
    return replace(model, from_set_poisson=True)


def in_order_of_states(xinit: Any, states: tuple[str, ...]) -> Any:
    """A start that names its states, as a list in their order. Any other is left as it is."""
    named_series = isinstance(xinit, pd.Series) and xinit.index.dtype.kind == "O"
    if not (isinstance(xinit, Mapping) or named_series):
        return xinit
    if set(xinit.keys()) != set(states):
        raise YuimaError(f"xinit names {listed(xinit.keys())}, not {listed(states)}.")
    return [xinit[state] for state in states]


def _items(given: Any) -> list[Any]:
    if isinstance(given, np.ndarray | pd.Series | pd.Index | pd.DataFrame):
        given = np.asarray(given).tolist()
    return list(given) if isinstance(given, list | tuple) else [given]


def _name(given: Any, what: str) -> str:
    if not isinstance(given, str) or not is_name(given):
        raise YuimaError(
            f"{what} holds {given!r}, which a formula cannot use as a name. "
            "Start with a letter, go on with letters, digits, . or _, and avoid R's reserved words."
        )
    return given


def _names(given: Any, what: str) -> tuple[str, ...]:
    return () if given is None else tuple(_name(item, what) for item in _items(given))


def _state_names(state_variable: Any, solve_variable: Any) -> tuple[str, ...]:
    state = _names(state_variable, "state_variable")
    solve = _names(solve_variable, "solve_variable")
    if state and solve and state != solve:
        raise YuimaError(
            f"state_variable ({listed(state)}) and solve_variable ({listed(solve)}) differ. "
            "They are one thing here: give only the names that the formulas use."
        )
    return state or solve


def _text(entry: Any, what: str) -> str:
    if isinstance(entry, list | tuple) and len(entry) == 1:
        entry = entry[0]
    if not isinstance(entry, str):
        refuse_handle(entry, "setModel")
        return number_text(real(entry, f"An entry of {what} that is not a formula"))
    return entry.strip() or "0"


def _functions(given: Any) -> FrozenDict[str]:
    if given is None:
        return FrozenDict()
    if not isinstance(given, Mapping) or not all(isinstance(text, str) for text in given.values()):
        raise YuimaError(
            f"""functions must map names to R's text, as in {{"g": "function(t) 1 + t"}}, not {given!r}."""
        )
    return FrozenDict({_name(name, "functions"): text.strip() for name, text in given.items()})


def _summed_by_row(drift: Any) -> Any:
    """yuima adds up the columns of a drift that is a matrix."""
    if drift is None or all(len(_items(row)) == 1 for row in _items(drift)):
        return drift
    warn("The drift is a matrix. As in yuima, each state's drift is the sum of its row.")
    return [
        " + ".join(f"({_text(entry, 'drift')})" for entry in _items(row)) for row in _items(drift)
    ]


def _vector(given: Any, what: str, dimension: int) -> tuple[str, ...]:
    entries = ["0"] * dimension if given is None else _items(given)
    if len(entries) != dimension or any(len(_items(entry)) != 1 for entry in entries):
        shape = f"{len(entries)} entries" if len(entries) != dimension else "several columns"
        several = ""
        if what == "jump_coeff":
            several = f" For jumps of several dimensions: {through_bridge('setModel')}"
        raise YuimaError(
            f"{what} has {shape}. Give one formula for each of {dimension} state(s).{several}"
        )
    return tuple(_text(entry, what) for entry in entries)


def _diffusion(given: Any, dimension: int) -> tuple[tuple[str, ...], ...]:
    entries = [["0"]] * dimension if given is None else _items(given)
    if any(isinstance(entry, list | tuple | np.ndarray) for entry in entries):
        rows = [_items(entry) for entry in entries]
    elif dimension == 1 or len(entries) != dimension:
        rows = [entries]
    else:
        if not any(isinstance(entry, str) for entry in entries) and np.count_nonzero(entries) > 1:
            warn(
                f"diffusion={entries} is taken for a diagonal, with a noise for each state. yuima takes "
                f"such numbers for one shared noise: for that, write {[[entry] for entry in entries]}."
            )
        rows = [
            [entry if i == j else 0 for j in range(dimension)] for i, entry in enumerate(entries)
        ]
    widths = [len(row) for row in rows]
    if len(rows) != dimension or len(set(widths)) != 1 or not widths[0]:
        raise YuimaError(
            f"diffusion has {len(rows)} row(s) of length {listed(widths)}. Give a list of "
            f"{dimension} row(s) of equal length: a row for each state, a column for each noise."
        )
    limits.refuse_above(limits.NOISES, widths[0], "Wiener processes", "Merge some columns.")
    return tuple(tuple(_text(entry, "diffusion") for entry in row) for row in rows)


def _measure(measure: Any, measure_type: Any, has_coefficient: bool) -> FrozenDict[str]:
    if not measure and not has_coefficient and measure_type is None:
        return FrozenDict()
    if len(_items(measure_type)) > 1:
        raise YuimaError(
            f"Jumps of several dimensions are not supported. {through_bridge('setModel')}"
        )
    keys = set(measure) if isinstance(measure, Mapping) else set()
    if measure_type is not None:
        kind = choice(_text(measure_type, "measure_type"), "measure_type", _MEASURES)
    elif keys == {"df"} and _text(measure["df"], "df").startswith("r"):
        kind = "code"
    else:
        kind = "CP"
    if keys != set(_MEASURES[kind]):
        raise YuimaError(
            f"Jumps of the type {kind!r} need measure={_MEASURES[kind]}, not {measure!r}."
        )
    if not has_coefficient:
        raise YuimaError("A measure needs a jump_coeff. For plain jumps give jump_coeff='1'.")
    return FrozenDict({key: _text(measure[key], key) for key in _MEASURES[kind]})


def _check_syntax(model: Model) -> None:
    functions = tuple(model.functions.items())
    for name in model.functions:
        check_function(name, functions)
    groups = {
        "drift": model.drift,
        "diffusion": sum(model.diffusion, ()),
        "jump_coeff": model.jump_coeff,
        "the intensity": [model.measure.get("intensity", "0")],
        "xinit": model.xinit,
    }
    for what, formulas in groups.items():
        for text in formulas:
            try:
                parse_with(text, functions, what == "xinit")
            except FormulaError as error:
                raise FormulaError(
                    f"In {what}: {error.problem}", error.formula, error.position
                ) from None


def _check_roles(model: Model) -> None:
    names = [*model.state_variable, model.time_variable, *model.covariates]
    names += [*_names(list(model.constants), "constants"), "pi"]
    names += [model.jump_variable] if model.measure else []
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise YuimaError(
            f"{listed(repeated)} has two roles among the states, the time variable, the jump "
            "variable, the covariates, the constants and pi. Rename one."
        )


def _warn_of_stray_x(model: Model) -> None:
    """In yuima the formulas' state stays ``x``, whatever ``solve.variable`` says."""
    used = {name for _, text, _ in labelled_formulas(model) for name in named_in(model, text)}
    if "x" in used and "x" in model.parameter.all and used.isdisjoint(model.state_variable):
        warn(
            f"The formulas use x and never the state {listed(model.state_variable)}, so x is a parameter "
            "here. yuima would take it for the state. If it is, leave out solve_variable and "
            "state_variable; if not, give it another name."
        )


def _check_start_and_measure(model: Model) -> None:
    """They may not use what changes along a path, except that the intensity may use the time."""

    def refuse(what: str, formulas: Sequence[str], barred: set[str], allowed: str) -> None:
        if used := [name for text in formulas for name in named_in(model, text) if name in barred]:
            raise YuimaError(f"{what} uses {listed(used)}; it may use {allowed} only.")

    trees, observed = coefficients(model), {*model.state_variable, *model.covariates}
    changing = observed | {model.time_variable}
    jump_size = {model.jump_variable} if model.measure else set()
    refuse("xinit", model.xinit, changing | jump_size, "parameters and numbers")
    if trees.law is None:
        return
    refuse("measure", [model.measure["df"]], changing, "parameters and numbers")
    intensity = model.measure.get("intensity", "0")
    refuse("The intensity", [intensity], observed, "parameters, numbers and the time")
    if model.jump_variable in names_in([trees.intensity or ZERO, *trees.law.arguments.values()]):
        raise YuimaError(f"{model.jump_variable!r} may only be the first argument of df.")


def _check_coefficients(model: Model) -> None:
    for label, text, tree in labelled_formulas(model):
        uses_jump_size = model.measure and model.jump_variable in named_in(model, text)
        if uses_jump_size and not label.startswith("the jump_coeff"):
            raise YuimaError(
                f"The jump variable {model.jump_variable!r} occurs in {label}, {text!r}. It belongs "
                "in the measure's df, and may occur in jump_coeff."
            )
        if any(not math.isfinite(node.value) for node in walk([tree])):
            raise YuimaError(f"Part of {label}, {text!r}, is infinite or undefined whatever x is.")
