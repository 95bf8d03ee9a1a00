"""The stochastic differential equation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from pyuima_robust.formula.algebra import simplify
from pyuima_robust.formula.parser import parse, variables
from pyuima_robust.formula.tree import ZERO, Node, number
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.measure import JumpLaw, parse_law


@dataclass(frozen=True)
class ModelParameter:
    """Parameter names by where they occur, each in order of first appearance."""

    all: tuple[str, ...]
    common: tuple[str, ...]
    diffusion: tuple[str, ...]
    drift: tuple[str, ...]
    jump: tuple[str, ...]
    measure: tuple[str, ...]
    xinit: tuple[str, ...]


@dataclass(frozen=True)
class Coefficients:
    """The formulas as simplified trees, with the constants put in."""

    drift: tuple[Node, ...]
    diffusion: tuple[tuple[Node, ...], ...]
    jump: tuple[Node, ...]
    xinit: tuple[Node, ...]
    intensity: Node | None
    law: JumpLaw | None


@dataclass(frozen=True, repr=False)
class Model:
    """dX = drift dt + diffusion dW + jump_coeff dJ, with yuima's slots. Made by ``setModel``."""

    drift: tuple[str, ...]
    diffusion: tuple[tuple[str, ...], ...]
    jump_coeff: tuple[str, ...]
    measure: FrozenDict[str]
    state_variable: tuple[str, ...]
    time_variable: str
    jump_variable: str
    xinit: tuple[str, ...]
    covariates: tuple[str, ...]
    constants: FrozenDict[float]

    @property
    def solve_variable(self) -> tuple[str, ...]:
        return self.state_variable

    @property
    def measure_type(self) -> str | None:
        return "CP" if self.measure else None

    @property
    def hurst(self) -> float:
        return 0.5

    @property
    def equation_number(self) -> int:
        return len(self.drift)

    @property
    def noise_number(self) -> int:
        return len(self.diffusion[0])

    @cached_property
    def parameter(self) -> ModelParameter:
        taken = {*self.state_variable, self.time_variable, *self.covariates, *self.constants, "pi"}
        taken |= {self.jump_variable} if self.measure else set()

        def found(formulas: Iterable[str]) -> tuple[str, ...]:
            names = (name for formula in formulas for name in variables(formula))
            return tuple(dict.fromkeys(name for name in names if name not in taken))

        drift, diffusion = found(self.drift), found(sum(self.diffusion, ()))
        jump, measure = found(self.jump_coeff), found(self.measure.values())
        xinit = found(self.xinit)
        everything = tuple(dict.fromkeys(drift + diffusion + jump + measure + xinit))
        common = tuple(name for name in drift if name in diffusion)
        return ModelParameter(everything, common, diffusion, drift, jump, measure, xinit)

    @cached_property
    def _coefficients(self) -> Coefficients:
        known = {name: number(value) for name, value in {"pi": math.pi, **self.constants}.items()}

        def trees(formulas: Iterable[str]) -> tuple[Node, ...]:
            return tuple(simplify(map(parse, formulas), known))

        intensity = law = None
        if self.measure:
            (intensity,) = trees([self.measure["intensity"]])
            written = parse_law(self.measure["df"], self.jump_variable)
            arguments = simplify(written.arguments.values(), known)
            law = JumpLaw(written.name, dict(zip(written.arguments, arguments, strict=True)))
        diffusion = tuple(map(trees, self.diffusion))
        return Coefficients(
            trees(self.drift), diffusion, trees(self.jump_coeff), trees(self.xinit), intensity, law
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Only the text travels: trees are unique within one process.
        return Model, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        from pyuima_robust.objects.display import model_text

        return model_text(self)

    def _repr_latex_(self) -> str:
        from pyuima_robust.objects.display import toLatex

        return toLatex(self)


def coefficients(model: Model) -> Coefficients:
    return model._coefficients


def has_drift(model: Model) -> bool:
    return any(tree is not ZERO for tree in coefficients(model).drift)


def labelled_formulas(model: Model) -> list[tuple[str, str, Node]]:
    """Each coefficient as (its name for messages, its text, its tree)."""
    trees, entries = coefficients(model), []
    for i, state in enumerate(model.state_variable):
        entries.append((f"the drift of {state}", model.drift[i], trees.drift[i]))
        for text, tree in zip(model.diffusion[i], trees.diffusion[i], strict=True):
            entries.append((f"the diffusion of {state}", text, tree))
        if model.measure:
            entries.append((f"the jump_coeff of {state}", model.jump_coeff[i], trees.jump[i]))
    return entries


def model_arguments(model: Model) -> dict[str, Any]:
    """The plain arguments from which ``setModel`` makes this model again."""
    return {
        "drift": list(model.drift),
        "diffusion": [list(row) for row in model.diffusion],
        "jump_coeff": list(model.jump_coeff) or None,
        "measure": dict(model.measure) or None,
        "state_variable": list(model.state_variable),
        "time_variable": model.time_variable,
        "jump_variable": model.jump_variable,
        "xinit": list(model.xinit),
        "covariates": list(model.covariates),
        "constants": dict(model.constants),
    }
