"""Fit the intensity and the jump law to the increments above a threshold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from pyuima_robust.arrays import Flags, Floats, Values
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.formula.algebra import sub
from pyuima_robust.formula.codegen import Program, evaluate
from pyuima_robust.formula.tree import ZERO, names_in
from pyuima_robust.laws.intensity import quadrature
from pyuima_robust.likelihood.contrasts import total
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.jets import Jet, JetValues
from pyuima_robust.likelihood.jump_sizes import change_name, size_trees
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.model import Model, coefficients, is_pure_jump
from pyuima_robust.optimise.newton import Pace, Summit, climb
from pyuima_robust.optimise.search import search
from pyuima_robust.optimise.steps import Quadratic
from pyuima_robust.stages.estimate import Estimate


class JumpLikelihood:
    """For each jump, the logs of the intensity and of its size's density; less the expected count."""

    pace = Pace()

    def __init__(
        self,
        jumps: Increments,
        everything: Increments,
        parameters: Parameters,
        free: tuple[str, ...],
        held: Mapping[str, float],
    ) -> None:
        model = jumps.model
        trees = coefficients(model)
        assert trees.law is not None
        assert trees.intensity is not None
        self.free, self.box, self.objective = free, parameters.box(free), self
        self._everything, self._law, self._intensity = everything, trees.law, trees.intensity
        self._duration = float(total(everything.steps, everything.count))
        self._parameters = parameters

        size, log_stretch = size_trees(model)
        columns = jumps.observed | dict(
            zip(map(change_name, model.state_variable), jumps.changes, strict=True)
        )
        self._known = {name: np.float64(value) for name, value in held.items() if name not in free}
        self._of_coefficient = np.isin(free, model.parameter.jump)

        def sizes_at(point: Floats) -> Floats:
            (sizes,) = evaluate([size], columns | self._known | dict(zip(free, point, strict=True)))
            return np.broadcast_to(sizes, jumps.count)

        # The coefficient's sign decides which increments a one-sided law can have made.
        starts = filter(self.box.holds, self._both_signs(parameters.first_start(free)))
        self._guess = max(starts, key=lambda point: self._supports(sizes_at(point), point).sum())
        possible = self._supports(sizes := sizes_at(self._guess), self._guess)
        if not possible.all():
            warn(
                f"{np.sum(~possible)} of the {jumps.count} increments above the threshold cannot "
                f"come from {model.measure['df']} and were left out. Raise the threshold, "
                "or use a law that covers them."
            )
        self._sizes, self._rows = sizes[possible], jumps.rows[possible]
        # Each step's number of jumps. Only those of one fixed size can be counted beyond the first.
        self._counts = np.zeros(everything.count)
        at = np.searchsorted(everything.rows, self._rows)
        self._counts[at] = 1
        if self._law.name == "dconst" and is_pure_jump(model):
            self._counts[at] = np.maximum(
                np.rint(self._sizes / self._law.values(self._known)["k"]), 1
            )

        density = trees.law.log_density(size)
        density = ZERO if density is None else sub(density, log_stretch)
        self._of_density, self._of_rate = Jet([density], free), Jet([trees.intensity], free)
        kept = {name: column[possible] for name, column in columns.items()}
        program = Program([[density, size], self._of_density.trees], free)
        self._densities, self._density_slopes = program.bind(kept | self._known)
        self._steps = np.broadcast_to(everything.steps, everything.count)
        times, self._weights = quadrature(everything.observed[model.time_variable], self._steps)
        program = Program([[trees.intensity], self._of_rate.trees], free)
        self._rates, self._rate_slopes = program.bind({model.time_variable: times} | self._known)

    def _supports(self, sizes: Floats, point: Floats) -> Flags:
        arguments = self._law.values({**self._known, **dict(zip(self.free, point, strict=True))})
        return self._law.family.supports(sizes, **arguments) & np.isfinite(sizes)

    def _by_step(self, values: Values) -> Values:
        """The mean over each step of what depends on time."""
        return values @ self._weights if values.ndim else values

    def _both_signs(self, point: Floats) -> list[Floats]:
        flipped = np.where(self._of_coefficient, -point, point)
        return [point, flipped] if self._of_coefficient.any() else [point]

    def value(self, point: Floats) -> float:
        density, sizes = self._densities(*point)
        (rates,) = self._rates(*point)
        if not (self._supports(sizes, point).all() and (rates >= 0).all()):
            return math.nan
        rates = self._by_step(rates)
        of_sizes = total(density, len(self._sizes)) if len(self._sizes) else 0.0
        return float(of_sizes + np.sum(xlogy(self._counts, rates) - rates * self._steps))

    def _slopes(self, point: Floats) -> tuple[JetValues, JetValues, Floats]:
        """The derivatives of the log-densities and of the steps' intensities, and those intensities."""
        of_density = self._of_density.read(iter(self._density_slopes(*point)))
        of_rate = self._of_rate.read(map(self._by_step, self._rate_slopes(*point)))
        return of_density, of_rate, np.maximum(self._by_step(*self._rates(*point)), 1e-150)

    def quadratic(self, point: Floats) -> Quadratic:
        of_density, of_rate, rates = self._slopes(point)
        scores = of_density.jacobian(len(point), len(self._sizes))
        slopes = of_rate.jacobian(len(point), len(self._counts))
        excess = self._counts / rates - self._steps
        hessian = -(slopes * (self._counts / rates**2)) @ slopes.T
        information = scores @ scores.T - hessian
        of_density.add_curvature(hessian, {0: np.ones(len(self._sizes))})
        of_rate.add_curvature(hessian, {0: excess})
        return Quadratic(
            self.value(point), scores.sum(axis=1) + slopes @ excess, hessian, information
        )

    def step_scores(self, point: Floats) -> Floats:
        of_density, of_rate, rates = self._slopes(point)
        slopes = of_rate.jacobian(len(point), len(self._counts))
        scores = self._everything.placed(slopes * (self._counts / rates - self._steps))
        scores[:, self._rows] += of_density.jacobian(len(point), len(self._rows))
        return scores

    def climb(self, start: Floats) -> Summit:
        return climb(self, start, self.box, self.pace)

    def may_be_local(self, point: Floats) -> bool:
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
        guesses = {"mean": mean, "location": mean, "mu": mean, "sd": np.sqrt(variance)}
        guesses |= {"shape": shape, "rate": shape / mean}
        if self._law.name == "dNIG":
            guesses |= {"alpha": 1 / guesses["sd"], "beta": 0.0, "delta": guesses["sd"]}
        pairs = [(tree, guesses.get(name, math.nan)) for name, tree in self._law.arguments.items()]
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
    unfit = law is not None and (law.family.log_density is None or not law.family.regular)
    of_size = parameters.free([*names_in(law.arguments.values()), *names.jump]) if law else ()
    if law and unfit and of_size:
        raise YuimaError(
            f"{law.name} has no density that is smooth in {listed(of_size)}, to fit it by. Fix it."
        )
    if model.equation_number > 1 and (of_direction := parameters.free(names.jump)):
        raise YuimaError(
            f"With several states, the jump_coeff's {listed(of_direction)} cannot be fitted. Fix it."
        )
    return free
