"""Formulas that draw random numbers: a random start, and the waits between random times."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arguments import refuse_handle, whole
from pyuima_robust.arrays import Floats, Values, quietly
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.formula.functions import FUNCTIONS
from pyuima_robust.formula.inlining import check_function, parse_with
from pyuima_robust.formula.parser import DRAWS
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import Node, fold, names_in, walk
from pyuima_robust.laws.streams import Stream

# A law of waits: R's text in which x is how many to draw, or a Python function of that number.
Waits: TypeAlias = str | Callable[[int], Any]

# Each is called with a stream, a count and the law's parameters. The first four can follow R.
_SAMPLERS: dict[str, Callable[..., Values]] = {
    "rnorm": lambda s, n, mean, sd: mean + np.where(sd < 0, np.nan, sd) * s.normals(n),
    "rlnorm": lambda s, n, mean, sd: np.exp(_SAMPLERS["rnorm"](s, n, mean, sd)),
    "runif": lambda s, n, low, high: low + np.where(high < low, np.nan, high - low) * s.uniforms(n),
    "rexp": lambda s, n, rate: s.exponentials(n) * np.where(rate > 0, 1 / rate, np.nan),
    "rgamma": lambda s, n, shape, rate: s.generator.gamma(shape, 1 / rate, n),
    "rbeta": lambda s, n, a, b: s.generator.beta(a, b, n),
    "rchisq": lambda s, n, df: s.generator.chisquare(df, n),
    "rt": lambda s, n, df: s.generator.standard_t(df, n),
    "rpois": lambda s, n, mean: s.generator.poisson(mean, n) * 1.0,
}


def is_random(tree: Node) -> bool:
    return any(node.op in DRAWS for node in walk([tree]))


@quietly
def drawn(tree: Node, values: Mapping[str, float], stream: Stream) -> Floats:
    """The tree's value, with its draws made from left to right as R makes them."""

    def rule(node: Node, args: list[Values]) -> Values:
        if not args:
            return np.float64(values[node.name] if node.is_name else node.value)
        if node.op not in DRAWS:
            return FUNCTIONS[node.op].on_arrays(*args)
        count = whole(args[0], f"The count in {node.op}")
        limits.refuse_above(limits.STATES, count, f"draws in {node.op}", "Draw one for each state.")
        try:
            return _SAMPLERS[node.op](stream, count, *args[1:])
        except ValueError as error:
            raise YuimaError(f"{to_r_text(node)} cannot be drawn: {error}.") from None

    return np.atleast_1d(fold([tree], rule)[0])


def waiting_laws(random: Any) -> tuple[Waits, ...]:
    """From one law, a list of them, or yuima's ``dict(rdist=...)``."""
    if isinstance(random, Mapping) and set(random) == {"rdist"}:
        random = random["rdist"]
    if random is None or random is False:
        return ()
    return tuple(map(_law, random if isinstance(random, list | tuple) else [random]))


def _law(given: Any) -> Waits:
    """A Python function as it is, or R's text rewritten with x for the number of draws."""
    refuse_handle(given, "setSampling")
    if callable(given):
        return given
    if not isinstance(given, str):
        raise YuimaError(
            f"random must be a law such as 'rexp(x, rate=10)', or a function, not {given!r}."
        )
    if given.lstrip().startswith(("function", "\\")):
        tree = check_function("rdist", (("rdist", given),), random=True)
    else:
        tree = parse_with(given, (), random=True)
    counts = {node.args[0].name for node in walk([tree]) if node.op in DRAWS}
    if unknown := [name for name in names_in([tree]) if name not in counts]:
        raise YuimaError(f"random={given!r} uses {listed(unknown)}. Write numbers in their place.")
    return to_r_text(tree, dict.fromkeys(counts - {""}, "x"))


def random_times(law: Waits, first: float, last: float, stream: Stream) -> Floats:
    """``first``, and then a time after each wait for as long as it does not pass ``last``."""
    times = [first]
    while times[-1] < last:
        wait = _one_wait(law, stream)
        if not wait >= 0:
            raise YuimaError(
                f"The random sampling drew a wait of {wait}. Waits must not be negative."
            )
        times.append(times[-1] + wait)
        if len(times) % 1000 == 0:
            expected = len(times) * (last - first) / max(times[-1] - first, 1e-300)
            limits.refuse_above(limits.PATHS, expected, "random times", "Use longer waits.")
    if times[-1] > last:
        times.pop()
    if len(kept := np.unique(times)) < 2:
        raise YuimaError(
            f"The random sampling drew no time between {first:g} and {last:g}. Use shorter waits."
        )
    return kept


def _one_wait(law: Waits, stream: Stream) -> float:
    if isinstance(law, str):
        return float(drawn(parse_with(law, (), random=True), {"x": 1}, stream)[0])
    waits = law(1)
    try:
        return float(np.ravel(waits)[0])
    except (IndexError, TypeError, ValueError):
        raise YuimaError(
            f"The function in random= was asked for one wait, and gave {waits!r}."
        ) from None
