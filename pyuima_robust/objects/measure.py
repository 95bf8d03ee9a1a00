"""Compound Poisson measures: an intensity and a law of the jump sizes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import FormulaError, listed
from pyuima_robust.formula.algebra import simplify
from pyuima_robust.formula.parser import parse, parse_call
from pyuima_robust.formula.tree import ONE, ZERO, Node, operation, symbol


@dataclass(frozen=True)
class Family:
    """One of R's densities. Its log-density is a formula in the size ``x`` and the arguments."""

    signature: str
    defaults: Mapping[str, Node]
    positive: tuple[str, ...]
    log_density: str | None
    supports: Callable[[Floats], Flags]
    draw: Callable[..., Floats]


FAMILIES = {
    "dnorm": Family(
        "x mean? sd?",
        {"mean": ZERO, "sd": ONE},
        ("sd",),
        "-log(sd) - ((x - mean)/sd)^2/2 - log(8*atan(1))/2",
        np.isfinite,
        lambda rng, count, mean, sd: rng.normal(mean, sd, count),
    ),
    "dexp": Family(
        "x rate?",
        {"rate": ONE},
        ("rate",),
        "log(rate) - rate*x",
        lambda sizes: sizes >= 0,
        lambda rng, count, rate: rng.exponential(1 / rate, count),
    ),
    "dgamma": Family(
        "x shape rate? scale?",
        {"shape": ONE, "rate": ONE},
        ("shape", "rate"),
        # log(shape) keeps this undefined for a negative shape, as lgamma(shape) would not.
        "shape*log(rate) + log(shape) - lgamma(shape + 1) + (shape - 1)*log(x) - rate*x",
        lambda sizes: sizes > 0,
        lambda rng, count, shape, rate: rng.gamma(shape, 1 / rate, count),
    ),
    "dconst": Family(
        "x k?", {"k": ONE}, (), None, np.isfinite, lambda rng, count, k: np.full(count, k)
    ),
}


@dataclass(frozen=True)
class JumpLaw:
    name: str
    arguments: Mapping[str, Node]

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    def log_density(self, size: Node) -> Node | None:
        if self.family.log_density is None:
            return None
        return simplify([parse(self.family.log_density)], {**self.arguments, "x": size})[0]


@lru_cache(maxsize=256)
def parse_law(text: str, jump_variable: str) -> JumpLaw:
    call = parse_call(text)
    name = call.function.text
    if name not in FAMILIES:
        raise call.error(f"The jump law {name!r} is not supported. Use one of {listed(FAMILIES)}")
    given = call.match(FAMILIES[name].signature)
    if given.pop("x") is not symbol(jump_variable):
        problem = f"The first argument of {name} must be the jump variable {jump_variable!r}"
        raise FormulaError(problem, text, call.arguments[0].position)
    if "scale" in given:
        if "rate" in given:
            raise call.error("Give dgamma a rate or a scale, not both")
        given["rate"] = operation("/", ONE, given.pop("scale"))
    return JumpLaw(name, {**FAMILIES[name].defaults, **given})
