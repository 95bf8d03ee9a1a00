"""Our answers beside yuima's recorded ones. The tests judge these gaps, and docs/parity.md shows them."""

import json
from typing import Any

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import ROOT, markdown, publish
from pyuima_robust.errors import collected_warnings

CASES: dict[str, Any] = json.loads((ROOT / "comparisons/parity/cases.json").read_text())
RECORDED: dict[str, Any] = json.loads((ROOT / "comparisons/parity/yuima_fits.json").read_text())


def simulation_arguments(name: str) -> dict[str, Any]:
    case = CASES[name]
    sampling = pr.setSampling(**case["sampling"])
    arguments = {"sampling": sampling, "xinit": case["xinit"], "true_parameter": case["truth"]}
    if (jumps := RECORDED["cases"][name].get("jumps")) is None:
        return {**arguments, "seed": case["seed"]}
    wiener = pr.simulate(pr.setModel(diffusion=1), sampling=sampling, seed=case["seed"])
    sizes = np.zeros(sampling.n)
    sizes[np.array(jumps["steps"]) - 1] = jumps["sizes"]
    return {**arguments, "increment_W": np.diff(wiener.data.values.T), "increment_L": sizes}


def our_path(name: str) -> pr.Yuima:
    return pr.simulate(pr.setModel(**CASES[name]["model"]), **simulation_arguments(name))


def our_fit(name: str) -> pr.Fit:
    with collected_warnings():
        return pr.qmle(our_path(name), **CASES[name]["fit"])


def gaps(name: str) -> dict[str, float]:
    """The path's gap is absolute, the estimates' in standard errors, and the others relative."""
    theirs, path, fit = RECORDED["cases"][name], our_path(name), our_fit(name)
    names = path.model.parameter
    truth = {key: CASES[name]["truth"][key] for key in names.diffusion + names.drift}
    return {
        "path": np.abs(path.data.values[theirs["rows"]] - theirs["path"]).max(),
        "quasilogl": abs(pr.quasilogl(path, truth) / theirs["quasilogl"] - 1),
        "coef": ((fit.coef - pd.Series(theirs["coef"])) / fit.se).abs().max(skipna=False),
        "se": (fit.se / pd.Series(theirs["se"]) - 1).abs().max(skipna=False),
        "min": abs(fit.min / theirs["min"] - 1),
    }


def table() -> str:
    rows = [
        {"case": f"{name} *" if "yuima_fault" in case else name}
        | {k: f"{v:.0e}" if v else "0" for k, v in gaps(name).items()}
        for name, case in CASES.items()
    ]
    faults = [
        f"- \\* {name}: in yuima, {c['yuima_fault']}."
        for name, c in CASES.items()
        if "yuima_fault" in c
    ]
    versions = (
        f"{len(CASES)} cases, recorded from yuima {RECORDED['yuima']} under R {RECORDED['R']}."
    )
    return "\n\n".join([versions, markdown(pd.DataFrame(rows)), "\n".join(faults)])


if __name__ == "__main__":
    publish("parity.md", "parity", table())
