"""Time the statistics of ticks beside yuima's, on a million ticks a series. Needs R and yuima."""

import subprocess
import time

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import markdown, publish

TICKS = 10**6
WAITS = {
    "Poisson": (lambda rng: rng.exponential(size=TICKS), "rexp(n)"),
    "in bursts": (lambda rng: rng.lognormal(-3, 2.5, TICKS), "rlnorm(n, -3, 2.5)"),
}
# Ours, yuima's, and how often to run yuima's.
CALLS = {
    "`cce`": (pr.cce, "cce(x)", 3),
    "`llag`, 101 lags": (lambda x: pr.llag(x, grid=range(-50, 51)), "llag(x, grid = -50:50)", 3),
    "the same, off `tol`'s multiples": (
        lambda x: pr.llag(x, grid=np.arange(-50, 51) / 1.23),
        "llag(x, grid = -50:50 / 1.23)",
        3,
    ),
    "`mpv`": (lambda x: pr.mpv(x, [1, 1]), "mpv(x, c(1, 1))", 1),
    "`bns_test`": (pr.bns_test, "bns.test(x)", 1),
}


def ours(call, x) -> float:
    started = time.process_time()
    call(x)
    return time.process_time() - started


def theirs(call: str, waits: str, runs: int) -> float:
    script = f"""
        suppressMessages(library(yuima)); set.seed(1); n <- {TICKS}
        x <- setData(lapply(1:2, function(k) zoo(cumsum(rnorm(n)), cumsum({waits} + 1e-5))))
        cat(min(replicate({runs}, sum(system.time({call})[1:2]))))"""
    return float(subprocess.check_output(["Rscript", "-e", script]))


if __name__ == "__main__":
    rng, rows = np.random.default_rng(1), []
    for ticks, (draw, in_r) in WAITS.items():
        x = [pd.Series(rng.normal(size=TICKS).cumsum(), (draw(rng) + 1e-5).cumsum()) for _ in "ab"]
        for name, (call, text, runs) in CALLS.items():
            if runs > 1 or ticks == "Poisson":  # The slow two take no notice of the times.
                seconds = min(ours(call, x) for _ in range(3)), theirs(text, in_r, runs)
                rows.append([name, ticks, *(f"{value:.2g}" for value in seconds)])
    table = pd.DataFrame(rows, columns=["call", "ticks", "here", "yuima"])
    publish("realised.md", "speed", markdown(table))
