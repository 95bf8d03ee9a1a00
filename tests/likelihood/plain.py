"""The objectives and the covariance, written straight from their definitions."""

import numpy as np

from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.parser import parse


def moments(y, values):
    """Scaled increments, scaled drifts and variance matrices, at the left end of each step."""
    model, path, times = y.model, y.data.values, y.sampling.grid
    known = {
        **values,
        "pi": np.pi,
        "t": times[:-1],
        **dict(zip(model.state_variable, path[:-1].T, strict=True)),
    }

    def column(text):
        return np.broadcast_to(evaluate([parse(text)], known)[0], len(times) - 1)

    sigma = np.array([[column(text) for text in row] for row in model.diffusion]).transpose(2, 0, 1)
    root = np.sqrt(np.diff(times))[:, None]
    drift = np.array([column(text) for text in model.drift]).T
    return np.diff(path, axis=0) / root, drift * root, sigma @ sigma.transpose(0, 2, 1)


def K(lam, d):
    return (2 * np.pi) ** (-d * lam / 2) / (1 + lam) ** (1 + d / 2)


def exponent(estimator, lam):
    return lam / 2 if estimator == "density-power" else lam / (2 * (1 + lam))


def terms(residuals, S, estimator, lam):
    d, D = residuals.shape[1], np.linalg.det(S)
    Q = np.einsum("...i,...ij,...j->...", residuals, np.linalg.inv(S), residuals)
    if estimator == "gaussian":
        return -(np.log(D) + Q) / 2
    phi = (2 * np.pi) ** (-d / 2) * np.exp(-Q / 2)
    return D ** -exponent(estimator, lam) * (
        phi**lam / lam - K(lam, d) * (estimator == "density-power")
    )


def objective(y, values, estimator, lam=None, with_drift=True):
    scaled, drift, S = moments(y, values)
    return terms(scaled - drift * with_drift, S, estimator, lam).sum()


def jacobian(function, point, step=1e-5):
    shifts = np.eye(len(point)) * step
    return np.array([(function(point + s) - function(point - s)) / (2 * step) for s in shifts])
