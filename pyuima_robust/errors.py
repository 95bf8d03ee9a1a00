"""The package's errors and warnings."""

import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from types import ModuleType


class YuimaError(ValueError):
    """Base of every error that this package raises for bad input."""


class FormulaError(YuimaError):
    """A formula is outside the grammar. ``position`` counts characters from 0."""

    def __init__(self, problem: str, formula: str, position: int) -> None:
        super().__init__(problem, formula, position)
        self.problem, self.formula, self.position = problem, formula, position

    def __str__(self) -> str:
        first = max(0, self.position - 40)
        excerpt = "".join(c if c.isprintable() else " " for c in self.formula[first : first + 80])
        caret = " " * (self.position - first) + "^"
        return f"{self.problem} (character {self.position + 1})\n    {excerpt}\n    {caret}"


class BridgeError(YuimaError):
    """R is not usable, or R stopped with an error."""


class YuimaWarning(UserWarning):
    """Base of every warning that this package gives."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Give a ``YuimaWarning`` that points at the caller's line outside this package."""
    collector = _collector.get()
    if collector is not None:
        collector.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("pyuima_robust"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, YuimaWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings in a list. Unlike ``catch_warnings`` this is safe in threads."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def listed(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message."""
    quoted = [repr(name) for name in names]
    if len(quoted) > most:
        quoted[most:] = ["..."]
    return ", ".join(quoted) or "none"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence naming what a misspelt or abbreviated name probably meant, or nothing."""
    spellings = {option.casefold(): option for option in known}
    plain = name.replace(".", "_").casefold()
    completions = [option for option in spellings if option.startswith(plain)]
    if len(plain) < 2:  # One letter, as in T=10, must match its case and name one option.
        completions = [option for option in completions if spellings[option].startswith(name)]
        if len(completions) != 1 or len(completions[0]) <= 3:
            completions = []
    matches = completions or get_close_matches(plain, spellings, n=1, cutoff=0.7)
    return f" Did you mean {spellings[matches[0]]!r}?" if matches else ""


class MissingFeature(YuimaError, AttributeError):
    """A name that R has and we lack. As an AttributeError, it leaves ``hasattr`` working."""


def through_bridge(tool: str) -> str:
    """The sentence that follows a refusal of something that R's yuima can do."""
    return f'R\'s yuima can, through bridge.call("{tool}", ...).'


_ONLY_IN_YUIMA = """
    CarmaNoise DataPPR Diagnostic.Carma Diagnostic.Cogarch EstimCarmaHawkes F0 Fnorm FromCF2yuima_law
    Intensity.PPR JBtest adaBayes ae aeCharacteristic aeDensity aeExpectation aeKurtosis aeMarginal aeMean
    aeMoment aeSd aeSkewness asymptotic_term cce.factor cdf char cogarchNoise dGH dGIG dIG dNIG
    dbgamma dconst dens dvgamma estimation_LRM fitCIR get.counting.data getF gete getf getxinit gmm hyavar
    kalmanBucyFilter lambdaFromData limiting.gamma llag.test lm.jumptest lmm lse lseBayes medrv
    medrv.test minrv minrv.test mllag noisy.sampling phi.test poest poisson.random.sampling pz.test
    qmle.linear_state_space_model qmleLevy quant rGH rGIG rIG rNIG rand rbgamma rconst rnts
    rpts rstable rvgamma setCarma setCarmaHawkes setCharacteristic setCogarch setFunctional setHawkes
    setIntegral setLRM setLaw setLaw_th setMap setPPR simBmllag simBmllag.coef simCIR simFunctional snr wllag
"""
# These are functions in R, and attributes or methods of a fit here.
_FIT_MEMBERS = ("coef", "vcov", "logLik", "AIC", "BIC", "summary()", "confint()", "plot()")


def no_such_name(name: str, known: Iterable[str]) -> AttributeError:
    """Tell someone who types one of R's names where to find it."""
    for tool in _ONLY_IN_YUIMA.split():
        if name == tool.replace(".", "_"):
            return MissingFeature(
                f"{tool} is outside pyuima_robust, which cannot run it. {through_bridge(tool)}"
            )
    if name == "qmleDegenerate":
        return MissingFeature("qmleDegenerate(y) is written qmle(y, transition='moments') here.")
    for member in _FIT_MEMBERS:
        if name == member.removesuffix("()"):
            return MissingFeature(f"R's {name}(x) is written x.{member} here.")
    return AttributeError(f"pyuima_robust has no attribute {name!r}.{suggestion(name, known)}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise YuimaError(
            f"{purpose} needs {package}, which does not import ({error}). "
            f"Run `pip install {package}`, or install this package with its [{extra}] extra."
        ) from error


def counted(count: int, noun: str) -> str:
    """Such as "1 jump" or "12 jumps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
