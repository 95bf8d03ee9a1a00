"""The same work in other packages. Each draws its normals within the call, as ``simulate`` does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from comparisons.speed import rates

Action = Callable[[], object]


def with_numba(paths: int, n: int) -> Action:
    import numba

    @numba.njit
    def euler(normals: Any) -> Any:
        out, h = np.zeros((paths, n + 1)), 1 / n
        for path in range(paths):
            x = 0.0
            for k in range(n):
                x += -x * h + (2 + 3 * x * x) / (1 + x * x) * (normals[path, k] * h**0.5)
                out[path, k + 1] = x
        return out

    rng = np.random.default_rng(0)
    return lambda: euler(rng.standard_normal((paths, n)))


def _jax() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def with_jax(paths: int, n: int) -> Action:
    jax = _jax()

    def step(x: Any, noise: Any) -> tuple[Any, Any]:
        x = x - x / n + (2 + 3 * x * x) / (1 + x * x) * noise
        return x, x

    @jax.jit
    def euler(key: Any) -> Any:
        return jax.lax.scan(
            step, jax.numpy.zeros(paths), jax.random.normal(key, (n, paths)) / n**0.5
        )[1]

    return lambda: euler(jax.random.key(0)).block_until_ready()


def with_diffrax(paths: int, n: int) -> Action:
    jax = _jax()
    import diffrax

    def solve(key: Any) -> Any:
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: -x),
            diffrax.ControlTerm(
                lambda t, x, _: (2 + 3 * x * x) / (1 + x * x), diffrax.UnsafeBrownianPath((), key)
            ),
        )
        options = {
            "saveat": diffrax.SaveAt(steps=True),
            "max_steps": n + 1,
            "adjoint": diffrax.ForwardMode(),
        }
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0, 1, 1 / n, 0.0, **options).ys

    keys = jax.random.split(jax.random.key(0), paths)
    euler, keys = (jax.jit(solve), keys[0]) if paths == 1 else (jax.jit(jax.vmap(solve)), keys)
    return lambda: euler(keys).block_until_ready()


def with_pymle(n: int = 5000, step: float = 0.01) -> Action:
    """The OU problem, by the Euler density. It gives no standard errors."""
    from pymle.core.TransitionDensity import EulerDensity
    from pymle.fit.AnalyticalMLE import AnalyticalMLE
    from pymle.models import OrnsteinUhlenbeck

    path = [0.0]
    for noise in np.random.default_rng(0).normal(0, step**0.5, n):
        path.append(path[-1] + 2 * (1 - path[-1]) * step + 0.5 * noise)
    estimator = AnalyticalMLE(
        np.array(path), [(0.01, 10)] * 3, step, EulerDensity(OrnsteinUhlenbeck())
    )
    return lambda: estimator.estimate_params(np.full(3, 1.5))


def with_shoji_ozaki(name: str) -> Action:
    """It gives no standard errors."""
    from pymle import models
    from pymle.core.TransitionDensity import ShojiOzakiDensity
    from pymle.fit.AnalyticalMLE import AnalyticalMLE

    if name == "CKLS":
        model, start = models.CKLS(), [1.5, -1.5, 1.0, 0.5]
        bounds = [(0.01, 10), (-10, -0.01), (0.01, 10), (0.01, 2)]
    else:
        model = models.CIR() if name == "CIR" else models.OrnsteinUhlenbeck()
        start, bounds = [1.5, 1.5, 1.0], [(0.01, 10)] * 3
    estimator = AnalyticalMLE(rates.monthly(name), bounds, rates.STEP, ShojiOzakiDensity(model))
    return lambda: estimator.estimate_params(np.array(start))
