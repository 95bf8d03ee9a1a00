"""A volatility that moves: the factor exp(f) on each state's diffusion, made from its past residuals.

With the residual r of a step of length h, in units of the volatility at its start,

    w = exp(-LAM r^2 / 2),    f' = 2^(-h / half_life) f + reaction w (r^2 - 1/(1 + LAM)) - leverage w r.

The reaction's term is Eguchi and Masuda's score for a scale, so a wild value moves f little.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.compiled.policy import Budget
from pyuima_robust.compiled.recursion import Recursion
from pyuima_robust.formula.algebra import apply, div
from pyuima_robust.formula.codegen import compile_recursion
from pyuima_robust.formula.tracing import Traced
from pyuima_robust.formula.tree import Node, symbol, walk
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.linear_recursion import filtered_rows
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.likelihood.transition import factor_name, step_of
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import step_lengths

HALF_LIFE, REACTION, LEVERAGE = NAMES = ("vol_half_life", "vol_reaction", "vol_leverage")
# The same for every estimator, so that they all fit one model.
LAM = 0.1
# About what daily prices have, in steps. Such a factor follows a fivefold rise within 40.
USUAL_REACTION, _USUAL_HALF_LIFE = 0.04, 40
# A step that tells nothing is given so large a residual that it has no weight.
_UNHEARD = 1e10
_SECONDS_A_STEP = 3e-7


def moves(model: Model, values: Mapping[str, float]) -> bool:
    """Whether a fit's ``values`` hold a volatility that moves."""
    fitted = REACTION in values and REACTION not in model.parameter.all
    return fitted and bool(values[REACTION] or values[LEVERAGE])


def news(residuals: Any) -> tuple[Any, Any]:
    """What a step adds to f, for each unit of the reaction and of the leverage."""
    squares = residuals * residuals
    weights = np.exp(-LAM / 2 * squares)
    return weights * (squares - 1 / (1 + LAM)), -(weights * residuals)


def advanced(logs: Any, residuals: Any, decay: Any, reaction: Any, leverage: Any) -> Any:
    """f after a step. This is the one definition: the loops are traced from it."""
    of_size, of_sign = news(residuals)
    return decay * logs + reaction * of_size + leverage * of_sign


def decays_of(data: Data, half_life: float) -> Floats:
    """The share of f that outlasts each step, whether a fit uses it or not. A pooled path inherits none."""
    found = np.full(data.sampling.n, np.exp2(step_lengths(data.sampling) / -half_life))
    if data.panel is not None:
        found[np.array(data.panel.firsts[1:], np.intp) - 1] = 0
    return found


def accumulated(decays: Floats, additions: Floats) -> Floats:
    """x' = decay x + addition from x = 0, along the last axis."""
    rows = np.zeros((len(additions), len(decays) + 1))
    rows[:, 1:] = additions
    return filtered_rows(-decays, rows)


@dataclass(frozen=True, eq=False)
class Factor:
    """f at some ``values``, from the steps that are ``heard``. Each of those joins two neighbouring rows."""

    heard: Increments
    values: Mapping[str, float]

    @remembered
    def plain_residuals(self) -> Floats:
        """By state and step of the data, in units of the model's own volatility.

        A repeated value is not heard, or a spell of stale prices would take f down without end.
        """
        heard, trees = self.heard, residual_trees(self.heard.model, self.heard.substeps)
        found = table_of(trees, heard.columns | {**self.values}, heard.count).T
        return _heard_unless_zero(heard.placed(found * (heard.scaled != 0)))

    @remembered
    def lengths(self) -> Values:
        return step_lengths(self.heard.data.sampling)

    @remembered
    def decays(self) -> Floats:
        return decays_of(self.heard.data, self.values[HALF_LIFE])

    @remembered
    def logs(self) -> Floats:
        """f by state and row, for the step that starts there."""
        constants = [float(self.values[REACTION]), float(self.values[LEVERAGE])]
        return _filtered(self.plain_residuals, self.decays, constants)

    @property
    def columns(self) -> dict[str, Values]:
        """For ``Increments``."""
        return dict(zip(map(factor_name, self.heard.model.state_variable), self.logs, strict=True))


def in_hindsight(sizes: Floats) -> Floats:
    """The larger of the f that the residuals before each one give, and those after it. At least 0.

    The first moves of a turmoil are large by all that came before, but not by what follows.
    """
    both = _heard_unless_zero(np.array([sizes, sizes[::-1]]))
    decays = np.full(len(sizes), 2 ** (-1 / _USUAL_HALF_LIFE))
    forwards, backwards = _filtered(both, decays, [USUAL_REACTION, 0.0])[:, :-1]
    return np.maximum(forwards, backwards[::-1]).clip(0)


def _heard_unless_zero(residuals: Floats) -> Floats:
    return np.where((residuals != 0) & (np.abs(residuals) < _UNHEARD), residuals, _UNHEARD)


@lru_cache(maxsize=64)
def residual_trees(model: Model, substeps: int) -> tuple[Node, ...]:
    step = step_of(model, True, substeps)
    return tuple(div(r, apply("sqrt", step.variance[i, i])) for i, r in enumerate(step.residuals))


_LOG, _PLAIN, _DECAY, *_CONSTANTS = map(
    symbol, ("f", "plain residual", "decay", REACTION, LEVERAGE)
)
_RESIDUAL = Traced(_PLAIN) * (-Traced(_LOG)).exp()
_UPDATE: Node = advanced(Traced(_LOG), _RESIDUAL, *map(Traced, (_DECAY, *_CONSTANTS))).tree
_budget = Budget(len(walk([_UPDATE])))


@cache
def _compiled() -> Recursion:
    return Recursion([_UPDATE], [_LOG], [_PLAIN], [_DECAY], _CONSTANTS, abreast=1, hasty=False)


def _filtered(plain: Floats, decays: Floats, constants: list[float]) -> Floats:
    """Each step waits for the one before, so this cannot be done on arrays."""
    logs = np.zeros((len(plain), len(decays) + 1))
    if _budget.repaid_by(plain.size * _SECONDS_A_STEP):
        _compiled()(logs[:, :, None], plain[:, None], slice(0, len(decays)), [decays], constants)
        return logs
    loop = compile_recursion((_UPDATE,), (_LOG.name,), tuple(_CONSTANTS), (_PLAIN, _DECAY), True)
    for row, residuals in zip(logs, plain, strict=True):
        try:
            row[1:] = loop(zip(residuals.tolist(), decays.tolist(), strict=True), 0.0, *constants)
        except OverflowError:  # Floats raise where arrays would mark the point as undefined.
            row[1:] = np.nan
    return logs
