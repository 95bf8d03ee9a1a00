"""Parts for objects that cannot be changed once made."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

V = TypeVar("V")


class FrozenDict(Mapping[str, V]):
    """A read-only mapping that, unlike ``MappingProxyType``, pickles and hashes."""

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._items: dict[str, V] = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class remembered(Generic[V]):
    """``functools.cached_property`` without its lock, which until Python 3.12 outweighs a small property."""

    def __init__(self, compute: Callable[[Any], V]) -> None:
        self._compute = compute

    def __get__(self, owner: Any, _: Any = None) -> V:
        if owner is None:
            return self  # type: ignore[return-value]
        value = vars(owner)[self._compute.__name__] = self._compute(owner)
        return value


class ArrayRecord:
    """Base of frozen dataclasses that hold arrays: locks them, and compares by value."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            elif type(value) is FrozenDict:
                for item in value._items.values():
                    if isinstance(item, np.ndarray):
                        item.setflags(write=False)

    def __reduce__(self: Any) -> tuple[type, tuple[object, ...]]:
        # Through the constructor, because unpickled arrays are writable.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __eq__(self: Any, other: object) -> bool:
        compared = [field.name for field in fields(self) if field.compare]
        return type(other) is type(self) and all(
            _same(getattr(self, name), getattr(other, name)) for name in compared
        )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, FrozenDict):
        return list(a) == list(b) and all(_same(a[key], b[key]) for key in a)
    if a is None or b is None:
        return a is b
    if isinstance(a, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=True)
    if isinstance(a, pd.DatetimeIndex):
        # Before pandas 3, ``equals`` tells apart the same instants held in different units.
        return len(a) == len(b) and (a.tz is None) == (b.tz is None) and bool((a == b).all())
    return bool(a == b)
