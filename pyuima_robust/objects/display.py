"""A model as text and as LaTeX."""

from pyuima_robust.formula.latex import name_to_latex, to_latex
from pyuima_robust.formula.parser import PRODUCT, parse
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, ZERO, Node, number, operation, symbol
from pyuima_robust.objects.measure import parse_law
from pyuima_robust.objects.slots import ModelSlots


def _terms(model: ModelSlots, row: int) -> list[tuple[Node, str]]:
    """The non-zero terms of one equation, each with the process it is integrated against."""
    several = model.noise_number > 1
    noises = [f"W{k + 1}" if several else "W" for k in range(model.noise_number)]
    terms = [(model.drift[row], model.time_variable)]
    terms += zip(model.diffusion[row], noises, strict=True)
    terms += [(model.jump_coeff[row], "J")] if model.measure else []
    parsed = [(parse(text), driver) for text, driver in terms]
    return [term for term in parsed if term[0] is not ZERO] or parsed[:1]


def equations(model: ModelSlots) -> list[str]:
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


def model_text(model: ModelSlots) -> str:
    kinds = ("diffusion", "drift", "jump", "measure", "xinit")
    groups = {f"{kind} parameters": getattr(model.parameter, kind) for kind in kinds}
    groups["covariates"] = model.covariates
    groups["constants"] = [f"{name} = {value:g}" for name, value in model.constants.items()]
    facts = [f"{label}: {', '.join(names)}" for label, names in groups.items() if names]
    return "\n  ".join(["Model", *equations(model), *facts])


def model_latex(model: ModelSlots) -> str:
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
