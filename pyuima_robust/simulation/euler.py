"""The Euler scheme."""

import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from functools import lru_cache, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Values, quietly
from pyuima_robust.compiled.operations import can_compile
from pyuima_robust.compiled.policy import Budget, meanwhile
from pyuima_robust.compiled.recursion import Recursion
from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.algebra import add, apply, mul, simplify
from pyuima_robust.formula.codegen import compile_recursion, evaluate
from pyuima_robust.formula.shapes import shape_of
from pyuima_robust.formula.tree import ZERO, Node, depending_on, frontier, names_in, symbol, walk
from pyuima_robust.objects.model import Model, coefficients, labelled_formulas, sizes_in_coefficient
from pyuima_robust.objects.sampling import Sampling, step_lengths
from pyuima_robust.simulation.noise import Noise
from pyuima_robust.simulation.request import Request

# Below this many paths, a loop on Python floats beats NumPy's cost for each call.
_VECTORISE_FROM = 16
# Values held at once while stepping, which keeps the working memory small and in cache.
_BLOCK_VALUES = 65_536
# Python's time for one operation on floats.
_SECONDS_A_NODE = 1.5e-8
# A compiled loop advances this many paths together, which keeps the processor busy.
_ABREAST = 4
# From this many nodes, one path's step is enough to do that.
_LONG_STEP = 100
# Above this many nodes, a step is compiled with little optimisation, which would take too long.
_HUGE_STEP = 1500
# The space keeps these apart from any name that a user can write.
_STEP = "step length"


def _driver(k: int) -> str:
    return f"driver {k}"


class Numbering(NamedTuple):
    """How an error is to number paths and steps, where these are only part of a simulation.

    Attributes:
        paths: How many the whole simulation has.
        first_path, first_substep: How many came before this part.
        substeps: How many of this part's steps make one of the user's.
    """

    paths: int
    first_path: int = 0
    first_substep: int = 0
    substeps: int = 1


class _Scheme:
    """One step of every model of a shape, split into what needs the loop and what is precomputed.

    Attributes:
        changes, updates: For each state, what a step adds to it, and its value after the step.
        feeds_back: Whether a change depends on a state. If none does, a path is a cumulative sum.
        precomputed: The parts that use no state, which NumPy computes before a loop in Python.
        shared: The parts that use no state and no noise, which it computes before a compiled loop.
    """

    def __init__(self, states: tuple[str, ...], changes: tuple[Node, ...], drivers: int) -> None:
        self.states, self.changes = states, changes
        self.drivers = tuple(symbol(_driver(k)) for k in range(drivers))
        self.updates = tuple(map(add, map(symbol, states), changes))
        self.names = frozenset(names_in(self.updates))
        self.feeds_back = not depending_on(states, changes).isdisjoint(changes)
        self.precomputed = _apart_from(states, self.updates)
        self.shared = _apart_from([*states, *names_in(self.drivers)], self.updates)
        self._compiles = can_compile(self.updates, self.shared)
        self._nodes_in_python = len(walk(self.updates, self.precomputed))
        nodes = len(walk(self.updates, self.shared)) + len(self.shared)
        self.abreast = _ABREAST if nodes < _LONG_STEP else 1
        self.hasty = nodes > _HUGE_STEP
        self._budget = Budget(nodes * self.abreast, hasty=self.hasty)

    def worth_compiling(self, paths: int, steps: int) -> bool:
        calls = steps * (min(paths, _VECTORISE_FROM) + paths / 40) if self.feeds_back else 0
        seconds = calls * self._nodes_in_python * _SECONDS_A_NODE
        return self._compiles and self._budget.repaid_by(seconds)


_scheme_of_shape = lru_cache(maxsize=64)(_Scheme)


@lru_cache(maxsize=64)
def _scheme(model: Model, drivers: int) -> tuple[_Scheme, dict[str, Values]]:
    """The scheme, and the model's own numbers."""
    changes, numbers = shape_of(_changes(model, drivers))
    return _scheme_of_shape(model.state_variable, changes, drivers), numbers


def _changes(model: Model, drivers: int) -> list[Node]:
    """What one step adds to each state. ``noise.with_jumps`` gives the order of the drivers."""
    trees, driver = coefficients(model), [symbol(_driver(k)) for k in range(drivers)]
    of_wiener, of_jumps = driver[: model.noise_number], driver[model.noise_number :]
    changes = []
    for i, drift in enumerate(trees.drift):
        terms = [mul(drift, symbol(_STEP)), *map(mul, trees.diffusion[i], of_wiener)]
        if sizes_in_coefficient(model):
            for occurs, size in zip(of_jumps[::2], of_jumps[1::2], strict=True):
                (jump,) = simplify([trees.jump[i]], {model.jump_variable: size})
                terms.append(apply("ifelse", occurs, jump, ZERO))
        elif of_jumps:
            terms.append(mul(trees.jump[i], of_jumps[0]))
        changes.append(add(*terms))
    return changes


def _apart_from(names: Iterable[str], trees: tuple[Node, ...]) -> tuple[Node, ...]:
    """The largest parts of the trees that use none of the ``names``, other than plain numbers."""
    moving = depending_on(names, trees)
    return tuple(frontier(trees, lambda node: node not in moving and not node.is_number))


def euler_paths(request: Request, noise: Noise, numbering: Numbering | None = None) -> Floats:
    """Paths by path, time and state. Coefficients are taken at the left end of each step."""
    model, parameters, sampling = request.model, request.parameters, request.sampling
    count, drivers, n = noise.increments.shape
    scheme, numbers = _scheme(model, drivers)
    paths = np.empty((count, n + 1, model.equation_number))
    paths[:, 0] = noise.starts
    clock = _clock(model, sampling) if model.time_variable in scheme.names else sampling.grid
    along = {model.time_variable: clock, **request.covariates}
    steps = step_lengths(sampling)
    compiled = scheme.worth_compiling(count, n)

    group = count if count >= _VECTORISE_FROM and not compiled else 1
    length = max(1, _BLOCK_VALUES // group)
    blocks = [slice(first, min(first + length, n)) for first in range(0, n, length)]
    if noise.draw:
        noise.draw(blocks[0])
    for rows, following in zip(blocks, [*blocks[1:], None], strict=True):
        # Time runs down and paths run across, so that one step reads one contiguous row.
        values: dict[str, Values] = {name: series[rows, None] for name, series in along.items()}
        values |= {**parameters, **numbers, _STEP: steps[rows, None] if np.ndim(steps) else steps}
        draw_following = partial(noise.draw, following) if noise.draw and following else None
        with meanwhile(draw_following) if draw_following else nullcontext():
            if compiled:
                _advance_compiled(scheme, values, paths, noise.increments, rows)
                continue
            for path in range(0, count, group):
                members = slice(path, path + group)
                for k in range(drivers):
                    values[_driver(k)] = np.ascontiguousarray(noise.increments[members, k, rows].T)
                _advance(scheme, values, paths[members, rows.start : rows.stop + 1])

    # Each step adds to the last value, so a path that is once not finite stays so to its end.
    if not np.isfinite(paths[:, -1]).all():
        raise _failure(request, along, paths, numbering or Numbering(count))
    return paths


def _advance_compiled(
    scheme: _Scheme, values: Mapping[str, Values], paths: Floats, increments: Floats, rows: slice
) -> None:
    series, constants = _evaluated(scheme.shared, values)
    abreast = scheme.abreast if len(paths) > 1 else 1
    loop = _recursion(scheme, tuple(series), tuple(constants), abreast)
    columns = [np.ascontiguousarray(column) for column in series.values()]
    loop(paths, increments, rows, columns, list(constants.values()))


@lru_cache(maxsize=64)
def _recursion(
    scheme: _Scheme, series: tuple[Node, ...], constants: tuple[Node, ...], abreast: int
) -> Recursion:
    states = list(map(symbol, scheme.states))
    return Recursion(
        scheme.updates, states, scheme.drivers, series, constants, abreast, scheme.hasty
    )


def _evaluated(
    trees: tuple[Node, ...], values: Mapping[str, Values]
) -> tuple[dict[Node, Floats], dict[Node, float]]:
    """The values of the trees that vary in time, and those of the others."""
    known = dict(zip(trees, evaluate(trees, values), strict=True))
    series = {node: value for node, value in known.items() if np.ndim(value)}
    return series, {node: value for node, value in known.items() if node not in series}


def _clock(model: Model, sampling: Sampling) -> Floats:
    """The times that the formulas see.

    For a model without jumps, yuima finds them by adding up the steps. So must we, since the rounding
    decides at which step a test such as ``t < 4`` turns false.
    """
    if model.measure or sampling.delta is None:
        return sampling.grid
    clock = np.full(sampling.n + 1, sampling.delta)
    clock[0] = sampling.Initial
    return clock.cumsum(out=clock)


@quietly
def _advance(scheme: _Scheme, values: Mapping[str, Values], block: Floats) -> None:
    """Fill a block of paths from its first row."""
    count, length, width = block.shape[0], block.shape[1] - 1, block.shape[2]
    if not scheme.feeds_back:
        for i, change in enumerate(evaluate(scheme.changes, values)):
            block[:, 1:, i] = np.transpose(change)
        np.cumsum(block, axis=1, out=block)
        return

    series, constants = _evaluated(scheme.precomputed, values)

    def run(on_floats: bool, columns: list[Values], inputs: list[Values]) -> list[Values]:
        loop = compile_recursion(
            scheme.updates, scheme.states, tuple(constants), tuple(series), on_floats
        )
        return loop(zip(*columns, strict=True) if columns else repeat((), length), *inputs)

    if count == 1:
        columns = [value[:, 0].tolist() for value in series.values()]
        try:
            flat = run(True, columns, [*block[0, 0].tolist(), *map(float, constants.values())])
        except (ArithmeticError, ValueError):
            pass  # Floats raise in a branch that ifelse discards. Arrays give NaN, as R does.
        else:
            block[0, 1:] = np.fromiter(flat, float, len(flat)).reshape(length, width)
            return
    flat = run(False, list(series.values()), [*block[:, 0].T.copy(), *constants.values()])
    block[:, 1:] = np.array(flat).reshape(length, width, count).transpose(2, 0, 1)


def _failure(
    request: Request, along: Mapping[str, Floats], paths: Floats, numbering: Numbering
) -> YuimaError:
    """Say where the first bad path went wrong, and which coefficient is to blame."""
    model, parameters = request.model, request.parameters
    path, row = np.argwhere(~np.isfinite(paths).all(axis=2))[0]
    last = dict(zip(model.state_variable, paths[path, row - 1], strict=True))
    point = {**{name: series[row - 1] for name, series in along.items()}, **last}
    where = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
    opening = f"Path {numbering.first_path + path + 1}" if numbering.paths > 1 else "The path"
    step = math.ceil((numbering.first_substep + row) / numbering.substeps)
    for label, text, tree in labelled_formulas(model):
        if model.jump_variable in names_in([tree]) and model.measure:
            continue
        (value,) = evaluate([tree], {**parameters, **point})
        if not np.isfinite(value) and max(map(abs, last.values())) < 1e50:
            return YuimaError(
                f"{opening} stops at step {step} ({where}): {label}, {text!r}, is {value} there. "
                "Keep the formula within its domain, as in sqrt(max(x, 0)), start inside it "
                "with xinit, or take shorter steps."
            )
    return YuimaError(
        f"{opening} blows up at step {step} ({where}). "
        "Take shorter steps, or check the signs of the parameters."
    )
