"""What the form of a diffusion coefficient says about how to search it."""

from functools import lru_cache
from typing import NamedTuple

from pyuima_robust.formula.algebra import log_abs
from pyuima_robust.formula.tree import ZERO, Node, fold, names_in, walk
from pyuima_robust.objects.model import Model, coefficients


class Structure(NamedTuple):
    """
    Attributes:
        scales: Parameters that only multiply whole rows, and are best searched in logarithms.
        mirrored: Parameters whose sign may not matter, since S squares the coefficient.
        columns: The factors in each column, from the top. Reversing a whole column leaves S alone.
        divisors: Factors of det S that hold parameters. Where one changes sign along the path,
            poles cut the objective into many local maxima.
    """

    scales: frozenset[str]
    mirrored: frozenset[str]
    columns: tuple[tuple[str, ...], ...]
    divisors: tuple[Node, ...]


@lru_cache(maxsize=256)
def structure(model: Model, free: tuple[str, ...], with_drift: bool) -> Structure:
    trees = coefficients(model)
    rows = [[entry for entry in row if entry is not ZERO] for row in trees.diffusion]
    scales = set(free) - set(names_in(trees.drift) if with_drift else ())
    scales &= set(names_in(entry for row in rows for entry in row))
    mirrored: set[str] = set()
    divisors: list[Node] = []
    for row in rows:
        present = set(names_in(row))
        scales -= present - present.intersection(*fold(row, _factors))
        if len(row) == 1:
            logged = [node.args[0] for node in walk([log_abs(row[0])]) if node.op == "log_abs"]
            sums = [node for node in logged if node.args and set(names_in([node])) & set(free)]
            divisors += sums
            mirrored.update(names_in(sums))
        else:
            mirrored |= present
    by_column = (
        dict.fromkeys(name for names in fold(column, _factors) for name in free if name in names)
        for column in zip(*trees.diffusion, strict=True)
    )
    columns = tuple(tuple(names) for names in by_column if len(names) > 1)
    return Structure(
        frozenset(scales), frozenset(mirrored & set(free) - scales), columns, tuple(divisors)
    )


def _factors(node: Node, of_args: list[set[str]]) -> set[str]:
    """The names that enter ``node`` only as a factor, to some power."""
    if node.is_name:
        return {node.name}
    if node.op in ("neg", "sqrt", "abs"):
        return of_args[0]
    if node.op == "^":
        return of_args[0] - set(names_in(node.args[1:]))
    if node.op in ("*", "/"):
        others = (set(names_in([a])) - own for a, own in zip(node.args, of_args, strict=True))
        return set.union(*of_args).difference(*others)
    return set()
