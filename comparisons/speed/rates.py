"""Monthly series of three short-rate models, made with NumPy alone so that any package can fit them."""

import numpy as np

STEP = 1 / 12
# The power of x in each one's diffusion.
POWERS = {"OU": 0.0, "CIR": 0.5, "CKLS": 0.7}


def monthly(name: str, n: int = 5000, substeps: int = 20) -> np.ndarray:
    """dx = 2 (1 - x) dt + 0.5 x^g dW."""
    path, step, power = [1.0], STEP / substeps, POWERS[name]
    for noise in np.random.default_rng(0).normal(0, step**0.5, n * substeps).tolist():
        path.append(path[-1] + 2 * (1 - path[-1]) * step + 0.5 * abs(path[-1]) ** power * noise)
    return np.array(path[::substeps])
