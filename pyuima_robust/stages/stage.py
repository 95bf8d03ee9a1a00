"""One stage of a fit: some parameters free, the others held."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, through_bridge
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.likelihood.contrasts import Contrast
from pyuima_robust.likelihood.degenerate import is_degenerate, smooth_states
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import Model, labelled_formulas
from pyuima_robust.optimise.log_scale import climb_in_logs
from pyuima_robust.optimise.newton import Pace, Summit
from pyuima_robust.optimise.search import is_sound, past_kinks, search
from pyuima_robust.stages.structure import structure

# From so many steps on, a search begins on about so many of them.
_LONG, _SOME = 200_000, 20_000
# The promised gain at which a pilot stops. Each step's score is bounded, so a parameter that rests
# on k steps promises a gain of only about k, however far it lies from its maximum.
_ROUGHLY = 0.25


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
        self.box = parameters.box(free)
        self._structure = structure(increments.model, free, with_drift)
        self._scales = tuple(k for k, name in enumerate(free) if name in self._structure.scales)
        if set(free).isdisjoint(increments.model.parameter.diffusion):
            # Least squares in effect, where scoring is Gauss-Newton and needs no limit on a step.
            self.pace = Pace(far_share=0.0)
        else:
            # A step may change log S by 2, as a root mean square. Far from the top Newton and
            # scoring err on opposite sides, so their average is nearer than either.
            count = increments.count
            self.pace = Pace(reach=math.sqrt(2 * count), near=count / 50, far_share=0.5)

    def climb(self, start: Floats) -> Summit:
        return climb_in_logs(self.objective, start, self.box, self.pace, self._scales)

    def may_be_local(self, point: Floats) -> bool:
        if not self._structure.divisors:
            return False
        factors = evaluate(self._structure.divisors, self.surface.values_at(point))
        return any(np.min(factor) < 0 < np.max(factor) for factor in factors)

    def maximise(self, method: str | None = None, thorough: bool = False) -> Summit:
        start = self.parameters.first_start(self.free)
        summit = search(self, self._nearer(start), self._other_starts, method, thorough)
        if not summit.at.finite:
            raise undefined(self.surface, start, "at the start or at any other that was tried")
        return self._with_signs_of(start, self._best_signs(summit))

    def approach(self, thorough: bool) -> Floats:
        """A point within a standard error of the maximum, which is all that a pilot needs."""
        self.pace = self.pace._replace(far_share=1.0, tolerance=1e-6 if thorough else _ROUGHLY)
        return self.maximise(thorough=thorough).point

    def refine(self, start: Floats, contrast: Contrast) -> Summit:
        """The maximum of another contrast that lies nearest to ``start``."""
        objective = ContrastSum(self.surface, contrast)
        pace = Pace(reach=math.sqrt(self.surface.increments.count / 2), bold=False)
        climb = partial(climb_in_logs, objective, box=self.box, pace=pace, scales=self._scales)
        return past_kinks(climb(start), objective, self.box, climb)

    def _nearer(self, start: Floats) -> Floats:
        """On a long series, the maximum on some of its steps. From there two or three passes are enough."""
        surface, steps = self.surface, self.surface.increments
        if steps.count < _LONG:
            return start
        some = steps.where(np.arange(0, steps.count, steps.count // _SOME))
        held, contrast = surface.held, self.objective.contrast
        stage = Stage(some, self.parameters, self.free, held, surface.with_drift, contrast)
        summit = search(stage, start, stage._other_starts)
        return summit.point if is_sound(summit, self.box) else start

    def _other_starts(self) -> Iterable[Floats]:
        increments = self.surface.increments
        sizes = [np.abs(increments.scaled).mean(), np.abs(increments.data.values).mean()]
        return self.parameters.other_starts(self.free, [*sizes, 1 / sizes[1]])

    def _flipped(self, point: Floats, which: list[int]) -> tuple[Floats, float]:
        """The point with some signs reversed, and the objective there."""
        flipped = point.copy()
        flipped[which] *= -1
        return flipped, self.objective.value(flipped) if self.box.holds(flipped) else -math.inf

    def _best_signs(self, summit: Summit) -> Summit:
        """A scale keeps its sign while it climbs, but with several states the sign can matter."""
        if self.surface.increments.model.equation_number > 1:
            for k in self._scales:
                flipped, value = self._flipped(summit.point, [k])
                if value > summit.at.value + 1e-6 + 1e-12 * abs(value):
                    summit = self.climb(flipped)
        return summit

    def _with_signs_of(self, start: Floats, summit: Summit) -> Summit:
        """Among equal maxima, such as sigma and -sigma, take the one on the start's side."""
        either = self._structure.scales | self._structure.mirrored
        symmetric = [k for k, name in enumerate(self.free) if name in either]
        crossed = [k for k in symmetric if (summit.point.item(k) < 0) != (start.item(k) < 0)]
        candidates = [crossed] if len(crossed) > 1 else []
        candidates += [[k] for k in crossed]
        if crossed and crossed[0] == symmetric[0] and len(symmetric) > len(crossed):
            candidates.append(symmetric)
        for column in self._structure.columns:
            candidates.append([self.free.index(name) for name in column])
        for which in candidates:
            if (summit.point[which[0]] < 0) == (start[which[0]] < 0):
                continue
            flipped, value = self._flipped(summit.point, which)
            if math.isclose(value, self.objective.value(summit.point), rel_tol=1e-13):
                summit = summit._replace(point=flipped, at=self.objective.quadratic(flipped))
        return summit


def require_regular_diffusion(model: Model, transition: str = "euler") -> None:
    if model.hurst != 0.5:
        raise YuimaError(
            "The model's noise is fractional, and the quasi-likelihood holds only for Wiener noise, "
            "whose increments are independent. Use qgv or mmfrac."
        )
    smooth = smooth_states(model)
    noisy = len(smooth) < model.equation_number
    if not is_degenerate(model) or (transition == "moments" and noisy):
        return
    by_moments = "If the drift carries the noise to every state, use transition='moments'."
    if not smooth:
        raise YuimaError(
            f"{model.equation_number} states driven by {model.noise_number} noise(s) have a singular "
            f"variance matrix under Euler's transition. {by_moments} Otherwise give the diffusion at "
            "least as many columns as rows."
        )
    remedy = f"{by_moments} Otherwise give it a diffusion." if noisy else "Give it a diffusion."
    if model.measure_type == "code":
        remedy += f" For a pure Lévy model: {through_bridge('qmleLevy')}"
    raise YuimaError(
        f"The diffusion of {smooth[0]!r} is 0, so its increments have no quasi-likelihood. {remedy}"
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
    remedy = "Use a diffusion that stays away from zero on these data."
    if is_degenerate(increments.model):
        remedy = "The drift must carry the noise to every state that has none of its own."
    return YuimaError(f"{opening}: {cause}{place}. {remedy}")
