"""Print a tree as R text."""

from collections.abc import Mapping

from pyuima_robust.formula.parser import ATOM, COMPARISON, NEGATION, POWER, PRECEDENCE, SUM
from pyuima_robust.formula.tree import Node, fold

# Text, and the precedence of its outermost operation.
Printed = tuple[str, int]


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def operand_precedences(op: str) -> tuple[int, int]:
    """The loosest operations that can stand left and right of ``op`` with no brackets."""
    precedence = PRECEDENCE[op]
    groups_left = precedence not in (POWER, COMPARISON)
    return precedence + (not groups_left), precedence + (precedence != POWER)


def printed_leaf(text: str) -> Printed:
    return text, NEGATION if text.startswith("-") else ATOM


def printed_operation(op: str, parts: list[Printed]) -> Printed:
    def bracketed(part: Printed, at_least: int) -> str:
        return part[0] if part[1] >= at_least else f"({part[0]})"

    if op == "neg":
        return "-" + bracketed(parts[0], NEGATION), NEGATION
    if op not in PRECEDENCE:
        return f"{op}({', '.join(text for text, _ in parts)})", ATOM
    left, right = map(bracketed, parts, operand_precedences(op))
    gap = " " if PRECEDENCE[op] <= SUM else ""
    return f"{left}{gap}{op}{gap}{right}", PRECEDENCE[op]


def to_r_text(root: Node, spelling: Mapping[str, str] | None = None) -> str:
    """R text that parses back to ``root``. ``spelling`` gives other text for some names."""
    names = spelling or {}

    def rule(node: Node, parts: list[Printed]) -> Printed:
        if parts:
            return printed_operation(node.op, parts)
        return printed_leaf(names.get(node.name, node.name) or number_text(node.value))

    return fold([root], rule)[0][0]
