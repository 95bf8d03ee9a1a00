"""Print a tree as LaTeX mathematics."""

import re

from pyuima_robust.formula.parser import ATOM, NEGATION, POWER, PRECEDENCE, PRODUCT
from pyuima_robust.formula.printing import Printed, number_text, operand_precedences
from pyuima_robust.formula.tree import Node, fold

_GREEK = dict(
    re.findall(
        r"(\w)=(\w+)",
        "α=alpha β=beta γ=gamma δ=delta ε=epsilon ζ=zeta η=eta θ=theta ι=iota κ=kappa λ=lambda "
        "μ=mu ν=nu ξ=xi π=pi ρ=rho σ=sigma τ=tau υ=upsilon φ=phi χ=chi ψ=psi ω=omega Γ=Gamma "
        "Δ=Delta Θ=Theta Λ=Lambda Ξ=Xi Π=Pi Σ=Sigma Φ=Phi Ψ=Psi Ω=Omega",
    )
)
_SIGNS = {
    "*": r"\,",
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "&": r"\land",
    "|": r"\lor",
    "%%": r"\bmod",
    "%/%": r"\mathbin{\mathrm{div}}",
}
_ENCLOSING = {
    "sqrt": r"\sqrt{%s}",
    "abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "ceiling": r"\left\lceil %s\right\rceil",
}
_COMMANDS = {
    **{name: "\\" + name for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "pmax": r"\max",
    "pmin": r"\min",
    "gamma": r"\Gamma",
    "pnorm": r"\Phi",
    "dnorm": r"\phi",
}


def name_to_latex(name: str) -> str:
    """``theta1`` and ``mu.p`` get subscripts. Any other name stays upright text."""

    def word(text: str) -> str:
        text = _GREEK.get(text, text)
        if text in _GREEK.values():
            return "\\" + text
        plain = len(text) == 1 or text.isdigit()
        return text if plain else r"\mathrm{" + text.replace("_", r"\_") + "}"

    match = re.fullmatch(r"([^\W\d_]+)(?:[._]?(\d+)|[._]([^\W_]+))", name)
    return f"{word(match[1])}_{{{word(match[2] or match[3])}}}" if match else word(name)


def to_latex(root: Node, at_least: int = 0) -> str:
    """LaTeX for ``root``, in brackets if it binds more loosely than ``at_least``."""
    return _bracketed(fold([root], _rule)[0], at_least)


def _bracketed(part: Printed, at_least: int) -> str:
    return part[0] if part[1] >= at_least else rf"\left({part[0]}\right)"


def _rule(node: Node, parts: list[Printed]) -> Printed:
    texts = [text for text, _ in parts]
    if node.is_name:
        return name_to_latex(node.name), ATOM
    if node.is_number:
        digits, _, exponent = number_text(node.value).partition("e")
        return (rf"{digits} \cdot 10^{{{int(exponent)}}}", PRODUCT) if exponent else (digits, ATOM)
    if node.op == "neg":
        return "-" + _bracketed(parts[0], PRODUCT), NEGATION
    if node.op == "/":
        return rf"\frac{{{texts[0]}}}{{{texts[1]}}}", POWER
    if node.op == "^":
        return f"{{{_bracketed(parts[0], ATOM)}}}^{{{texts[1]}}}", POWER
    if node.op in PRECEDENCE:
        left, right = map(_bracketed, parts, operand_precedences(node.op))
        if right.startswith("-"):
            right = rf"\left({right}\right)"
        sign = r"\cdot" if node.op == "*" and right.lstrip("{")[0].isdigit() else None
        return f"{left} {sign or _SIGNS.get(node.op, node.op)} {right}", PRECEDENCE[node.op]
    if node.op in _ENCLOSING:
        return _ENCLOSING[node.op] % texts[0], ATOM
    command = _COMMANDS.get(node.op, rf"\operatorname{{{node.op}}}")
    return rf"{command}\left({', '.join(texts)}\right)", ATOM
