"""How rows became the times that a model sees."""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["grid", "own", "rows", "elapsed", "mixed"]

_KINDS: dict[Kind, str] = {
    "grid": "the sampling grid",
    "own": "the data's own times",
    "rows": "one unit a row",
    "mixed": "each path's own times",
}
_SPACED, _ELAPSED = "rows equally spaced by delta = ", "elapsed time, in units of "
_ORIGINS = {"own": ", from each path's own start", "common": ", from the earliest date"}
_FROM_RETURNS, _CLEANED = "; summed from returns", "; cleaned"


@dataclass(frozen=True)
class Timescale:
    """How a ``Data`` got its times. As text, it is that object's ``clock``.

    Attributes:
        kind: A simulation's grid, the data's own numbers, a count of rows, or the time elapsed.
            It is ``"mixed"`` for pooled paths that differ in this.
        delta: The step that was given for a row.
        unit: The unit of elapsed time.
        unix: Where the rows were labelled by Unix times, their unit, such as ``"ms"``.
        origin: Where the time starts on pooled paths, if that was chosen.
        from_returns: Whether the values are sums of the returns that were given.
        cleaned: Whether a fit has left steps out.
    """

    kind: Kind = "grid"
    delta: float | None = None
    unit: str | None = None
    unix: str | None = None
    origin: str | None = None
    from_returns: bool = False
    cleaned: bool = False

    def __str__(self) -> str:
        if self.kind == "elapsed":
            words = f"{_ELAPSED}{self.unit}"
        elif self.delta is not None:
            words = f"{_SPACED}{self.delta:.6g}"
        else:
            words = _KINDS[self.kind]
        words += _ORIGINS.get(self.origin or "", "")
        return words + _FROM_RETURNS * self.from_returns + _CLEANED * self.cleaned

    @classmethod
    def of_stored(cls, words: str) -> "Timescale":
        """Read it back from its text, which is all that stored data of version 3 and before hold."""
        from_returns, cleaned = _FROM_RETURNS in words, _CLEANED in words
        kind: Kind = next((kind for kind, text in _KINDS.items() if words.startswith(text)), "grid")
        delta = unit = None
        if spaced := re.match(f"{_SPACED}([^;]+)", words):
            kind, delta = "rows", float(spaced[1])
        elif elapsed := re.match(f"{_ELAPSED}([^;]+)", words):
            kind, unit = "elapsed", elapsed[1]
        return cls(kind, delta, unit, from_returns=from_returns, cleaned=cleaned)
