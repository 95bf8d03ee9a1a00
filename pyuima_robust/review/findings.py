"""A finding, its remedy, and the rule by which one finding hides another."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NamedTuple

from pyuima_robust.objects.doubt import AdviceOnFit

# A 95% interval covers 90% of the time when its centre is off by this many standard errors.
SPOILT = 0.65


class Kind(Enum):
    """In the order in which they are told."""

    ORIGIN = auto()
    TIES = auto()
    OUTLIERS = auto()
    RULING_OUTLIERS = auto()
    LONG_STEPS = auto()
    STEP_LENGTHS = auto()
    NOISE = auto()
    LEVELS = auto()
    SHORT_INTERVALS = auto()
    SPAN = auto()


# What each finding can cause, though that is itself in order.
_EXPLAINS = {
    Kind.ORIGIN: set(Kind) - {Kind.ORIGIN, Kind.TIES, Kind.OUTLIERS, Kind.RULING_OUTLIERS},
    Kind.RULING_OUTLIERS: {Kind.LONG_STEPS, Kind.NOISE, Kind.LEVELS, Kind.SPAN},
    Kind.LONG_STEPS: {Kind.STEP_LENGTHS, Kind.NOISE},
    Kind.STEP_LENGTHS: set(Kind) - {Kind.ORIGIN, Kind.STEP_LENGTHS, Kind.LEVELS, Kind.SPAN},
    Kind.NOISE: {Kind.LONG_STEPS, Kind.TIES, Kind.LEVELS, Kind.SHORT_INTERVALS, Kind.SPAN},
    Kind.LEVELS: {Kind.NOISE, Kind.SPAN},
}


class Remedy(NamedTuple):
    """``change`` holds all the arguments that must change together. None takes one away.

    They are those of the fit, of ``setData`` or of the model. ``call`` is how to make the change in
    Python, where that is not just to give them.
    """

    change: Mapping[str, Any]
    call: str = ""

    def __str__(self) -> str:
        given = {name: value for name, value in self.change.items() if value is not None}
        in_python = ", ".join(f"{name}={_written(value)}" for name, value in given.items())
        text = f"{self.call or in_python} ({' '.join(_option(*pair) for pair in given.items())})"
        return "".join(
            [text, *(f" in place of {name}" for name in self.change if name not in given)]
        )


def _written(value: Any) -> str:
    return str(value) if isinstance(value, Fraction) else repr(value)


def _option(name: str, value: Any) -> str:
    flag = f"--{name.replace('_', '-')}"
    if value is True:
        return flag
    return f'{flag} "{value}"' if name in ("drift", "diffusion") else f"{flag} {value}"


class Finding(NamedTuple):
    """
    Attributes:
        size: How far it moves the estimates, in standard errors. Infinite where that is not known.
        text: What is wrong and what to do. ``{remedy}`` stands for the remedy's words.
        evidence: Twice the log-likelihood that allowing for it would gain, if that is not size squared.
    """

    kind: Kind
    size: float
    text: str
    remedy: Remedy | None = None
    evidence: float | None = None

    @property
    def weight(self) -> float:
        return self.size**2 if self.evidence is None else self.evidence

    def advice(self) -> str:
        if self.remedy is None:
            return self.text
        advice = AdviceOnFit(self.text.replace("{remedy}", str(self.remedy)))
        advice.remedy = dict(self.remedy.change)
        return advice


def unexplained(findings: Iterable[Finding]) -> list[Finding]:
    """Those that no other explains. Of two that could explain each other, the weightier stays."""
    found = sorted(findings, key=lambda finding: finding.kind.value)

    def hides(cause: Finding, effect: Finding) -> bool:
        mutual = cause.kind in _EXPLAINS.get(effect.kind, ())
        return effect.kind in _EXPLAINS.get(cause.kind, ()) and (
            not mutual or cause.weight > effect.weight
        )

    kept = [one for one in found if not any(hides(other, one) for other in found)]
    # Three may explain one another in a ring.
    return kept or sorted(found, key=lambda finding: finding.weight)[-1:]


USE_HAC = Remedy({"cov_type": "hac"})
USE_MOMENTS = Remedy({"transition": "moments"})
USE_MOVING = Remedy({"volatility": "moving"})
USE_NOISE = Remedy({"observation_noise": True})
USE_ROBUST = Remedy({"estimator": "holder"}, "qmleRobust")
