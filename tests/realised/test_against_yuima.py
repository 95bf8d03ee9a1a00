"""Seeded random ticks, on a coarse clock so that many stamps are shared or repeated."""

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust import bridge
from pyuima_robust.errors import collected_warnings

pytestmark = pytest.mark.yuima


def ticks(seed):
    rng = np.random.default_rng(seed)
    common, found = rng.normal(size=400).cumsum(), {}
    for k, name in enumerate("abc"):
        slots = np.sort(rng.choice(np.arange(20 * k, 300), rng.integers(10, 150), seed % 3 == 0))
        index = slots / 100 if seed % 2 else pd.to_datetime(slots + 1.6e9, unit="s")
        found[name] = pd.Series(common[slots + 3 * k] + rng.normal(size=len(slots)), index)
    return found


def same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_four_tools(seed):
    x, psd, step = ticks(seed), seed % 4 < 2, 0.01 if seed % 2 else 1
    grids = [
        {"grid": np.arange(-8, 9) * step},
        {"grid": [np.arange(-3, k) * step for k in (4, 7, 9)]},
        {"from_": -5 * step, "to": 9.5 * step, "division": 12},
    ]
    with collected_warnings():
        ours, theirs = pr.cce(x, psd=psd), bridge.call("cce", x, psd=psd)
        same(ours.covmat, theirs["covmat"])
        same(ours.cormat, theirs["cormat"])
        for grid in grids:
            ours = pr.llag(x, psd=psd, **grid)
            in_r = {
                name.rstrip("_"): tuple(v) if type(v) is list else v for name, v in grid.items()
            }
            theirs = bridge.call("llag", x, psd=psd, ccor=True, **in_r)
            for name in ("lagcce", "covmat", "cormat", "LLR"):
                same(getattr(ours, name), theirs[name])
            for mine, other in zip(ours.ccor.values(), theirs["ccor"].values(), strict=True):
                same(mine, other)
                same(mine.index, other.index)
        for r in (2, [1, 1], ([0.5, 1.5], [3], [2 / 3] * 3)):
            same(pr.mpv(x, r, psd), bridge.call("mpv", x, r=r, normalize=psd))
        for form in ("standard", "log", "ratio"):
            ours = pr.bns_test(x, type=form, adj=psd)
            theirs = bridge.call("bns.test", x, type=form, adj=psd)
            same(ours.statistic, [test["statistic"].item() for test in theirs])
            same(ours.pvalue, np.ravel([test["p.value"] for test in theirs]))


@pytest.mark.parametrize("dated", [False, True])
def test_times_are_rounded_after_they_are_shifted(dated):
    rng, x = np.random.default_rng(0), []
    for count in (150, 120):
        times = np.sort(rng.uniform(0, 500, count))
        index = pd.to_datetime(times, unit="s") if dated else times
        x.append(pd.Series(rng.normal(size=count).cumsum(), index))
    options = {"grid": np.append(rng.uniform(-9, 9, 40), [-3, 0, 3]), "tol": 1, "ccor": True}
    with collected_warnings():
        ours, theirs = pr.llag(x, **options).ccor, bridge.call("llag", x, **options)["ccor"]
    same(*ours.values(), *theirs.values())
