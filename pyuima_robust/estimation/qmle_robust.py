"""``qmleRobust``."""

from dataclasses import replace
from typing import Literal

import numpy as np

from pyuima_robust.estimation.fit import Fit, announce
from pyuima_robust.estimation.robust import DEFAULT_LAM, RobustProblem, checked_lam
from pyuima_robust.estimation.tuning import DEFAULT_GRID, fit_grid
from pyuima_robust.objects.arguments import NamedNumbers, checks_keywords
from pyuima_robust.objects.yuima import Yuima


@checks_keywords
def qmleRobust(
    yuima: Yuima,
    start: NamedNumbers | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    divergence: str = "holder",
    lam: float | Literal["auto"] = DEFAULT_LAM,
) -> Fit:
    """Fit by a divergence that withstands jumps and spikes (Eguchi and Masuda).

    With y = dY/sqrt(h), S = diffusion diffusion', D = det S and
    phi = (2 pi)^(-d/2) exp(-y' S^-1 y / 2), the diffusion's parameters maximise the sum of

    - ``"holder"``: D^(-lam / (2 + 2 lam)) phi^lam / lam, or
    - ``"density-power"``: D^(-lam/2) (phi^lam / lam - (2 pi)^(-d lam/2) / (1 + lam)^(1 + d/2)).

    The drift's parameters follow in a second stage. Jumps are a nuisance and are not fitted.

    Args:
        start, lower, upper: Optional values for any of the parameters.
        fixed: Parameters to hold at given values.
        lam: Larger is more robust and less efficient. ``"auto"`` chooses it from the data.
    """
    automatic = isinstance(lam, str) and lam == "auto"
    value = DEFAULT_LAM if automatic else checked_lam(lam)
    with np.errstate(all="ignore"):
        problem = RobustProblem(yuima, start, fixed, lower, upper, divergence)
        if automatic:
            return announce(replace(fit_grid(problem, DEFAULT_GRID).best, lam_auto=True))
        return announce(problem.fit(value))
