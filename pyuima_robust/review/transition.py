"""What a step's two moments leave out: the error of integrating them, and of closing at two."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pyuima_robust.formula.algebra import add, apply, div, mul, simplify, square, sub
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, TWO, Node, names_in, symbol
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.moments import MOST_SUBSTEPS, Moments, moments_of, squared_errors
from pyuima_robust.likelihood.transition import variance_trees
from pyuima_robust.objects.model import Model, coefficients, diffusion_uses_state
from pyuima_robust.review.findings import SPOILT, Finding, Kind, Remedy
from pyuima_robust.review.grids import without_steps_over
from pyuima_robust.review.shifts import may_spoil, most_moved, ordinary_sample, shift_by, slopes_of
from pyuima_robust.stages.outcome import Outcome

_NO_OPTION = "No option mends that: observe more often."


def of_integration(outcome: Outcome) -> Iterator[Finding]:
    """Below the most substeps there were enough, by the same measure."""
    steps = outcome.staged.steps
    if steps.substeps < MOST_SUBSTEPS:
        return
    errors = squared_errors(steps, outcome.values, steps.substeps)
    if not (size := math.sqrt(errors.sum())) > SPOILT:
        return
    text = "Some steps are so long that their moments cannot be followed."
    lengths = np.broadcast_to(steps.steps, steps.count)
    order = np.argsort(lengths)
    # Well within the bound, since the estimates will move once the others are gone.
    followed = lengths[order][errors[order].cumsum() < (SPOILT / 4) ** 2]
    if 2 * len(followed) > steps.count and (longer := lengths[lengths > 1.01 * followed[-1]]).size:
        remedy = without_steps_over(steps.data, math.sqrt(followed[-1] * longer.min()))
        yield Finding(Kind.LONG_STEPS, size, f"{text} Leave them out with {{remedy}}.", remedy)
    else:
        yield Finding(Kind.LONG_STEPS, size, f"{text} {_NO_OPTION}")


def of_closure(outcome: Outcome) -> Iterator[Finding]:
    """A step taken in two halves keeps a share of the skew's effect, which a whole one leaves out.

    The share is 3/8 where the diffusion makes the skew, and 5/8 where only the drift's curve does.
    """
    model, estimate = outcome.increments.model, outcome.staged.estimate
    if (
        not outcome.increments.substeps
        or _closes(model)
        or not (steps := ordinary_sample(outcome)).count
    ):
        return
    whole = moments_of(steps, outcome.values)
    share = 3 / 8 if diffusion_uses_state(model) else 5 / 8
    # The expansion means nothing where it changes a step's law altogether, as at an edge.
    gaps = (whole.gaps_to(_in_two_halves(steps, outcome)) / share).clip(-0.5, 0.5)
    if not may_spoil(outcome, steps, gaps):
        return
    size, shift = shift_by(slopes_of(outcome, steps, whole), gaps, estimate)
    if size > SPOILT:
        remedy = _in_logs(outcome.increments)
        yield Finding(
            Kind.LONG_STEPS,
            size,
            "The steps are too long for their mean and variance alone to describe them, which moves "
            f"{most_moved(estimate, shift)!r} by enough to spoil its interval. "
            + (
                "Fit the logarithms, whose volatility is steady: {remedy}."
                if remedy
                else _NO_OPTION
            ),
            remedy,
        )


@lru_cache(maxsize=256)
def _closes(model: Model) -> bool:
    """Whether two moments are exact, as they are for a linear drift and a quadratic variance."""

    def derived(trees: list[Node]) -> list[Node]:
        return [slope for row in gradients(trees, model.state_variable) for slope in row.values()]

    drift, variance = list(coefficients(model).drift), list(variance_trees(model).values())
    return not derived(derived(drift)) and not derived(derived(derived(variance)))


def _in_two_halves(steps: Increments, outcome: Outcome) -> Moments:
    """The second half sets out from points that have the first half's mean and variance."""
    model, values, size = steps.model, outcome.values, steps.model.equation_number
    first = moments_of(steps, values, 0.5)
    spreads, axes = np.linalg.eigh(np.nan_to_num(first.variances))
    # The unscented rule, which also has a normal law's fourth moment along each axis.
    arms = (axes * np.sqrt(3 * spreads)[:, None, :]).transpose(2, 0, 1)
    moves = first.means + np.concatenate([0 * arms[:1], arms, -arms])
    weights = np.append(1 - size / 3, np.full(2 * size, 1 / 6))
    later = {model.time_variable: steps.observed[model.time_variable] + steps.steps / 2}
    starts = steps.data.values[steps.rows]
    seconds = [
        moments_of(
            steps,
            values | later | dict(zip(model.state_variable, (starts + move).T, strict=True)),
            0.5,
        )
        for move in moves
    ]
    ends = moves + [second.means for second in seconds]
    means = np.tensordot(weights, ends, 1)
    within = np.tensordot(weights, [second.variances for second in seconds], 1)
    return Moments(means, within + np.einsum("p,pni,pnj->nij", weights, ends - means, ends - means))


def _in_logs(steps: Increments) -> Remedy | None:
    """The model of the logarithm by Itô's formula, where the volatility is in proportion to the state."""
    model, trees = steps.model, coefficients(steps.model)
    if model.equation_number > 1 or model.noise_number > 1 or not (steps.data.values > 0).all():
        return None
    state = symbol(model.state_variable[0])
    volatility = _over(trees.diffusion[0][0], state)
    if state.name in names_in([volatility]):
        return None
    drift = sub(_over(trees.drift[0], state), div(square(volatility), TWO))
    texts = map(to_r_text, simplify([drift, volatility], {state.name: apply("exp", state)}))
    return Remedy({"log": True, **dict(zip(("drift", "diffusion"), texts, strict=True))})


def _over(tree: Node, state: Node) -> Node:
    """``tree`` divided by ``state``, which is cancelled where it is a factor."""
    if tree is state:
        return ONE
    if tree.op in ("+", "-"):
        return (add if tree.op == "+" else sub)(*(_over(term, state) for term in tree.args))
    if tree.op == "*":
        for factor, other in (tree.args, tree.args[::-1]):
            if (part := _over(factor, state)) is not div(factor, state):
                return mul(part, other)
    return div(tree, state)
