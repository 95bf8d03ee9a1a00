"""R's expressions and functions as text, for our parser to judge."""

from collections.abc import Mapping
from itertools import pairwise

from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.parser import ATOM, PRECEDENCE
from pyuima_robust.formula.printing import Printed, number_text, printed_leaf, printed_operation
from pyuima_robust.formula.tokens import is_name, tokenize
from pyuima_robust.io.r.values import RValue


def formulas(value: RValue) -> list[str]:
    """The entries of an expression vector, or of a vector of numbers or strings."""
    if value.is_numeric:
        return [number_text(number) for number in value.numbers.ravel()]
    if value.kind == "STR":
        return value.strings
    return [_printed(item)[0] for item in value.items or [value]]


def function_text(function: RValue, workspace: Mapping[str, RValue]) -> str:
    """An R function as text. Any numbers that it uses from outside are assigned at its start."""
    arguments, body, around = function.closure
    formals = {name or "": default for name, default in arguments.pairs()}
    header = ", ".join(
        name if value.kind == "MISSINGARG" else f"{name} = {_printed(value)[0]}"
        for name, value in formals.items()
    )
    text, outside = _printed(body)[0], {**workspace, **around}
    used = dict.fromkeys(token.text for token in tokenize(f"{header} {text}", program=True))
    numbers = [
        name for name in used if name not in formals and name in outside and outside[name].is_scalar
    ]
    if numbers:
        assignments = "".join(f"{name} <- {formulas(outside[name])[0]}; " for name in numbers)
        text = f"{{ {assignments}{text} }}"
    return f"function({header}) {text}"


def functions_called(texts: list[str], workspace: Mapping[str, RValue]) -> dict[str, str]:
    """The workspace's functions that ``texts`` call, and those that they call in turn."""
    found: dict[str, str] = {}
    waiting = [(text, workspace) for text in texts]
    while waiting:
        text, scope = waiting.pop()
        for token, following in pairwise(tokenize(text, program=True)):
            if (
                following.text == "("
                and token.text not in found
                and token.text in scope
                and scope[token.text].kind == "CLO"
            ):
                found[token.text] = function_text(scope[token.text], scope)
                waiting.append((found[token.text], {**scope, **scope[token.text].closure[2]}))
    return found


def _printed(value: RValue) -> Printed:
    """An R expression as text, with its precedence. 0 is the loosest, and needs brackets anywhere."""
    if value.is_scalar:
        return printed_leaf(number_text(value.numbers.item()))
    if value.kind == "SYM" and is_name(value.text):
        return printed_leaf(value.text)
    if value.kind != "LANG":
        found = repr(value.text) if value.kind == "SYM" else f"a value of type {value.kind}"
        raise YuimaError(f"A formula from R holds {found}, which is outside the grammar.")
    (_, head), *arguments = value.pairs()
    name = head.text if head.kind == "SYM" else "function"
    name = {"&&": "&", "||": "|", "=": "<-"}.get(name, name)
    if not (is_name(name) or name in PRECEDENCE or name in ("(", "{", "!", "if", "<-")):
        raise YuimaError(f"A formula from R uses {name!r}, which is outside the grammar.")
    parts = [
        (f"{tag} = {_printed(item)[0]}", 0) if tag else _printed(item) for tag, item in arguments
    ]
    texts = [text for text, _ in parts]
    if name == "if":
        return f"if ({texts[0]}) " + " else ".join(f"{{ {arm} }}" for arm in texts[1:]), 0
    if name == "<-":
        return " <- ".join(texts), 0
    if name == "{" and (len(parts) != 1 or not parts[0][1]):
        return f"{{ {'; '.join(texts)} }}", ATOM
    if len(parts) == 1 and name in ("(", "{", "+", "-", "!"):
        if name == "!":
            return printed_operation("==", [parts[0], printed_leaf("0")])
        return printed_operation("neg", parts) if name == "-" else parts[0]
    return printed_operation(name, parts)
