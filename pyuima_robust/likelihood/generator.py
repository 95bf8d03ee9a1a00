"""How the coefficients move along the path: the trees behind a fit's estimates of its own bias."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from pyuima_robust.formula.algebra import add, div, mul, simplify, square, sub
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import ONE, TWO, ZERO, Node, symbol
from pyuima_robust.objects.model import Model, coefficients

_NUDGE = "nudge along"


def probe_name(noise: int) -> str:
    """A column of 1 and -1. Second derivatives along sigma times these average to S's own."""
    return f"probe {noise}"


class Changes(NamedTuple):
    """For the drift's entries and then the diffusion's, by rows.

    Attributes:
        along: Their slopes along the probe.
        expected: Their expected rates of change, by Itô's formula.
        slopes: Their slopes in the parameters, as (entry, parameter), and the trees in that order.
    """

    entries: tuple[Node, ...]
    along: tuple[Node, ...]
    expected: tuple[Node, ...]
    places: tuple[tuple[int, int], ...]
    slopes: tuple[Node, ...]
    probe: tuple[Node, ...]


@lru_cache(maxsize=256)
def changes_of(model: Model, free: tuple[str, ...]) -> Changes | None:
    """None where Euler's step is exact, as it is with no drift and a steady diffusion."""
    trees, states = coefficients(model), model.state_variable
    entries = (*trees.drift, *sum(trees.diffusion, ()))
    signs = [symbol(probe_name(k)) for k in range(model.noise_number)]
    probe = tuple(add(*map(mul, row, signs)) for row in trees.diffusion)
    along, bends = _directional(entries, dict(zip(states, probe, strict=True)))
    ahead = {**dict(zip(states, trees.drift, strict=True)), model.time_variable: ONE}
    expected = tuple(
        add(rate, div(bend, TWO))
        for rate, bend in zip(_directional(entries, ahead)[0], bends, strict=True)
    )
    if all(tree is ZERO for tree in (*trees.drift, *along, *expected)):
        return None
    slopes = {
        (entry, k): slope
        for entry, gradient in enumerate(gradients(entries, free))
        for k, slope in gradient.items()
    }
    return Changes(entries, along, expected, tuple(slopes), tuple(slopes.values()), probe)


def _directional(
    trees: Sequence[Node], direction: Mapping[str, Node]
) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    """First and second derivatives along ``direction``, at a cost that no dimension multiplies."""
    moved = {name: add(symbol(name), mul(symbol(_NUDGE), way)) for name, way in direction.items()}
    first = [slope.get(0, ZERO) for slope in gradients(simplify(trees, moved), [_NUDGE])]
    second = [slope.get(0, ZERO) for slope in gradients(first, [_NUDGE])]
    return tuple(simplify(first, {_NUDGE: ZERO})), tuple(simplify(second, {_NUDGE: ZERO}))


@lru_cache(maxsize=256)
def reversion_rates(model: Model, free: tuple[str, ...]) -> dict[str, tuple[Node, ...]]:
    """For each state whose rate of reversion is estimated: that rate, and two sets of slopes in ``free``.

    The first are the rate's own. The second are those of the rate that the state has once it is
    rescaled to a steady volatility (Lamperti's transform). They vanish for growth such as ``mu*x``
    under ``s*x``, which is a plain trend in the logarithm.
    """
    trees, found = coefficients(model), {}
    for state, drift, row in zip(model.state_variable, trees.drift, trees.diffusion, strict=True):
        variance = add(*map(square, row))
        of_drift, of_variance = (one.get(0, ZERO) for one in gradients([drift, variance], [state]))
        rescaled = sub(of_drift, div(mul(drift, of_variance), mul(TWO, variance)))
        if all(slopes := gradients([of_drift, rescaled], free)):
            found[state] = (
                of_drift,
                *(one.get(k, ZERO) for one in slopes for k in range(len(free))),
            )
    return found


@lru_cache(maxsize=256)
def drift_slopes(model: Model, names: tuple[str, ...]) -> tuple[Node, ...]:
    """By state, and then by each of ``names``: parameters, or the states themselves."""
    rows = gradients(coefficients(model).drift, names)
    return tuple(row.get(k, ZERO) for row in rows for k in range(len(names)))
