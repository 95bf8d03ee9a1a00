"""Every test of the model, for ``Fit.diagnostics``."""

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import Check as Check  # Released pickles name it here.
from pyuima_robust.residuals.checks import usual_distance


@quietly
def diagnose(increments: Increments, residuals: Floats) -> dict[str, Check]:
    """Every test that applies, on the ``residuals`` of a fit that outliers have not moved."""
    distances, dimension = np.square(residuals).sum(axis=1), residuals.shape[1]
    # A step that max_gap left out parts its neighbours, as an outlier does.
    moves = increments.placed(residuals.T)
    counted = increments.placed((distances < usual_distance(dimension))[None] * 1.0)[0] > 0
    moves[:, ~counted] = 1
    found = {
        "tails": checks.tails(distances, dimension),
        "clustering": checks.clustering(distances, dimension),
        "autocorrelation": checks.autocorrelation(moves, counted),
    }
    if np.ndim(increments.steps):
        length = checks.step_length(distances, increments.steps)
        found |= {} if np.isnan(length.pvalue) else {"step length": length}
    return found
