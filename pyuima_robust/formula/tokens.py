"""Split a formula into tokens that remember their position."""

import re
import unicodedata
from typing import NamedTuple

from pyuima_robust import limits
from pyuima_robust.errors import FormulaError


class Token(NamedTuple):
    kind: str  # "number", "name", "sign" or "end"
    text: str
    position: int
    starts_line: bool = False


# What text pasted from a PDF holds in place of R's operators. One character each, so positions
# stay true. "ˆ" counts as a letter in Unicode: unmapped, "xˆ2" would be a new parameter.
_LOOK_ALIKES = str.maketrans("ˆ＾∧⌃˄‸\u0302−–∗×·⋅÷⁄", "^^^^^^^--****//")

_NAME = r"(?:[^\W\d_]|\.(?!\d))[\w.]*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
       | (?P<name>{_NAME})
       | (?P<sign>\*\*|%%|%/%|<?<-|[<>=!]=|&&|\|\||[-+*/^(){{}},<>=!&|;\\])
       | (?P<space>[\s\u200b\ufeff]+|\#[^\n]*)""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "&&": "&", "||": "|"}
_HINTS = {
    "[": "Indexing is not supported: give each state and parameter its own name",
    "²": "Write ^2",
    "³": "Write ^3",
    "√": "Write sqrt()",
    "_": "A name starts with a letter",
}

RESERVED = frozenset(
    {"if", "else", "repeat", "while", "function", "for", "next", "break", "in", "TRUE", "FALSE"}
    | {"NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_", "NA_complex_"}
)


def _foreign_character(name: str) -> int | None:
    """Where a name holds a superscript or the like, which ``\\w`` matches but is no letter."""
    for offset, character in enumerate(name):
        if not character.isascii() and unicodedata.category(character) not in ("Ll", "Lu", "Lo"):
            return offset
    return None


def is_name(text: str) -> bool:
    """Whether a formula can use ``text`` as a variable."""
    well_formed = re.fullmatch(_NAME, text) is not None and _foreign_character(text) is None
    return well_formed and text not in RESERVED and not re.fullmatch(r"\.\.(\.|\d+)", text)


def tokenize(formula: str, program: bool = False) -> list[Token]:
    """Only a ``program``, which is a function's source, has assignments, comments and the like."""

    def unexpected(position: int) -> FormulaError:
        character = formula[position]
        hint = _HINTS.get(character, "Formulas hold numbers, names, operators and functions")
        return FormulaError(f"Unexpected {character!r}. {hint}", formula, position)

    if len(formula) > limits.FORMULA_CHARACTERS:
        problem = f"The formula is longer than the limit of {limits.FORMULA_CHARACTERS:,}"
        raise FormulaError(problem, formula, limits.FORMULA_CHARACTERS)
    plain = formula.translate(_LOOK_ALIKES)
    tokens, position, starts_line = [], 0, False
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            raise unexpected(position)
        kind, text = str(match.lastgroup), match.group()
        if kind == "name" and (offset := _foreign_character(text)) is not None:
            raise unexpected(position + offset)
        if text.endswith("<-") and not program:
            problem = "'<-' assigns in R. To compare with a negative number write '< -'"
            raise FormulaError(problem, formula, position)
        if text[0] in "#;\\" and not program:
            raise unexpected(position)
        if kind != "space":
            tokens.append(Token(kind, _SYNONYMS.get(text, text), position, starts_line))
        starts_line = kind == "space" and (starts_line or "\n" in text)
        position = match.end()
    return [*tokens, Token("end", "", len(plain))]
