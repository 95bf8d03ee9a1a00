"""A view of R's serialised values, over rdata's low-level parser. Nothing is evaluated."""

import codecs
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError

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
    """One R object. ``kind`` is its type as rdata names it, such as "REAL", "STR", "VEC" or "S4"."""

    def __init__(self, parsed: Any, encoding: str) -> None:
        self._parsed, self._encoding = parsed.referenced_object or parsed, encoding
        self.kind: str = self._parsed.info.type.name

    def _inner(self, parsed: Any) -> "RValue":
        return RValue(parsed, self._encoding)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """Its attributes by name, among which are an S4 object's slots."""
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
        if self.kind not in ("VEC", "EXPR"):
            return []
        return [self._inner(item) for item in self._parsed.value]

    @property
    def named(self) -> dict[str, "RValue"]:
        return dict(zip(self.attribute_strings("names"), self.items, strict=False))

    def pairs(self) -> Iterator[tuple[str | None, "RValue"]]:
        """The cells of a pairlist or a call, with their tags."""
        cell = self
        while cell.kind in ("LIST", "LANG"):
            head, tail = cell._parsed.value
            tag = self._inner(cell._parsed.tag).text if cell._parsed.tag else None
            yield tag, self._inner(head)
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
    def closure(self) -> tuple["RValue", "RValue", dict[str, "RValue"]]:
        """A function's arguments, its body, and what the environments around it hold."""
        arguments, body = map(self._inner, self._parsed.value)
        around: dict[str, RValue] = {}
        scope = self._inner(self._parsed.tag)
        while scope.kind == "ENV":
            held = scope._parsed.value
            frames = [self._inner(held.frame), *self._inner(held.hash_table).items]
            around = {name or "": item for frame in frames for name, item in frame.pairs()} | around
            scope = self._inner(held.enclosure)
        return arguments, body, around
