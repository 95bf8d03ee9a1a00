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


def to_r_text(root: Node, spelling: Mapping[str, str] | None = None) -> str:
    """R text that parses back to ``root``. ``spelling`` gives other text for some names."""
    spelling = spelling or {}

    def bracketed(part: Printed, at_least: int) -> str:
        return part[0] if part[1] >= at_least else f"({part[0]})"

    def rule(node: Node, parts: list[Printed]) -> Printed:
        if not parts:
            text = spelling.get(node.name, node.name) if node.is_name else number_text(node.value)
            return text, NEGATION if text.startswith("-") else ATOM
        if node.op == "neg":
            return "-" + bracketed(parts[0], NEGATION), NEGATION
        if node.op not in PRECEDENCE:
            return f"{node.op}({', '.join(text for text, _ in parts)})", ATOM
        left, right = map(bracketed, parts, operand_precedences(node.op))
        gap = " " if PRECEDENCE[node.op] <= SUM else ""
        return f"{left}{gap}{node.op}{gap}{right}", PRECEDENCE[node.op]

    return fold([root], rule)[0][0]
