"""Objects as text and as LaTeX."""

import numpy as np

from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.latex import name_to_latex, to_latex
from pyuima_robust.formula.parser import PRODUCT, parse
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, ZERO, Node, number, operation, symbol
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.measure import parse_law
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.yuima import Yuima


def _terms(model: Model, row: int) -> list[tuple[Node, str]]:
    """The non-zero terms of one equation, each with the process it is integrated against."""
    several = model.noise_number > 1
    noises = [f"W{k + 1}" if several else "W" for k in range(model.noise_number)]
    terms = [(model.drift[row], model.time_variable)]
    terms += zip(model.diffusion[row], noises, strict=True)
    terms += [(model.jump_coeff[row], "J")] if model.measure else []
    parsed = [(parse(text), driver) for text, driver in terms]
    return [term for term in parsed if term[0] is not ZERO] or parsed[:1]


def equations(model: Model) -> list[str]:
    def term(tree: Node, driver: str) -> str:
        text = to_r_text(operation("*", tree, symbol("d"))).removesuffix("*d")
        return f"d{driver}" if tree is ONE else f"{text} d{driver}"

    lines = [
        f"d{state} = " + " + ".join(term(*part) for part in _terms(model, row))
        for row, state in enumerate(model.state_variable)
    ]
    if model.measure:
        intensity, law = model.measure["intensity"], model.measure["df"]
        lines.append(f"J: compound Poisson with intensity {intensity} and sizes {law}")
    return lines


def model_text(model: Model) -> str:
    kinds = ("diffusion", "drift", "jump", "measure", "xinit")
    groups = {f"{kind} parameters": getattr(model.parameter, kind) for kind in kinds}
    groups["covariates"] = model.covariates
    groups["constants"] = [f"{name} = {value:g}" for name, value in model.constants.items()]
    facts = [f"{label}: {', '.join(names)}" for label, names in groups.items() if names]
    return "\n  ".join(["Model", *equations(model), *facts])


def time_text(data: Data) -> str:
    """The step that a fit to these data uses, and where it comes from."""
    if data.sampling.delta is not None:
        step = f"step {data.sampling.delta:.6g}"
    else:
        steps = np.diff(data.sampling.grid)
        step = f"uneven steps from {steps.min():.6g} to {steps.max():.6g}"
    text = f"{step} ({data.clock})"
    if data.skipped is not None:
        text += f"; {data.skipped.sum()} increments longer than max_gap left out"
    return text


def data_text(data: Data) -> str:
    count, width = data.values.shape
    span = f"time {data.sampling.Initial:g} to {data.sampling.Terminal:g}"
    lines = [
        f"Data: {count} observations of {', '.join(data.names) or f'{width} series'}",
        f"{span}, {time_text(data)}",
    ]
    if data.dates is not None:
        lines.append(f"dates {data.dates[0]} to {data.dates[-1]}".replace(" 00:00:00", ""))
    if data.covariates:
        lines.append(f"covariates: {', '.join(data.covariates)}")
    return "\n  ".join(lines)


def toLatex(object: Model | Yuima) -> str:
    """The model's equations as displayed LaTeX. It needs the amsmath package."""
    model = object.model if isinstance(object, Yuima) else object
    if not isinstance(model, Model):
        raise YuimaError(f"toLatex needs a Model or a Yuima object with one, not {object!r}.")

    def term(tree: Node, driver: str) -> str:
        factor = "" if tree is ONE else to_latex(tree, PRODUCT) + r"\,"
        return f"{factor}d{name_to_latex(driver)}"

    lines = []
    for row, state in enumerate(map(name_to_latex, model.state_variable)):
        right = " + ".join(term(*part) for part in _terms(model, row)).replace("+ -", "- ")
        lines.append(
            rf"d{state} &= {right}, \quad {state}(0) = {to_latex(parse(model.xinit[row]))}"
        )
    if model.measure:
        law = parse_law(model.measure["df"], model.jump_variable)
        sizes = to_latex(operation(law.name[1:], *law.arguments.values()))
        intensity = to_latex(parse(model.measure["intensity"]))
        lines.append(rf"J &\sim \operatorname{{CP}}\left({intensity}, {sizes}\right)")
    for name, value in model.constants.items():
        lines.append(f"{name_to_latex(name)} &= {to_latex(number(value))}")
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"
