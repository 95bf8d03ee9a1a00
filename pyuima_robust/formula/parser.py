"""Parse R's expression syntax as a closed grammar. No user text is ever evaluated."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

from pyuima_robust import limits
from pyuima_robust.errors import FormulaError, suggestion
from pyuima_robust.formula.functions import ONE_ARGUMENT
from pyuima_robust.formula.tokens import RESERVED, Token, is_name, tokenize
from pyuima_robust.formula.tree import ONE, ZERO, Node, draw, number, operation, symbol

# R's precedence, loosest first.
NOT, COMPARISON, SUM, PRODUCT, NEGATION, POWER, ATOM = 3, 4, 5, 6, 8, 9, 10
PRECEDENCE = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], COMPARISON),
    **dict.fromkeys("+-", SUM),
    **dict.fromkeys("*/", PRODUCT),
    **dict.fromkeys(["%%", "%/%"], 7),
    "^": POWER,
}

_CLOSERS = {"(": ")", "{": "}"}
# The laws that a start or a random sampling may draw from, with their arguments' defaults.
DRAWS: dict[str, dict[str, float | None]] = {
    "rnorm": {"mean": 0, "sd": 1},
    "rlnorm": {"meanlog": 0, "sdlog": 1},
    "runif": {"min": 0, "max": 1},
    "rexp": {"rate": 1},
    "rgamma": {"shape": None, "rate": 1},
    "rbeta": {"shape1": None, "shape2": None},
    "rchisq": {"df": None},
    "rt": {"df": None},
    "rpois": {"lambda": None},
}
# Functions of any number of values, each with the operation that joins two of them.
_POINTWISE = {"max": "pmax", "pmax": "pmax", "min": "pmin", "pmin": "pmin", "sum": "+", "prod": "*"}
# The names of each function's arguments. Those marked ? may be left out.
_SIGNATURES = {
    **dict.fromkeys(ONE_ARGUMENT, "x"),
    "log": "x base?",
    "pnorm": "q mean? sd?",
    "dnorm": "x mean? sd?",
    "plogis": "q",
    "atan2": "y x",
    "besselK": "x nu",
    "ifelse": "test yes no",
}


class Argument(NamedTuple):
    keyword: str | None
    value: Node
    position: int


class Call(NamedTuple):
    """A function call before its arguments are matched to names."""

    formula: str
    function: Token
    arguments: list[Argument]

    def error(self, problem: str) -> FormulaError:
        return FormulaError(problem, self.formula, self.function.position)

    def match(self, signature: str) -> dict[str, Node]:
        """Match as R does: named arguments first, then the others in order."""
        slots = signature.replace("?", "").split()
        usage = f"{self.function.text}({', '.join(slots)})"
        matched: dict[str, Node] = {}
        for keyword, value, position in sorted(self.arguments, key=lambda a: a.keyword is None):
            unused = [slot for slot in slots if slot not in matched]
            if keyword and keyword not in slots:  # R takes the start of a name for the name.
                completed = [slot for slot in unused if slot.startswith(keyword)]
                keyword = completed[0] if len(completed) == 1 else keyword
            if not unused or (keyword and keyword not in unused):
                raise FormulaError(f"{usage} has no place for this", self.formula, position)
            matched[keyword or unused[0]] = value
        for slot in signature.split():
            if not slot.endswith("?") and slot not in matched:
                raise self.error(f"{usage} needs its argument {slot!r}")
        return matched

    def match_law(
        self, first: str, defaults: Mapping[str, float | None]
    ) -> tuple[Node, dict[str, Node]]:
        """The ``first`` argument of a law such as dnorm or rnorm, and then all its parameters.

        A parameter whose default is None must be given. A gamma law may have a scale for its rate.
        """
        slots = [name if default is None else f"{name}?" for name, default in defaults.items()]
        is_gamma = "shape" in defaults and "rate" in defaults
        given = self.match(" ".join([first, *slots, "scale?" if is_gamma else ""]))
        if is_gamma and "scale" in given:
            if "rate" in given:
                raise self.error(f"Give {self.function.text} a rate or a scale, not both")
            given["rate"] = operation("/", ONE, given["scale"])
        parameters = {name: given.get(name) or number(defaults[name] or 0) for name in defaults}
        return given[first], parameters


@lru_cache(maxsize=4096)
def parse(formula: str) -> Node:
    """The tree of a formula, exactly as written."""
    return Parser(formula).whole()


def variables(formula: str) -> list[str]:
    """Names in order of first appearance, which is how yuima orders parameters."""
    found = (
        token.text
        for token, following in pairwise(tokenize(formula))
        if token.kind == "name" and token.text not in RESERVED and following.text not in ("(", "=")
    )
    return list(dict.fromkeys(found))


class Parser:
    """Precedence climbing over the tokens. Only with ``random`` may a formula draw numbers."""

    def __init__(self, formula: str, random: bool = False, program: bool = False) -> None:
        self.formula, self.random = formula, random
        self.tokens = tokenize(formula, program)[::-1]
        self.depth = 0

    def whole(self) -> Node:
        tree = self.expression()
        self.finish()
        return tree

    def whole_call(self) -> Call:
        """Read text that is one call, such as a jump law, leaving its meaning to the caller."""
        function = self.take()
        if function.kind != "name" or self.next.text != "(":
            raise self.error("Expected a call such as dnorm(z, 0, 1)", function)
        call = self.call(function)
        self.finish()
        return call

    def line_ends(self) -> bool:
        """Whether a line break ends the expression here, as it does among a function's statements."""
        return False

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def take(self) -> Token:
        return self.next if self.next.kind == "end" else self.tokens.pop()

    def error(self, problem: str, token: Token) -> FormulaError:
        return FormulaError(problem, self.formula, token.position)

    def out_of_place(self) -> FormulaError:
        token = self.next
        if token.kind != "sign" or token.text in _CLOSERS:
            return self.error(f"An operator such as * is missing before {token.text!r}", token)
        hint = ". To compare, write ==" if token.text == "=" else ""
        return self.error(f"Unexpected {token.text!r}{hint}", token)

    def finish(self) -> None:
        if self.next.kind != "end":
            raise self.out_of_place()

    def close(self, opener: Token) -> None:
        if self.next.kind == "end":
            raise self.error(f"This {opener.text!r} is never closed", opener)
        if self.next.text != _CLOSERS[opener.text]:
            raise self.out_of_place()
        self.take()

    def expression(self, tighter_than: int = 0) -> Node:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            problem = f"The formula nests deeper than the limit of {limits.FORMULA_DEPTH}"
            raise self.error(problem, self.next)
        left = self.operand()
        while PRECEDENCE.get(self.next.text, 0) > tighter_than and not self.line_ends():
            op = self.take().text
            precedence = PRECEDENCE[op]
            # Only ^ groups from the right.
            right = self.expression(precedence - 1 if op == "^" else precedence)
            left = operation(op, left, right)
            if precedence == COMPARISON == PRECEDENCE.get(self.next.text):
                raise self.error("Comparisons do not chain. Join them with &", self.next)
        self.depth -= 1
        return left

    def operand(self) -> Node:
        token = self.take()
        if token.kind == "number":
            value = float(token.text.removesuffix("L"))
            if math.isinf(value):
                raise self.error("This number is too large", token)
            return number(value)
        if token.kind == "name":
            return self.named(token)
        if token.text in _CLOSERS:
            return self.bracketed(token)
        if token.text == "+":
            return self.expression(NEGATION)
        if token.text == "-":
            return operation("neg", self.expression(NEGATION))
        if token.text == "!":
            return operation("==", self.expression(NOT), ZERO)
        found = "the formula ends" if token.kind == "end" else f"found {token.text!r}"
        raise self.error(f"Expected a number, a name or a bracket, but {found}", token)

    def bracketed(self, opener: Token) -> Node:
        inner = self.expression()
        self.close(opener)
        return inner

    def condition(self) -> Node:
        if self.next.text != "(":
            raise self.error("if needs its test in brackets", self.next)
        return self.bracketed(self.take())

    def branches(self, token: Token) -> Node:
        test, yes = self.condition(), self.expression()
        if self.take().text != "else":
            raise self.error("This if needs an else, to have a value either way", token)
        return operation("ifelse", test, yes, self.expression())

    def named(self, token: Token) -> Node:
        if token.text in ("TRUE", "FALSE"):
            return ONE if token.text == "TRUE" else ZERO
        if token.text == "if":
            return self.branches(token)
        if not is_name(token.text):
            raise self.error(f"{token.text!r} is reserved in R and cannot be used", token)
        if self.next.text == "(" and not self.line_ends():
            return self.applied(token)
        return self.value(token)

    def value(self, token: Token) -> Node:
        return symbol(token.text)

    def applied(self, token: Token, others: Iterable[str] = ()) -> Node:
        """A call of one of our functions. ``others`` are the user's, for a hint."""
        name = token.text
        if name in DRAWS:
            if not self.random:
                raise self.error(
                    f"{name} is random, as only xinit may be. Pass its draws as a covariate", token
                )
            count, parameters = self.call(token).match_law("n", DRAWS[name])
            return draw(name, token.position, count, *parameters.values())
        if name not in _SIGNATURES and name not in _POINTWISE:
            hint = suggestion(name.replace("ln", "log"), [*_SIGNATURES, *_POINTWISE, *others])
            raise self.error(
                f"Unknown function {name!r}.{hint} To multiply, write {name}*(. If it is your own, "
                f'give it to setModel as functions={{"{name}": "function(x) ..."}}',
                token,
            )
        return _expand(self.call(token))

    def call(self, function: Token) -> Call:
        opener = self.take()
        arguments = [] if self.next.text == ")" else [self.argument()]
        while self.next.text == ",":
            self.take()
            arguments.append(self.argument())
        self.close(opener)
        return Call(self.formula, function, arguments)

    def argument(self) -> Argument:
        first, keyword = self.next, None
        if first.kind == "name" and self.tokens[-2].text == "=":
            keyword = self.take().text
            self.take()
        return Argument(keyword, self.expression(), first.position)


def _expand(call: Call) -> Node:
    """Reduce a call to operations of a fixed number of arguments."""
    name = call.function.text
    if name in _POINTWISE:
        if len(call.arguments) < 2 or any(argument.keyword for argument in call.arguments):
            raise call.error(f"{name}() acts pointwise here and takes two or more unnamed values")
        values = (argument.value for argument in call.arguments)
        return reduce(lambda a, b: operation(_POINTWISE[name], a, b), values)

    given = call.match(_SIGNATURES[name])
    first, *others = (given[slot] for slot in _SIGNATURES[name].split() if "?" not in slot)
    if "mean" in given:
        first = operation("-", first, given["mean"])
    if "sd" in given:
        first = operation("/", first, given["sd"])
    result = operation(name, first, *others)
    if "base" in given:
        return operation("/", result, operation("log", given["base"]))
    if name == "dnorm" and "sd" in given:
        return operation("/", result, given["sd"])
    return result
