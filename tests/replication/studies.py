"""A small study, importable by worker processes."""

from functools import partial

import pyuima_robust as pr
from tests.examples import BROWNIAN


def spiked(rng, prob=0.02):
    return pr.add_spikes(
        pr.simulate(BROWNIAN, n=200, true_parameter={"sigma": 2}, seed=rng), prob, 3, rng
    )


def scenario(name="spiked", prob=0.02, lam=0.2):
    estimators = {"gaussian": pr.qmle, "robust": lambda y: pr.qmleRobust(y, lam=lam)}
    return pr.Scenario(name, partial(spiked, prob=prob), estimators, {"sigma": 2})
