"""A model as it was written: yuima's slots, and the parameters that they name."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from pyuima_robust.formula.parser import variables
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
