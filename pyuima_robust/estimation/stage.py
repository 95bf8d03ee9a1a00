"""One stage of a fit: some parameters free, the others held."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.estimation.contrasts import Contrast
from pyuima_robust.estimation.increments import Increments
from pyuima_robust.estimation.log_scale import climb_in_logs
from pyuima_robust.estimation.newton import Summit
from pyuima_robust.estimation.parameters import Parameters
from pyuima_robust.estimation.search import past_kinks, search
from pyuima_robust.estimation.structure import structure
from pyuima_robust.estimation.surface import ContrastSum, Surface
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.tree import ZERO
from pyuima_robust.objects.model import Model, coefficients, labelled_formulas


class Stage:
    """A surface with the bounds and the knowledge of its shape that a search needs."""

    def __init__(
        self,
        increments: Increments,
        parameters: Parameters,
        free: tuple[str, ...],
        held: Mapping[str, float],
        with_drift: bool,
        contrast: Contrast,
    ) -> None:
        self.free, self.parameters = free, parameters
        self.surface = Surface(increments, free, held, with_drift)
        self.objective = ContrastSum(self.surface, contrast)
        self.box, self._tolerance = parameters.box(free), contrast.tolerance
        self._structure = structure(increments.model, free, with_drift)
        self._scales = np.array([name in self._structure.scales for name in free], dtype=bool)
        # One step may change log S by 2, as a root mean square. The drift needs no such care.
        moves_variance = not set(free).isdisjoint(increments.model.parameter.diffusion)
        self._reach = math.sqrt(2 * increments.count) if moves_variance else math.inf

    def climb(self, start: Floats) -> Summit:
        return climb_in_logs(
            self.objective, start, self.box, self._scales,
            reach=self._reach, tolerance=self._tolerance,
        )  # fmt: skip

    def suspect(self, point: Floats) -> bool:
        if not self._structure.divisors:
            return False
        factors = evaluate(self._structure.divisors, self.surface.values_at(point))
        return any(np.min(factor) < 0 < np.max(factor) for factor in factors)

    def refine(self, start: Floats, contrast: Contrast) -> Summit:
        """The maximum of another contrast that lies nearest to ``start``."""
        objective = ContrastSum(self.surface, contrast)
        climb = partial(
            climb_in_logs, objective, box=self.box, scales=self._scales,
            reach=self._reach / 2, bold=False,
        )  # fmt: skip
        return past_kinks(climb(start), objective, self.box, climb)

    def maximise(self, method: str | None = None) -> Summit:
        start = self.parameters.first_start(self.free)
        summit = search(self, start, self._other_starts, method)
        if not summit.at.finite:
            raise undefined(self.surface, start, "at the start or at any other that was tried")
        return self._with_signs_of(start, self._best_signs(summit))

    def _other_starts(self) -> Iterable[Floats]:
        increments = self.surface.increments
        sizes = [np.abs(increments.scaled).mean(), np.abs(increments.data.values).mean()]
        return self.parameters.other_starts(self.free, [*sizes, 1 / sizes[1]])

    def _flipped(self, point: Floats, which: Any) -> tuple[Floats, float]:
        """The point with some signs reversed, and the objective there."""
        flipped = point.copy()
        flipped[which] *= -1
        allowed = (self.box.clip(flipped) == flipped).all()
        return flipped, self.objective.value(flipped) if allowed else -math.inf

    def _best_signs(self, summit: Summit) -> Summit:
        """A scale keeps its sign while it climbs, but with several states the sign can matter."""
        if self.surface.increments.model.equation_number > 1:
            for k in np.flatnonzero(self._scales):
                flipped, value = self._flipped(summit.point, k)
                if value > summit.at.value + 1e-6 + 1e-12 * abs(value):
                    summit = self.climb(flipped)
        return summit

    def _with_signs_of(self, start: Floats, summit: Summit) -> Summit:
        """Among equal maxima, such as sigma and -sigma, take the one on the start's side."""
        symmetric = self._scales | [name in self._structure.mirrored for name in self.free]
        crossed = np.flatnonzero(symmetric & ((summit.point < 0) != (start < 0)))
        candidates = [crossed] if len(crossed) > 1 else []
        candidates += [crossed[k : k + 1] for k in range(len(crossed))]
        if 0 in crossed and symmetric.sum() > len(crossed):
            candidates.append(np.flatnonzero(symmetric))
        for which in candidates:
            if (summit.point[which[0]] < 0) == (start[which[0]] < 0):
                continue
            flipped, value = self._flipped(summit.point, which)
            if math.isclose(value, self.objective.value(summit.point), rel_tol=1e-13):
                summit = summit._replace(point=flipped, at=self.objective.quadratic(flipped))
        return summit


def require_regular_diffusion(model: Model) -> None:
    rows = coefficients(model).diffusion
    for state, row in zip(model.state_variable, rows, strict=True):
        if all(entry is ZERO for entry in row):
            raise YuimaError(
                f"The diffusion of {state!r} is 0, so its increments have no quasi-likelihood. "
                "Give it a diffusion, or pass it as a covariate."
            )
    if model.noise_number < model.equation_number:
        raise YuimaError(
            f"{model.equation_number} states driven by {model.noise_number} noise(s) have a "
            "singular variance matrix. Give the diffusion at least as many columns as rows."
        )


def undefined(surface: Surface, point: Floats, when: str) -> YuimaError:
    """The error for a model that cannot be evaluated, naming the first observation to blame."""
    increments, values = surface.increments, surface.values_at(point)
    # Away from whole numbers, where a negative base to a free power is defined by accident.
    nudged = surface.values_at(point * (1 + 1e-9) + 1e-12)
    opening = f"The quasi-likelihood is undefined {when}"
    for label, text, tree in labelled_formulas(increments.model):
        if "diffusion" in label or ("drift" in label and surface.with_drift):
            bad = ~np.isfinite(evaluate([tree], values)[0] + evaluate([tree], nudged)[0])
            if bad.any():
                return YuimaError(
                    f"{opening}: {label}, {text!r}, is not a finite number at "
                    f"{increments.describe(int(np.argmax(bad)))}. Change the formula or the "
                    "parameters so that it covers the data."
                )
    bad = ~np.isfinite(surface.distances(point))
    cause = "the variance is zero or singular" if bad.any() else "its derivatives are infinite"
    place = f" at {increments.describe(int(np.argmax(bad)))}" if bad.any() else ""
    return YuimaError(
        f"{opening}: {cause}{place}. Use a diffusion that stays away from zero on these data."
    )
