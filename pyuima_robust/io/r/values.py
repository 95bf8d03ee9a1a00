"""A view of R's serialised values, over rdata's low-level parser. Nothing is evaluated."""

import codecs
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.parser import PRECEDENCE
from pyuima_robust.formula.printing import Printed, number_text, printed_leaf, printed_operation
from pyuima_robust.formula.tokens import is_name

_LATIN1, _UTF8 = 1 << 2, 1 << 3


def unserialise(content: bytes) -> "RValue":
    from pyuima_robust.io.r.parsing import parse

    parsed, encoding = parse(content)
    try:
        # R calls the C locale's encoding ASCII, and passes any other bytes through.
        known = codecs.lookup(encoding or "utf-8").name.replace("ascii", "utf-8")
    except LookupError:
        known = "utf-8"
    return RValue(parsed, known)


class RValue:
    def __init__(self, parsed: Any, encoding: str) -> None:
        self._parsed, self._encoding = parsed.referenced_object or parsed, encoding
        self.kind: str = self._parsed.info.type.name

    def _inner(self, parsed: Any) -> "RValue":
        return RValue(parsed, self._encoding)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """These hold an S4 object's slots too."""
        listed = self._parsed.attributes
        return {name or "": value for name, value in self._inner(listed).pairs()} if listed else {}

    def __getitem__(self, name: str) -> "RValue":
        """A slot, or an element of a named list."""
        return (self.attributes if self.kind == "S4" else self.named)[name]

    def attribute_strings(self, name: str) -> list[str]:
        return self.attributes[name].strings if name in self.attributes else []

    @property
    def classes(self) -> list[str]:
        return self.attribute_strings("class")

    @property
    def items(self) -> list["RValue"]:
        """The elements of a list or an expression vector."""
        return (
            [self._inner(item) for item in self._parsed.value]
            if self.kind in ("VEC", "EXPR")
            else []
        )

    @property
    def named(self) -> dict[str, "RValue"]:
        return dict(zip(self.attribute_strings("names"), self.items, strict=False))

    def pairs(self) -> Iterator[tuple[str | None, "RValue"]]:
        """The cells of a pairlist or a call, with their tags."""
        cell = self
        while cell.kind in ("LIST", "LANG"):
            head, tail = cell._parsed.value
            yield (
                self._inner(cell._parsed.tag).text if cell._parsed.tag else None,
                self._inner(head),
            )
            cell = self._inner(tail)

    @property
    def text(self) -> str:
        """A symbol's name or one string. NA is the empty string."""
        if self.kind == "SYM":
            return self._inner(self._parsed.value).text
        marks = self._parsed.info.gp
        # R reads what is marked Latin-1 as Windows does, with the euro sign.
        encoding = "cp1252" if marks & _LATIN1 else "utf-8" if marks & _UTF8 else self._encoding
        return (self._parsed.value or b"").decode(encoding, errors="replace")

    @property
    def strings(self) -> list[str]:
        return [self._inner(item).text for item in self._parsed.value] if self.kind == "STR" else []

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("REAL", "INT", "LGL")

    @property
    def is_scalar(self) -> bool:
        return self.is_numeric and len(self._parsed.value) == 1 and not self.classes

    @property
    def numbers(self) -> Floats:
        """A vector or matrix as floats, with NaN for NA."""
        if not self.is_numeric:
            raise YuimaError(f"Expected numbers, but R holds a value of type {self.kind}.")
        flat = self._parsed.value
        if "integer64" in self.classes:
            flat = np.ma.masked_equal(flat.view(np.int64), np.iinfo(np.int64).min)
        flat = np.ma.filled(flat.astype(float), np.nan)
        flat[np.isnan(flat)] = np.nan  # R's NA is a signalling NaN, of which NumPy would warn.
        if "dim" in self.attributes:
            return flat.reshape(self.attributes["dim"].numbers.astype(int), order="F")
        return flat

    @property
    def named_numbers(self) -> list[tuple[str, float]]:
        return list(zip(self.attribute_strings("names"), self.numbers.tolist(), strict=False))

    @property
    def formulas(self) -> list[str]:
        """The entries of an expression vector, or of a vector of numbers or strings."""
        if self.is_numeric:
            return [number_text(value) for value in self.numbers]
        if self.kind == "STR":
            return self.strings
        return [item.source[0] for item in self.items or [self]]

    @property
    def source(self) -> Printed:
        """An expression as text, for our parser to judge."""
        if self.is_numeric:
            return printed_leaf(number_text(self.numbers.item()))
        if self.kind == "SYM" and is_name(self.text):
            return printed_leaf(self.text)
        if self.kind != "LANG":
            found = repr(self.text) if self.kind == "SYM" else f"a value of type {self.kind}"
            raise YuimaError(f"A formula from R holds {found}, which is outside the grammar.")
        (_, head), *arguments = self.pairs()
        name = head.text if head.kind == "SYM" else "function"
        name = {"&&": "&", "||": "|"}.get(name, name)
        parts = [(f"{tag} = {v.source[0]}", 0) if tag else v.source for tag, v in arguments]
        if len(parts) == 1 and name in ("(", "{", "+", "-", "!"):
            if name == "!":
                return printed_operation("==", [parts[0], printed_leaf("0")])
            return printed_operation("neg", parts) if name == "-" else parts[0]
        if not is_name(name) and not (name in PRECEDENCE and len(parts) == 2):
            raise YuimaError(f"A formula from R uses {name!r}, which is outside the grammar.")
        return printed_operation(name, parts)
