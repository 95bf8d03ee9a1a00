"""Users' R functions, put into the formulas that call them.

A function is never executed. Its statements are read with each local name standing for a tree, and
both arms of an ``if`` are read and joined by ``ifelse``. What comes out is an ordinary tree.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from pyuima_robust import limits
from pyuima_robust.errors import FormulaError
from pyuima_robust.formula.parser import Call, Parser
from pyuima_robust.formula.tokens import Token
from pyuima_robust.formula.tree import ONE, ZERO, Node, fold, names_in, operation, symbol

# Each function's name and source.
Functions: TypeAlias = tuple[tuple[str, str], ...]

_NO_LOOPS = "loops cannot be put into a formula"
_REFUSED = {
    **dict.fromkeys(["for", "while", "repeat", "next", "break"], _NO_LOOPS),
    "function": "give an inner function its own entry in functions",
    "<<-": "a function may assign only its own names",
}
_TOO_LARGE = (
    "With its functions put in, this has more than the limit of "
    f"{limits.INLINED_OPERATIONS:,} operations"
)
# Stands where a name or a statement has no value. No user's name can hold a space.
_NOTHING = symbol("no value")


@lru_cache(maxsize=4096)
def parse_with(formula: str, functions: Functions, random: bool = False) -> Node:
    """The tree of a formula, with the ``functions`` that it calls put in."""
    parser = _Inliner(formula, _Library(dict(functions), random), ())
    tree = parser.whole()
    if parser.library.calls and _size_written_out(tree) > limits.INLINED_OPERATIONS:
        raise FormulaError(_TOO_LARGE, formula, 0)
    return tree


def parse_call(formula: str, functions: Functions) -> Call:
    return _Inliner(formula, _Library(dict(functions), False), ()).whole_call()


def check_function(name: str, functions: Functions, random: bool = False) -> Node:
    """Read a function as if called with all its arguments, so that its faults show at once."""
    library = _Library(dict(functions), random)
    body = _Body(name, library, ())
    with body.named_in_errors():
        return body.result({formal: symbol(formal) for formal in body.formals()})


def _size_written_out(tree: Node) -> int:
    """The number of nodes, with a shared one counted each time that it is used."""
    return fold([tree], lambda _, sizes: 1 + sum(sizes))[0]


@dataclass
class _Library:
    """The user's functions, and the tree of each call that has been read, by name and arguments."""

    sources: dict[str, str]
    random: bool
    calls: dict[tuple[object, ...], Node] = field(default_factory=dict)


class _Inliner(Parser):
    """A parser that knows the user's functions. ``callers`` are those now being read."""

    def __init__(self, formula: str, library: _Library, callers: tuple[str, ...]) -> None:
        super().__init__(formula, library.random, program=bool(callers))
        self.library, self.callers = library, callers

    def applied(self, token: Token, others: object = ()) -> Node:
        name, calls = token.text, self.library.calls
        if name not in self.library.sources:
            return super().applied(token, self.library.sources)
        if name in self.callers:
            chain = " -> ".join([*self.callers[self.callers.index(name) :], name])
            raise self.error(f"Recursion ({chain}) cannot be put into a formula", token)
        call = self.call(token)
        key = name, *((argument.keyword, argument.value) for argument in call.arguments)
        if key not in calls:
            if len(calls) > limits.INLINED_OPERATIONS / 10:
                raise self.error(_TOO_LARGE, token)
            body = _Body(name, self.library, self.callers)
            body.depth = self.depth + 1
            with body.named_in_errors():
                formals = body.formals()
            given = call.match(" ".join(f"{formal}?" for formal in formals))
            with body.named_in_errors():
                calls[key] = body.result(given)
        return calls[key]


class _State(NamedTuple):
    """What the statements read so far have done.

    Attributes:
        names: The value of each local name.
        returned: The condition under which a ``return`` has been met.
        result: What is returned then.
    """

    names: dict[str, Node]
    returned: Node
    result: Node


def _ifelse(test: Node, yes: Node, no: Node) -> Node:
    """``ifelse``, or something simpler where the test is settled or is itself the answer."""
    if yes is no or test.is_number:
        return yes if test is not ZERO else no
    if (yes, no) == (ONE, ZERO) and test.op in ("<", "<=", ">", ">="):
        return test
    return operation("ifelse", test, yes, no)


class _Body(_Inliner):
    """A parser of one function's source, for one call of it."""

    def __init__(self, name: str, library: _Library, callers: tuple[str, ...]) -> None:
        self.name = name
        with self.named_in_errors():
            super().__init__(library.sources[name], library, (*callers, name))
        self.state = _State({}, ZERO, _NOTHING)
        self.defaults: dict[str, list[Token] | None] = {}
        self.in_brackets = False

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except FormulaError as error:
            if error.problem.startswith("In the function"):  # One that this function calls.
                raise
            problem = f"In the function {self.name!r}: {error.problem}"
            raise FormulaError(problem, error.formula, error.position) from None

    def formals(self) -> list[str]:
        """Read ``function(a, b = 1)``. A default is kept as tokens, since it may use the others."""
        keyword = self.take()
        if keyword.text not in ("function", "\\") or self.next.text != "(":
            raise self.error("Expected a function such as function(t) 1 + t", keyword)
        opener = self.take()
        while self.next.kind == "name":
            name, default = self.take().text, None
            if self.next.text == "=":
                self.take()
                default, depth = [], 0
                while self.next.kind != "end" and (depth or self.next.text not in (",", ")")):
                    depth += (self.next.text in ("(", "{")) - (self.next.text in (")", "}"))
                    default.append(self.take())
            self.defaults[name] = default
            if self.next.text != ",":
                break
            self.take()
        self.close(opener)
        return list(self.defaults)

    def result(self, given: dict[str, Node]) -> Node:
        first = self.next
        self.state.names.update(given)
        last = self.expression()
        while self.next.text == ";":
            self.take()
        self.finish()
        _, returned, result = self.state
        tree = _ifelse(returned, result, last) if result is not _NOTHING else last
        if _NOTHING.name in names_in([tree]):
            problem = (
                "It has no value, or uses a name that has none, on some path. Give each if an else"
            )
            raise self.error(problem, first)
        return tree

    def line_ends(self) -> bool:
        return self.next.starts_line and not self.in_brackets

    @contextmanager
    def within(self, brackets: bool) -> Iterator[None]:
        before, self.in_brackets = self.in_brackets, brackets
        yield
        self.in_brackets = before

    def call(self, function: Token) -> Call:
        with self.within(brackets=True):
            return super().call(function)

    def bracketed(self, opener: Token) -> Node:
        with self.within(brackets=opener.text == "("):
            if opener.text == "(":
                return super().bracketed(opener)
            value = _NOTHING
            while self.next.text != "}" and self.next.kind != "end":
                if self.next.text == ";":
                    self.take()
                    continue
                value = self.expression()
                if self.next.text not in (";", "}") and not self.next.starts_line:
                    break
            self.close(opener)
            return value

    def named(self, token: Token) -> Node:
        for word in (token, self.next):
            if word.text in _REFUSED and (word is token or word.kind == "sign"):
                raise self.error(f"{word.text!r} is not supported: {_REFUSED[word.text]}", word)
        if self.next.text == "<-" or (self.next.text == "=" and not self.in_brackets):
            self.take()
            value = self.expression()
            self.state.names[token.text] = value
            return value
        if token.text == "return" and self.next.text == "(":
            value = self.bracketed(self.take())
            names, returned, result = self.state
            self.state = _State(names, ONE, _ifelse(returned, result, value))
            return value
        return super().named(token)

    def value(self, token: Token) -> Node:
        name = token.text
        if name not in self.state.names and name in self.defaults:
            # The default is taken away while it is read, so that y = y cannot loop.
            default, self.defaults[name] = self.defaults[name], None
            if default is None:
                raise self.error(f"The argument {name!r} is missing, and has no default", token)
            rest, self.tokens = self.tokens, [self.tokens[0], *reversed(default)]
            with self.within(brackets=True):
                value = self.whole()
            self.tokens, self.defaults[name] = rest, default
            return value
        return self.state.names.get(name) or symbol(name)

    def branches(self, token: Token) -> Node:
        """Read each arm of an ``if`` from the same state, and join what they leave by ``ifelse``."""
        test, before = self.condition(), self.state
        self.state = before._replace(names=dict(before.names))
        yes, if_yes = self.expression(), self.state
        self.state, no = before._replace(names=dict(before.names)), _NOTHING
        if self.next.text == "else":
            self.take()
            no = self.expression()
        if_no = self.state

        def joined(a: Node, b: Node) -> Node:
            # What an arm holds after it has returned is never used.
            if if_yes.returned is ONE:
                return b
            if if_no.returned is ONE:
                return a
            return _ifelse(test, a, b)

        def value_in(state: _State, name: str) -> Node:
            self.state = state
            has_value = name in state.names or self.defaults.get(name)
            return self.value(token._replace(text=name)) if has_value else _NOTHING

        names = {
            name: joined(value_in(if_yes, name), value_in(if_no, name))
            for name in if_yes.names | if_no.names
        }
        if if_yes.result is _NOTHING:
            result = if_no.result
        elif if_no.result is _NOTHING:
            result = if_yes.result
        else:
            result = _ifelse(test, if_yes.result, if_no.result)
        self.state = _State(names, _ifelse(test, if_yes.returned, if_no.returned), result)
        return joined(yes, no)
