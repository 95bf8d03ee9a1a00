"""A model as text and as LaTeX."""

from pyuima_robust.formula.latex import name_to_latex, to_latex
from pyuima_robust.formula.parser import PRODUCT
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, ZERO, Node, names_in, number
from pyuima_robust.objects.slots import ModelSlots, parsed, written_law


def _terms(model: ModelSlots, row: int) -> list[tuple[Node, str]]:
    """The non-zero terms of one equation, each with the process it is integrated against."""
    several = model.noise_number > 1
    letter = "W" if model.hurst == 0.5 else "B"
    noises = [f"{letter}{k + 1}" if several else letter for k in range(model.noise_number)]
    terms = [(model.drift[row], model.time_variable)]
    terms += zip(model.diffusion[row], noises, strict=True)
    terms += [(model.jump_coeff[row], "J")] if model.measure else []
    trees = [(parsed(model, text), driver) for text, driver in terms]
    if model.measure and model.jump_variable in names_in([trees[-1][0]]):
        trees[-1] = trees[-1][0], "N"  # The coefficient is the whole jump, and N counts them.
    return [term for term in trees if term[0] is not ZERO] or trees[:1]


def _jump_letter(model: ModelSlots) -> str:
    drivers = {driver for row in range(model.equation_number) for _, driver in _terms(model, row)}
    return "N" if "N" in drivers else "J"


def equations(model: ModelSlots) -> list[str]:
    def term(tree: Node, driver: str) -> str:
        factor = "" if tree is ONE else to_r_text(tree, at_least=PRODUCT) + " "
        return f"{factor}d{driver}"

    lines = [
        f"d{state} = " + " + ".join(term(*part) for part in _terms(model, row))
        for row, state in enumerate(model.state_variable)
    ]
    if model.hurst != 0.5:
        lines.append(f"B: fractional Brownian motion with hurst {model.hurst or 'unknown'}")
    if model.measure_type == "code":
        lines.append(f"{_jump_letter(model)}: Lévy process with {model.measure['df']} at time 1")
    elif model.measure:
        intensity, law = model.measure["intensity"], model.measure["df"]
        lines.append(
            f"{_jump_letter(model)}: compound Poisson with intensity {intensity} and sizes {law}"
        )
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
            rf"d{state} &= {right}, \quad {state}(0) = {to_latex(parsed(model, model.xinit[row]))}"
        )
    if model.hurst != 0.5:
        index = "H" if model.hurst is None else f"{model.hurst:g}"
        lines.append(rf"B &\sim \operatorname{{fBm}}\left({index}\right)")
    if model.measure:
        law = written_law(model)
        sizes = rf"\operatorname{{{law.name[1:]}}}\left({', '.join(map(to_latex, law.arguments.values()))}\right)"
        if model.measure_type == "code":
            lines.append(rf"{_jump_letter(model)}(1) &\sim {sizes}")
        else:
            intensity = to_latex(parsed(model, model.measure["intensity"]))
            lines.append(
                rf"{_jump_letter(model)} &\sim \operatorname{{CP}}\left({intensity}, {sizes}\right)"
            )
    for name, value in model.constants.items():
        lines.append(f"{name_to_latex(name)} &= {to_latex(number(value))}")
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"
