"""A model as it was written: yuima's slots, and the parameters that they name."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from pyuima_robust.formula.inlining import parse_with
from pyuima_robust.formula.parser import variables
from pyuima_robust.formula.tree import Node, names_in
from pyuima_robust.laws.measure import JumpLaw, parse_law
from pyuima_robust.objects.frozen import FrozenDict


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


@dataclass(frozen=True, repr=False)
class ModelSlots:
    """The part of a ``Model`` that is text, which is all that displaying it needs."""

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
    functions: FrozenDict[str] = field(default_factory=FrozenDict)
    hurst: float | None = 0.5
    # It is the same process either way, but yuima draws its path in another order.
    from_set_poisson: bool = field(default=False, compare=False)

    @property
    def solve_variable(self) -> tuple[str, ...]:
        """The states' names, as ``state_variable`` has them."""
        return self.state_variable

    @property
    def measure_type(self) -> str | None:
        """``"CP"`` for compound Poisson jumps, ``"code"`` for a Lévy process, or None."""
        return None if not self.measure else "CP" if "intensity" in self.measure else "code"

    @property
    def equation_number(self) -> int:
        """The number of states."""
        return len(self.drift)

    @property
    def noise_number(self) -> int:
        """The number of Wiener processes."""
        return len(self.diffusion[0])

    @cached_property
    def parameter(self) -> ModelParameter:
        """Lists of the parameters: ``all``, ``common``, ``diffusion``, ``drift``, ``jump``, ``measure``, ``xinit``."""
        taken = {*self.state_variable, self.time_variable, *self.covariates, *self.constants, "pi"}
        taken |= {self.jump_variable} if self.measure else set()

        def found(formulas: Iterable[str]) -> tuple[str, ...]:
            names = (name for formula in formulas for name in named_in(self, formula))
            return tuple(dict.fromkeys(name for name in names if name not in taken))

        drift, diffusion = found(self.drift), found(sum(self.diffusion, ()))
        jump, measure = found(self.jump_coeff), found(self.measure.values())
        xinit = found(self.xinit)
        everything = tuple(dict.fromkeys(drift + diffusion + jump + measure + xinit))
        common = tuple(name for name in drift if name in diffusion)
        return ModelParameter(everything, common, diffusion, drift, jump, measure, xinit)


def parsed(model: ModelSlots, formula: str) -> Node:
    """One of the model's formulas as written, with its functions put in."""
    return parse_with(formula, tuple(model.functions.items()), formula in model.xinit)


def written_law(model: ModelSlots) -> JumpLaw:
    levy, functions = model.measure_type == "code", tuple(model.functions.items())
    return parse_law(model.measure["df"], model.jump_variable, levy, functions)


def named_in(model: ModelSlots, formula: str) -> list[str]:
    """The formula's own names in order, and then those that its functions leave free."""
    trees: Iterable[Node] = ()
    if model.functions:
        is_law = formula == model.measure.get("df")
        trees = written_law(model).arguments.values() if is_law else [parsed(model, formula)]
    return list(dict.fromkeys([*variables(formula), *names_in(trees)]))
