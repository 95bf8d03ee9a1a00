"""Fit the intensity and the jump law to the increments above a threshold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.formula.algebra import add, apply, div, mul, sub
from pyuima_robust.formula.codegen import Program, evaluate
from pyuima_robust.formula.tree import TWO, ZERO, Node, names_in, symbol
from pyuima_robust.likelihood.contrasts import total
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.jets import Jet
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.optimise.newton import Pace, Summit, climb
from pyuima_robust.optimise.search import search
from pyuima_robust.optimise.steps import Quadratic
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.parameters import Parameters


def _change(state: str) -> str:
    return f"change in {state}"


def _size_trees(model: Model) -> tuple[Node, Node]:
    """The jump size z that best explains dY = c z, and log|c|, its change of variable."""
    loadings = coefficients(model).jump
    changes = [symbol(_change(state)) for state in model.state_variable]
    square = add(*map(mul, loadings, loadings))
    return div(add(*map(mul, loadings, changes)), square), div(apply("log", square), TWO)


class JumpLikelihood:
    """N log(intensity) - intensity T, plus the log-density of each of the N jumps."""

    pace = Pace()

    def __init__(
        self,
        jumps: Increments,
        everything: Increments,
        parameters: Parameters,
        free: tuple[str, ...],
        held: Mapping[str, float],
    ) -> None:
        trees = coefficients(jumps.model)
        assert trees.law is not None
        assert trees.intensity is not None
        self.free, self.box, self.objective = free, parameters.box(free), self
        self._everything, self._law, self._intensity = everything, trees.law, trees.intensity
        self._duration = float(total(everything.steps, everything.count))
        self._parameters = parameters

        size, log_stretch = _size_trees(jumps.model)
        names = map(_change, jumps.model.state_variable)
        columns = jumps.observed | dict(zip(names, jumps.changes, strict=True))
        known = {name: np.float64(value) for name, value in held.items() if name not in free}
        self._of_coefficient = np.isin(free, jumps.model.parameter.jump)

        def sizes_at(point: Floats) -> Floats:
            (sizes,) = evaluate([size], columns | known | dict(zip(free, point, strict=True)))
            return np.broadcast_to(sizes, jumps.count)

        # The coefficient's sign decides which increments a one-sided law can have made.
        starts = filter(self.box.holds, self._both_signs(parameters.first_start(free)))
        self._guess = max(starts, key=lambda p: self._law.family.supports(sizes_at(p)).sum())
        possible = self._law.family.supports(sizes := sizes_at(self._guess))
        if not possible.all():
            warn(
                f"{np.sum(~possible)} of the {jumps.count} increments above the threshold cannot "
                f"come from {jumps.model.measure['df']} and were left out. Raise the threshold, "
                "or use a law that covers them."
            )
        self._sizes, self._rows = sizes[possible], jumps.rows[possible]

        density = trees.law.log_density(size)
        entries = [ZERO if density is None else sub(density, log_stretch), trees.intensity]
        self._jets = [Jet([entry], free) for entry in entries]
        derivatives = [tree for jet in self._jets for tree in jet.trees]
        program = Program([[*entries, size], derivatives], free)
        kept = {name: column[possible] for name, column in columns.items()}
        self._values, self._derivatives = program.bind(kept | known)

    def _both_signs(self, point: Floats) -> list[Floats]:
        flipped = np.where(self._of_coefficient, -point, point)
        return [point, flipped] if self._of_coefficient.any() else [point]

    def value(self, point: Floats) -> float:
        density, intensity, sizes = self._values(*point)
        if not self._law.family.supports(sizes).all():
            return math.nan
        count = len(self._sizes)
        of_jumps = total(density + np.log(intensity), count) if count else 0.0
        return float(of_jumps - intensity * self._duration)

    def quadratic(self, point: Floats) -> Quadratic:
        count, intensity = len(self._sizes), self._values(*point)[1]
        outputs = iter(self._derivatives(*point))
        of_density, of_intensity = (jet.read(outputs) for jet in self._jets)
        scores, rates = of_density.jacobian(len(point), count), of_intensity.jacobian(len(point), 1)
        excess = count / intensity - self._duration
        hessian = -count / intensity**2 * rates @ rates.T
        information = scores @ scores.T - hessian
        of_density.add_curvature(hessian, {0: np.ones(count)})
        of_intensity.add_curvature(hessian, {0: np.array([excess])})
        gradient = scores.sum(axis=1) + excess * rates[:, 0]
        return Quadratic(self.value(point), gradient, hessian, information)

    def step_scores(self, point: Floats) -> Floats:
        intensity, outputs = self._values(*point)[1], iter(self._derivatives(*point))
        of_density, of_intensity = (jet.read(outputs) for jet in self._jets)
        rates, steps = of_intensity.jacobian(len(point), 1), self._everything
        scores = steps.placed(-rates * np.broadcast_to(steps.steps, steps.count))
        scores[:, self._rows] += (
            of_density.jacobian(len(point), len(self._rows)) + rates / intensity
        )
        return scores

    def climb(self, start: Floats) -> Summit:
        return climb(self, start, self.box, self.pace)

    def suspect(self, point: Floats) -> bool:
        """A pole at a coefficient of 0 keeps a climb from the other sign."""
        return bool(self._of_coefficient.any())

    def estimate(self, method: str | None) -> Estimate:
        of_sizes = set(self.free) - set(names_in([self._intensity]))
        if len(self._sizes) < max(len(of_sizes), 1):
            raise YuimaError(
                f"{len(self._sizes)} increment(s) exceed the threshold, too few to estimate "
                f"{listed(self.free)}. Lower the threshold, or fix these parameters."
            )
        given, free = self._parameters, self.free
        by_moments = self.box.clip(replace(given, start=self._moments()).first_start(free))
        start = np.array([given.start.get(name, by_moments[k]) for k, name in enumerate(free)])
        start, by_moments = np.where(self._of_coefficient, self._guess, [start, by_moments])
        magnitudes = [np.abs(self._sizes).mean(), len(self._sizes) / self._duration]

        def other_starts() -> Iterator[Floats]:
            for point in (by_moments, *given.other_starts(free, magnitudes)):
                yield from filter(self.box.holds, self._both_signs(point))

        summit = search(self, start, other_starts, method)
        if not summit.at.finite:
            raise YuimaError(
                f"The jumps' likelihood is undefined for every value of {listed(self.free)} tried. "
                "Check the bounds: the intensity and the law's scale must be above 0."
            )
        return Estimate.of(self.free, summit, self.box, self)

    def _moments(self) -> dict[str, float]:
        """Moment estimates, for the intensity and arguments that are plain parameters."""
        mean, variance = self._sizes.mean(), self._sizes.var()
        shape = mean**2 / variance if "shape" in self._law.arguments else 1.0
        guesses = {"mean": mean, "sd": np.sqrt(variance), "shape": shape, "rate": shape / mean}
        pairs = [(tree, guesses.get(name, mean)) for name, tree in self._law.arguments.items()]
        pairs.append((self._intensity, len(self._sizes) / self._duration))
        return {tree.name: guess for tree, guess in pairs if tree.is_name and math.isfinite(guess)}


def free_jump_parameters(model: Model, parameters: Parameters) -> tuple[str, ...]:
    """The parameters that the jumps must determine, if they can."""
    names, law = model.parameter, coefficients(model).law
    free = parameters.free(names.measure + names.jump)
    if shared := [name for name in free if name in names.drift + names.diffusion]:
        raise YuimaError(
            f"{listed(shared)} occurs both in the jumps and in the drift or diffusion, which a "
            "threshold fit estimates apart. Give each part its own name, or fix it."
        )
    if law is not None and law.family.log_density is None:
        of_size = parameters.free([*names_in(law.arguments.values()), *names.jump])
        if of_size:
            raise YuimaError(f"dconst has no density to fit {listed(of_size)} by. Fix it.")
    if model.equation_number > 1 and (of_direction := parameters.free(names.jump)):
        raise YuimaError(
            f"With several states, the jump_coeff's {listed(of_direction)} cannot be fitted. Fix it."
        )
    return free
