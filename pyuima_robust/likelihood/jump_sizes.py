"""The size z of the jump that an increment shows, and the change of variable from one to the other."""

from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.algebra import add, apply, div, mul, neg, simplify, sub
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import TWO, ZERO, Node, depending_on, symbol
from pyuima_robust.objects.model import Model, coefficients, sizes_in_coefficient

_INVERSES = {
    "exp": "log",
    "log": "exp",
    "expm1": "log1p",
    "log1p": "expm1",
    "sinh": "asinh",
    "tanh": "atanh",
}


def change_name(state: str) -> str:
    return f"change in {state}"


def size_trees(model: Model) -> tuple[Node, Node]:
    """z, and log|dY/dz|. With several states, z is the size that best explains dY = c z."""
    jumps, variable = coefficients(model).jump, model.jump_variable
    changes = [symbol(change_name(state)) for state in model.state_variable]
    if not sizes_in_coefficient(model):
        square = add(*map(mul, jumps, jumps))
        return div(add(*map(mul, jumps, changes)), square), div(apply("log", square), TWO)
    size = _solved(jumps[0], variable, changes[0]) if len(jumps) == 1 else None
    if size is None:
        raise YuimaError(
            f"A jump's size cannot be told from its increment: jump_coeff must be for one state, and "
            f"hold {variable!r} once, in a form that can be solved for it. qmleRobust fits the rest."
        )
    slope = gradients(jumps, [variable])[0].get(0, ZERO)
    return size, apply("log_abs", simplify([slope], {variable: size})[0])


def _solved(tree: Node, variable: str, value: Node) -> Node | None:
    """Undo the operations around ``variable``, from the outside in."""
    moving = depending_on([variable], [tree])
    while tree.args:
        inner = [k for k, arg in enumerate(tree.args) if arg in moving]
        if len(inner) != 1:
            return None
        first, other = inner[0] == 0, tree.args[-1 - inner[0]]
        match tree.op:
            case "+":
                value = sub(value, other)
            case "-":
                value = add(value, other) if first else sub(other, value)
            case "*":
                value = div(value, other)
            case "/":
                value = mul(value, other) if first else div(other, value)
            case "neg":
                value = neg(value)
            case "^" if not first:
                value = div(apply("log", value), apply("log", other))
            case op if op in _INVERSES:
                value = apply(_INVERSES[op], value)
            case _:
                return None
        tree = tree.args[inner[0]]
    return value
