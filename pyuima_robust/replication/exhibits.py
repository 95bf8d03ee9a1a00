"""Choose the data for each kind of figure in the paper, and have it drawn."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyuima_robust.errors import collected_warnings
from pyuima_robust.estimation.qmle_robust import qmleRobust
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES
from pyuima_robust.objects.yuima import Yuima, get_zoo_data
from pyuima_robust.replication.batches import path_generator
from pyuima_robust.replication.designs import PAPER_DIVERGENCES, Setting, generate, label
from pyuima_robust.replication.verdicts import Draws
from pyuima_robust.report import study_plots

# The paper shows each design's histograms at the lambda that it found best there.
_HISTOGRAM_LAM = {"spike": 0.2, "jump-normal": 0.2, "jump-gamma": 0.7}
_CLUSTERED = {"spike": "spike", "jump-normal": "jump"}
_CLUSTER_LAMS = (0.1, 0.2, 0.5, 0.9)


def exhibits(
    settings: Mapping[Setting, list[float]], draws: Draws, seed: int, engine: str
) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file name and its caption."""
    shown: dict[str, Setting] = {}
    for setting in sorted(settings, key=lambda s: (-s.n, s.rate, s.spike_var or 0)):
        shown.setdefault(setting.design, setting)
    paths = {s: generate(s, engine, path_generator(seed, s.name, 0)) for s in shown.values()}
    frames = {setting.name: get_zoo_data(path) for setting, path in paths.items()}
    yield (
        "paths",
        "The first path of one scenario of each design.",
        study_plots.sample_paths(frames),
    )

    for design, setting in shown.items():
        if design in _HISTOGRAM_LAM:
            yield from _against_lambda(setting, settings[setting], draws)
        if design in _CLUSTERED:
            yield from _clusters(setting, paths[setting])


def _against_lambda(
    setting: Setting, lams: list[float], draws: Draws
) -> Iterator[tuple[str, str, Figure]]:
    shown_lam = min(lams, key=lambda lam: abs(lam - _HISTOGRAM_LAM[setting.design]))
    moments, studentised = {}, {}
    for divergence in PAPER_DIVERGENCES:
        for name, truth in setting.truth.items():
            found = {lam: draws.get((setting.name, label(divergence, lam), name)) for lam in lams}
            by_lam = {lam: pair for lam, pair in found.items() if pair is not None}
            key = ESTIMATOR_TITLES[divergence], name
            rows = {lam: (x.mean(), pd.Series(x).std()) for lam, (x, _) in by_lam.items()}
            moments[key] = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd"])
            estimates, errors = by_lam.get(shown_lam, (np.empty(0), np.empty(0)))
            studentised[key] = (estimates - truth) / errors
    yield (
        f"lambda-{setting.design}",
        f"Mean and standard deviation against λ for {setting.name}. The dashed line is the truth.",
        study_plots.moments_against_lambda(moments, setting.truth),
    )
    yield (
        f"histograms-{setting.design}",
        f"Studentised estimates for {setting.name} at λ = {shown_lam:g}, with the normal density.",
        study_plots.histograms(studentised),
    )


def _clusters(setting: Setting, path: Yuima) -> Iterator[tuple[str, str, Figure]]:
    kind, found = _CLUSTERED[setting.design], {}
    for lam in _CLUSTER_LAMS:
        with collected_warnings():
            fit = qmleRobust(path, divergence="density-power", lam=lam, **setting.search)
            found[lam] = fit.outliers(kind, "kmeans")
    yield (
        f"counts-{setting.design}",
        f"Points that K-means flags against K, on the first path of {setting.name}.",
        study_plots.counts_against_k({lam: (one.counts, one.K) for lam, one in found.items()}),
    )
    yield (
        f"flagged-{setting.design}",
        f"The first path of {setting.name}, with the {kind}s that K-means flags.",
        study_plots.flagged_paths(
            get_zoo_data(path), {lam: one.rows for lam, one in found.items()}
        ),
    )
