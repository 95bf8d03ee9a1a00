"""The stochastic differential equation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

from pyuima_robust.formula.algebra import simplify
from pyuima_robust.formula.tree import ZERO, Node, names_in, number
from pyuima_robust.laws.measure import JumpLaw
from pyuima_robust.objects.display import model_latex, model_text
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.slots import (
    ModelParameter as ModelParameter,  # Released pickles name it here.
)
from pyuima_robust.objects.slots import ModelSlots, parsed, written_law


@dataclass(frozen=True)
class Coefficients:
    """The formulas as simplified trees, with the constants put in."""

    drift: tuple[Node, ...]
    diffusion: tuple[tuple[Node, ...], ...]
    jump: tuple[Node, ...]
    intensity: Node | None
    law: JumpLaw | None

    @property
    def drift_and_diffusion(self) -> tuple[Node, ...]:
        return sum(self.diffusion, self.drift)


@dataclass(frozen=True, repr=False)
class Model(ModelSlots):
    """dX = drift dt + diffusion dW + jump_coeff dJ, with yuima's slots. Made by ``setModel``.

    Attributes:
        drift, diffusion, jump_coeff, measure, xinit: The formulas, as text.
        state_variable, time_variable, jump_variable, covariates: The names that they use.
        constants, functions, hurst: As given to ``setModel``.
        from_set_poisson: Whether ``setPoisson`` made it.
    """

    @cached_property
    def _coefficients(self) -> Coefficients:
        known = {name: number(value) for name, value in known_numbers(self).items()}

        def trees(formulas: Iterable[str]) -> tuple[Node, ...]:
            return tuple(simplify((parsed(self, formula) for formula in formulas), known))

        intensity = law = None
        if self.measure:
            intensity = trees([self.measure["intensity"]])[0] if self.measure_type == "CP" else None
            written = written_law(self)
            arguments = simplify(written.arguments.values(), known)
            law = JumpLaw(written.name, dict(zip(written.arguments, arguments, strict=True)))
        diffusion = tuple(map(trees, self.diffusion))
        return Coefficients(trees(self.drift), diffusion, trees(self.jump_coeff), intensity, law)

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash  # Every fit looks its model up in several caches.

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Only the text travels: trees are unique within one process.
        return Model, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return model_text(self)

    def _repr_latex_(self) -> str:
        return model_latex(self)


def coefficients(model: Model) -> Coefficients:
    return model._coefficients


def known_numbers(model: Model) -> dict[str, float]:
    return {"pi": math.pi, **model.constants}


def sizes_in_coefficient(model: Model) -> bool:
    """Whether ``jump_coeff`` holds the jump variable, and so is the whole jump."""
    return model.jump_variable in names_in(coefficients(model).jump)


def is_pure_jump(model: Model) -> bool:
    """Whether it is a compound Poisson process and nothing more, as from ``setPoisson``."""
    return model.measure_type == "CP" and set(coefficients(model).drift_and_diffusion) == {ZERO}


@lru_cache(maxsize=256)
def diffusion_alone(model: Model) -> Model:
    zeros = ("0",) * model.equation_number
    return replace(model, drift=zeros, jump_coeff=(), measure=FrozenDict(), xinit=zeros)


def without_jumps(model: Model) -> Model:
    return replace(model, jump_coeff=(), measure=FrozenDict())


def only_in_drift(model: Model) -> set[str]:
    """The drift's parameters that the diffusion does not share."""
    return set(model.parameter.drift) - set(model.parameter.diffusion)


def has_drift(model: Model) -> bool:
    return any(tree is not ZERO for tree in coefficients(model).drift)


@lru_cache(maxsize=256)
def inputs_of(model: Model) -> frozenset[str]:
    """The states, time and covariates that the drift or the diffusion uses."""
    used = names_in(coefficients(model).drift_and_diffusion)
    return frozenset(used) & {*model.state_variable, model.time_variable, *model.covariates}


@lru_cache(maxsize=256)
def diffusion_uses_state(model: Model) -> bool:
    used = names_in(sum(coefficients(model).diffusion, ()))
    return not set(model.state_variable).isdisjoint(used)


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
        "functions": dict(model.functions),
        "hurst": model.hurst,
    }
