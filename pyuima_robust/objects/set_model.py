"""``setModel``: check what a user wrote and make a Model of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.errors import FormulaError, YuimaError, listed
from pyuima_robust.formula.parser import parse, variables
from pyuima_robust.formula.printing import number_text
from pyuima_robust.formula.tokens import is_name
from pyuima_robust.formula.tree import walk
from pyuima_robust.objects.arguments import NamedNumbers, checks_keywords, named_numbers, real
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, coefficients, labelled_formulas

Entry: TypeAlias = str | float
Vector: TypeAlias = Entry | Sequence[Entry]
Matrix: TypeAlias = Vector | Sequence[Sequence[Entry]]
Names: TypeAlias = str | Sequence[str]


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
    xinit: Vector | None = None,
    covariates: Names | None = None,
    constants: NamedNumbers | None = None,
) -> Model:
    """Describe the equation dX = drift dt + diffusion dW + jump_coeff dJ in R's syntax.

    Every name that is not a state, the time, a covariate, a constant or ``pi`` is a parameter.

    Args:
        drift: One formula for each state. Left out, it is 0.
        diffusion: A list of rows, one for each state, with a column for each Wiener process.
            A flat list is the diagonal, or the only row where there is one state.
        jump_coeff: One formula for each state, multiplying the compound Poisson process J.
        measure: ``dict(intensity="lambda", df="dnorm(z, 0, 1)")``.
        measure_type: Only ``"CP"``, which ``measure`` implies.
        state_variable, solve_variable: The states' names. Either one sets both.
        time_variable, jump_variable: The names of the clock and of the jump size.
        xinit: Where simulated paths start. Left out, it is 0.
        covariates: Names of observed series that the coefficients use.
        constants: Names that stand for known numbers.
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
    if xinit is not None and len(_items(xinit)) == 1:
        xinit = _items(xinit) * dimension

    model = Model(
        drift=_vector(drift, "drift", dimension),
        diffusion=_diffusion(diffusion, dimension),
        jump_coeff=_vector(jump_coeff, "jump_coeff", dimension) if jump_measure else (),
        measure=jump_measure,
        state_variable=states or ("x",),
        time_variable=_name(time_variable, "time_variable"),
        jump_variable=_name(jump_variable, "jump_variable"),
        xinit=_vector(xinit, "xinit", dimension),
        covariates=_names(covariates, "covariates"),
        constants=FrozenDict(named_numbers(constants, "constants")),
    )
    _check_roles(model)
    _check_formulas(model)
    return model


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
        return number_text(real(entry, f"An entry of {what} that is not a formula"))
    return entry.strip() or "0"


def _formula(entry: Any, what: str) -> str:
    text = _text(entry, what)
    try:
        parse(text)
    except FormulaError as error:
        raise FormulaError(f"In {what}: {error.problem}", text, error.position) from None
    return text


def _vector(given: Any, what: str, dimension: int) -> tuple[str, ...]:
    entries = ["0"] * dimension if given is None else _items(given)
    if len(entries) != dimension or any(len(_items(entry)) != 1 for entry in entries):
        shape = f"{len(entries)} entries" if len(entries) != dimension else "several columns"
        raise YuimaError(f"{what} has {shape}. Give one formula for each of {dimension} state(s).")
    return tuple(_formula(entry, what) for entry in entries)


def _diffusion(given: Any, dimension: int) -> tuple[tuple[str, ...], ...]:
    entries = [["0"]] * dimension if given is None else _items(given)
    if any(isinstance(entry, list | tuple | np.ndarray) for entry in entries):
        rows = [_items(entry) for entry in entries]
    elif dimension == 1 or len(entries) != dimension:
        rows = [entries]
    else:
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
    return tuple(tuple(_formula(entry, "diffusion") for entry in row) for row in rows)


def _measure(measure: Any, measure_type: Any, has_coefficient: bool) -> FrozenDict[str]:
    if measure_type is not None and _items(measure_type) != ["CP"]:
        raise YuimaError(
            f"measure_type={measure_type!r} is not supported: general Lévy measures are out of "
            "scope. Use compound Poisson jumps, measure_type='CP'."
        )
    if not measure and not has_coefficient and measure_type is None:
        return FrozenDict()
    if not isinstance(measure, Mapping) or set(measure) != {"intensity", "df"}:
        raise YuimaError(
            f"Jumps need measure=dict(intensity='lambda', df='dnorm(z, 0, 1)'), not {measure!r}."
        )
    if not has_coefficient:
        raise YuimaError("A measure needs a jump_coeff. For plain jumps give jump_coeff='1'.")
    intensity = _formula(measure["intensity"], "the intensity")
    return FrozenDict({"intensity": intensity, "df": _text(measure["df"], "df")})


def _check_roles(model: Model) -> None:
    names = [*model.state_variable, model.time_variable, *model.covariates]
    names += [*_names(list(model.constants), "constants"), "pi"]
    names += [model.jump_variable] if model.measure else []
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise YuimaError(
            f"{listed(repeated)} has two roles among the states, the time variable, the jump "
            "variable, the covariates, the constants and pi. Rename one."
        )


def _check_formulas(model: Model) -> None:
    trees = coefficients(model)
    count = len(model.parameter.all)
    limits.refuse_above(limits.PARAMETERS, count, "parameters", "Make some of them constants.")
    observed = {*model.state_variable, model.time_variable, *model.covariates}
    for what, formulas in (("xinit", model.xinit), ("measure", model.measure.values())):
        if used := [name for text in formulas for name in variables(text) if name in observed]:
            raise YuimaError(f"{what} uses {listed(used)}; it may use parameters and numbers only.")
    for label, text, tree in labelled_formulas(model):
        if model.measure and model.jump_variable in variables(text):
            raise YuimaError(
                f"The jump variable {model.jump_variable!r} occurs in {label}, {text!r}. It belongs "
                "in the measure's df only: jump_coeff is multiplied by the jump size already."
            )
        if any(not math.isfinite(node.value) for node in walk([tree])):
            raise YuimaError(f"Part of {label}, {text!r}, is infinite or undefined whatever x is.")
    if trees.intensity and trees.law:
        parts = walk([trees.intensity, *trees.law.arguments.values()])
        if any(node.name == model.jump_variable for node in parts):
            raise YuimaError(f"{model.jump_variable!r} may only be the first argument of df.")
