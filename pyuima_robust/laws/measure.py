"""A measure's law as it was written: one of ``families``, with a formula for each argument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyuima_robust.errors import FormulaError, YuimaError, listed
from pyuima_robust.formula.algebra import simplify
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.inlining import Functions, parse_call
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.tree import Node, symbol
from pyuima_robust.laws.families import LEVY_LAWS, SIZE_LAWS, Family


@dataclass(frozen=True)
class JumpLaw:
    name: str
    arguments: Mapping[str, Node]

    @property
    def family(self) -> Family:
        return SIZE_LAWS.get(self.name) or LEVY_LAWS[self.name]

    def log_density(self, size: Node) -> Node | None:
        if self.family.log_density is None:
            return None
        return simplify([parse(self.family.log_density)], {**self.arguments, "x": size})[0]

    def values(self, parameters: Mapping[str, float]) -> dict[str, float]:
        found = evaluate(self.arguments.values(), parameters)
        return dict(zip(self.arguments, map(float, found), strict=True))

    def checked_values(self, parameters: Mapping[str, float], text: str) -> dict[str, float]:
        values = self.values(parameters)
        for name, value in values.items():
            positive = name in self.family.positive
            if not np.isfinite(value) or (positive and value <= 0):
                wanted = "above 0" if positive else "finite"
                raise YuimaError(f"In {text}, {name} is {value:g}. It must be {wanted}.")
        for condition in self.family.conditions:
            if not evaluate([parse(condition)], values)[0]:
                given = ", ".join(f"{name} = {value:g}" for name, value in values.items())
                raise YuimaError(f"{text} needs {condition}, and has {given}.")
        return values


@lru_cache(maxsize=256)
def parse_law(text: str, jump_variable: str, levy: bool, functions: Functions) -> JumpLaw:
    # yuima wants Lambda as a matrix, even in one dimension.
    text = re.sub(r"matrix\(\s*([\w.]+)\s*(,\s*1\s*){0,2}\)", r"\1", text)
    call, laws = parse_call(text, functions), LEVY_LAWS if levy else SIZE_LAWS
    name = call.function.text
    if name not in laws:
        kind = "code" if levy else "CP"
        raise call.error(
            f"The law {name!r} is not supported for measure_type={kind!r}. "
            f"Use one of {listed(laws, 20)}, or yuima's own through bridge.call"
        )
    size, arguments = call.match_law("x", laws[name].arguments)
    if size is not symbol(jump_variable):
        problem = f"The first argument of {name} must be the jump variable {jump_variable!r}"
        raise FormulaError(problem, text, call.arguments[0].position)
    return JumpLaw(name, arguments)
