import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.likelihood.contrasts import DensityPower
from pyuima_robust.replication import designs, paper, verdicts
from pyuima_robust.replication.replicate import replicate
from tests.examples import ROOT

ONE_OF_EACH_DESIGN = [
    "clean-n1000",
    "spike-0.05-var3-n1000",
    "jump-normal-0.05-n1000",
    "jump-gamma-0.01-n5000",
    "jump-diffusion-0.01-n1000",
]


@pytest.fixture(scope="module")
def reduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("replication")
    return out, replicate(out, scenarios=ONE_OF_EACH_DESIGN, reps=100, jobs=1, progress=False)


def test_the_paper_has_1132_figures_from_22_scenarios():
    figures = paper.published()
    assert (len(figures), len(paper.settings(figures))) == (1132, 22)
    assert sum(1 + 2 * len(lams) for lams in paper.settings(figures).values()) == 196


def test_a_reduced_replication_matches_and_writes_everything(reduced):
    out, summary = reduced
    assert (summary["mismatch"], summary["failed_fits"], summary["scenarios"]) == (0, 0, 5)
    assert summary["rms_z_of_matches"] < 1.5
    table = pd.read_csv(out / "comparison.csv")
    assert (
        " ".join(table.columns)
        == "table design rate spike_var n estimator lam parameter statistic published ours z verdict"
    )
    assert len(table) == summary["figures"] == 298
    assert {path.suffix for path in out.glob("tables/table10.*")} == {".csv", ".md", ".tex"}
    kinds = {path.stem.split("-")[0] for path in out.glob("figures/*.png")}
    assert kinds == {"paths", "lambda", "histograms", "counts", "flagged"}
    page = (out / "report.html").read_text()
    assert (
        page.count("<img") == page.count('src="data:image/png') == len(list(out.glob("figures/*")))
    )


def judged(name, reps, change=lambda scenario: scenario):
    figures = paper.published(scenarios=[name])
    ((setting, lams),) = paper.settings(figures).items()
    result = pr.monte_carlo(
        change(designs.scenario(setting, lams, "python")), reps, jobs=1, progress=False
    )
    return verdicts.judge(figures, verdicts.draws_of(result))


def test_an_estimator_without_its_correction_term_fails(monkeypatch):
    monkeypatch.setattr(DensityPower, "offset", 0.01)
    monkeypatch.setenv("PYUIMA_BACKEND", "numpy")  # A loop compiled earlier holds the right term.
    table = judged("spike-0.05-var3-n1000", 40).query("statistic == 'mean'")
    assert set(table.query("verdict == 'mismatch'")["estimator"]) == {"density-power"}


def test_an_estimator_that_is_not_robust_fails():
    def gaussian_throughout(scenario):
        swapped = {
            key: lambda y, key=key: [pr.qmle(y)] * len(key)
            for key in scenario.estimators
            if key != "gaussian"
        }
        return replace(scenario, estimators={**scenario.estimators, **swapped})

    table = judged("jump-normal-0.05-n1000", 25, gaussian_throughout)
    assert (
        table.query("estimator != 'gaussian' and parameter != 'theta3'")["verdict"] == "mismatch"
    ).all()


def test_a_miss_is_an_erratum_only_if_the_papers_way_matches():
    figure = (
        paper.published([1])
        .query("estimator == 'density-power' and spike_var == 1 and n == 1000")[:1]
        .reset_index()
    )
    row = figure.iloc[0]
    noise = row["published_sd"] * np.tile([-1, 1], 500)

    def verdict(own, holder):
        shifts = {"density-power 0.1": own, "holder 0.1": holder}
        draws = {
            (row["scenario"], k, "theta1"): (row["published"] + s + noise, noise)
            for k, s in shifts.items()
        }
        return verdicts.judge(figure, draws)["verdict"][0]

    # 4.5 standard errors of the difference are 0.01455.
    assert [verdict(0.014, 1), verdict(0.015, 0), verdict(0.015, 0.015)] == [
        "match",
        "erratum",
        "mismatch",
    ]


def test_the_printed_variance_gives_the_papers_low_coverage():
    from scipy.stats import norm

    coverage = (
        2 * norm.cdf(1.96 * np.sqrt(verdicts.printed_variance_ratio("density-power", 0.2))) - 1
    )
    assert coverage == pytest.approx(0.92, abs=0.005)


@pytest.mark.parametrize("folder", ["replication", "replication-yuima"])
def test_the_kept_runs_have_no_mismatch(folder):
    kept = ROOT / "comparisons/parity" / folder
    summary = json.loads((kept / "summary.json").read_text())
    counts = pd.read_csv(kept / "comparison.csv")["verdict"].value_counts()
    assert counts["match"] + counts.get("erratum", 0) == summary["figures"]


@pytest.mark.yuima
def test_the_yuima_engine(tmp_path):
    summary = replicate(
        tmp_path,
        scenarios=["jump-diffusion-0.01-n1000"],
        reps=50,
        engine="yuima",
        jobs=2,
        progress=False,
    )
    assert (summary["engine"], summary["mismatch"], summary["fits"]) == ("yuima", 0, 350)
