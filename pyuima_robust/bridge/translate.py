"""Our objects as the plain arguments of yuima_calls.R. All R text is printed from parsed trees."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import BridgeError
from pyuima_robust.formula.printing import number_text, to_r_text
from pyuima_robust.formula.tree import ZERO, Node, fold, names_in, operation, symbol
from pyuima_robust.objects.data import Data, require_one_path
from pyuima_robust.objects.model import Model, coefficients, is_pure_jump, known_numbers
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.slots import named_in, parsed, written_law
from pyuima_robust.objects.yuima import Origin


def model_spec(
    model: Model, spelling: Mapping[str, str], pointwise: bool = False
) -> dict[str, Any]:
    """The arguments of ``make_model`` in R, with each name written as ``spelling`` has it.

    ``pi`` and the constants become numbers, since yuima would take them for parameters. With
    ``pointwise``, the drift and the diffusion can be evaluated on a whole path at once.
    """
    spelling = {**{name: number_text(v) for name, v in known_numbers(model).items()}, **spelling}

    def texts(formulas: Iterable[str], on_path: bool = False) -> list[str]:
        trees = [parsed(model, formula) for formula in formulas]
        if on_path:
            trees = _with_pointwise_tests(model, trees)
        return [to_r_text(tree, spelling) for tree in trees]

    jumps = None
    if model.measure:
        law = written_law(model)
        (variable,) = texts([model.jump_variable])
        # By position, because yuima misreads named arguments such as scale.
        arguments = [
            to_r_text(tree, spelling) for name, tree in law.arguments.items() if name != "Lambda"
        ]
        if law.name == "rnts":
            arguments.append("matrix(1)")
        jumps = {
            "coefficient": texts(model.jump_coeff),
            "variable": variable,
            "type": model.measure_type,
            "intensity": texts([model.measure.get("intensity", "1")])[0],
            "df": f"{law.name}({', '.join([variable, *arguments])})",
            "set_poisson": goes_as_set_poisson(model),
        }
    return {
        "drift": texts(model.drift, pointwise),
        "diffusion": texts(sum(model.diffusion, ()), pointwise),
        "states": texts(model.state_variable),
        "time": texts([model.time_variable])[0],
        "xinit": texts(model.xinit),
        "hurst": model.hurst or math.nan,
        "jumps": jumps,
    }


def is_set_poisson(model: Model) -> bool:
    """Whether yuima's ``setPoisson`` can make it."""
    plain = set(names_in(coefficients(model).jump)) <= set(model.parameter.all)
    return is_pure_jump(model) and model.equation_number == 1 and plain


def needs_set_poisson(model: Model) -> bool:
    """yuima's Euler scheme draws jumps only at a constant intensity, and not of one fixed size."""
    trees = coefficients(model)
    timed = trees.intensity is not None and model.time_variable in names_in([trees.intensity])
    return timed or (trees.law is not None and trees.law.name == "dconst")


def goes_as_set_poisson(model: Model) -> bool:
    return is_set_poisson(model) and (model.from_set_poisson or needs_set_poisson(model))


def _with_pointwise_tests(model: Model, trees: list[Node]) -> list[Node]:
    """Add 0 times a state to each test of ``ifelse`` that holds only parameters.

    R's result is as long as the test, so it would otherwise be one value for the whole path.
    """
    along_path = {*model.state_variable, model.time_variable, *model.covariates}
    nothing = operation("*", ZERO, symbol(model.state_variable[0]))

    def rule(node: Node, args: list[Node]) -> Node:
        if node.op == "ifelse" and along_path.isdisjoint(names_in(args[:1])):
            args[0] = operation("+", args[0], nothing)
        return operation(node.op, *args) if args else node

    return fold(trees, rule)


def origin_spec(origin: Origin, model: Model | None) -> dict[str, Any]:
    return {
        "saved": origin.content,
        "place": np.add(origin.place, 1),
        "functions": list(model.functions if model else ()),
    }


def sampling_spec(sampling: Sampling) -> dict[str, Any]:
    if not all(isinstance(law, str) for law in sampling.random):
        raise BridgeError(
            "R cannot call a Python function. Write the law as text, such as 'rexp(x, 10)'."
        )
    return {
        "grid": sampling.grid,
        "delta": sampling.delta,
        "interpolation": sampling.interpolation,
        "laws": list(sampling.random),
    }


def data_spec(data: Data) -> dict[str, Any]:
    require_one_path(data, "R's yuima")
    times, delta = data.sampling.grid, data.sampling.delta
    return {"values": data.values, "names": list(data.names), "times": times, "delta": delta}


@dataclass(frozen=True)
class Renamed:
    """A model under neutral names, such as theta.1 and state.1.

    yuima evaluates formulas among its own variables, so a parameter called ``h`` or ``env`` would
    clash with them.
    """

    model: Model

    @property
    def parameters(self) -> dict[str, str]:
        return {name: f"theta.{k}" for k, name in enumerate(self.model.parameter.all, 1)}

    @property
    def spec(self) -> dict[str, Any]:
        model = self.model
        spelling = {name: f"state.{k}" for k, name in enumerate(model.state_variable, 1)}
        spelling |= {name: f"covariate.{k}(t)" for k, name in enumerate(model.covariates, 1)}
        spelling |= {model.jump_variable: "z"} if model.measure else {}
        return model_spec(
            model, spelling | {model.time_variable: "t"} | self.parameters, pointwise=True
        )

    @property
    def _names(self) -> set[str]:
        formulas = self.model.drift + sum(self.model.diffusion, ()) + self.model.jump_coeff
        return {name for formula in formulas for name in named_in(self.model, formula)}

    @property
    def uses_time(self) -> bool:
        return not self._names.isdisjoint([self.model.time_variable, *self.model.covariates])

    @property
    def rcpp(self) -> bool:
        """yuima's argument of that name. Only TRUE allows time in a formula, and only FALSE a threshold."""
        return not self.model.measure

    def values(self, by_name: Mapping[str, float]) -> dict[str, float]:
        return {self.parameters[name]: float(value) for name, value in by_name.items()}

    def covariates(self, series: Mapping[str, Floats]) -> dict[str, Floats]:
        return {f"covariate.{k}": series[name] for k, name in enumerate(self.model.covariates, 1)}


class AsSaved(Renamed):
    """The model of an object that R saved, which keeps its own names and yuima's default mode."""

    @property
    def parameters(self) -> dict[str, str]:
        if "pi" in self._names:
            raise BridgeError(
                "In this saved model yuima takes pi for a parameter, and here it is the constant. "
                "To compare our reading of it, use setYuima(y.data, y.model)."
            )
        return {name: name for name in self.model.parameter.all}

    @property
    def rcpp(self) -> bool:
        return self.uses_time


def require_even_steps(sampling: Sampling, purpose: str) -> None:
    if sampling.delta is None:
        raise BridgeError(
            f"yuima {purpose} with one step for all increments, and these times are uneven or "
            "have gaps. Use the native call, or space the rows equally with delta=."
        )


def refuse_constant_jumps(model: Model) -> None:
    law = coefficients(model).law
    if law is not None and law.name == "dconst" and not is_set_poisson(model):
        raise BridgeError("yuima gives infinite paths and no fit for dconst. Use the native call.")
