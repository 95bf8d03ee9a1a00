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
    if precedence == POWER:  # It groups from the right.
        return precedence + 1, precedence
    if precedence == COMPARISON:  # They do not chain.
        return precedence + 1, precedence + 1
    return precedence, precedence + 1


def printed_leaf(text: str) -> Printed:
    return text, NEGATION if text.startswith("-") else ATOM


def _bracketed(part: Printed, at_least: int) -> str:
    text, precedence = part
    return text if precedence >= at_least else f"({text})"


def printed_operation(op: str, parts: list[Printed]) -> Printed:
    if op == "neg":
        return "-" + _bracketed(parts[0], NEGATION), NEGATION
    if op not in PRECEDENCE:
        return f"{op}({', '.join(text for text, _ in parts)})", ATOM
    left, right = map(_bracketed, parts, operand_precedences(op))
    gap = " " if PRECEDENCE[op] <= SUM else ""
    return f"{left}{gap}{op}{gap}{right}", PRECEDENCE[op]


def to_r_text(root: Node, spelling: Mapping[str, str] | None = None, at_least: int = 0) -> str:
    """R text that parses back to ``root``, in brackets if it binds more loosely than ``at_least``.

    ``spelling`` gives other text for some names.
    """
    names = spelling or {}

    def rule(node: Node, parts: list[Printed]) -> Printed:
        if parts:
            return printed_operation(node.op, parts)
        return printed_leaf(names.get(node.name, node.name) or number_text(node.value))

    return _bracketed(fold([root], rule)[0], at_least)
