import shutil
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pyuima_robust as pr
from pyuima_robust.replication import runner
from tests.examples import BROWNIAN, DATA, ROOT
from tests.replication.studies import scenario, spiked


def run(scenarios=None, reps=60, **options):
    return pr.monte_carlo(scenarios or scenario(), reps, progress=False, **{"jobs": 1, **options})


def test_the_summary_is_that_of_the_estimates():
    result = run(reps=200)
    rows = result.estimates.query("estimator == 'robust'")
    errors = rows["estimate"].to_numpy() - 2
    row = result.summary().loc["spiked", "robust", "sigma"]
    expected = [
        errors.mean(),
        errors.std(ddof=1),
        np.sqrt(np.mean(errors**2)),
        np.mean(abs(errors) <= 1.959964 * rows["se"]),
    ]
    assert list(row[["bias", "sd", "rmse", "coverage"]]) == pytest.approx(expected)
    assert (
        row["coverage"]
        > 0.9
        > 0.2
        > result.summary().loc["spiked", "gaussian", "sigma"]["coverage"]
    )


def test_results_depend_on_the_seed_alone():
    alone = run().estimates
    assert_frame_equal(run(jobs=2).estimates, alone, check_exact=True)
    together = run([scenario("other"), scenario()], 70).estimates.query(
        "scenario == 'spiked' and path < 60"
    )
    assert list(together["estimate"]) == list(alone["estimate"])
    assert not set(run(seed=2).estimates["estimate"]) & set(alone["estimate"])


def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        result = run(jobs=None, scheduler=cluster.scheduler_address)
    assert_frame_equal(result.estimates, run().estimates, check_exact=True)


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    program = (
        "import pyuima_robust as pr; from tests.replication.studies import scenario;"
        f"pr.monte_carlo(scenario(), 500, jobs=1, progress=False, checkpoints={str(tmp_path)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT) as process:
        while len(list(tmp_path.glob("*-*.json"))) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*-*.json")}
    assert 2 <= len(finished) < 20
    assert_frame_equal(
        run(reps=500, checkpoints=tmp_path).estimates, run(reps=500).estimates, check_exact=True
    )
    assert finished == {path: path.stat().st_mtime_ns for path in finished}


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"reps": 31},
        {"scenarios": scenario(prob=0.020001)},
        {"scenarios": scenario(lam=0.3)},
    ],
)
def test_a_folder_from_other_settings_is_refused(change, tmp_path):
    run(reps=30, checkpoints=tmp_path)
    with pytest.raises(pr.YuimaError, match="other settings"):
        run(**{"reps": 30, "checkpoints": tmp_path, **change})


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(pr.YuimaError, match="not checkpoints"):
        run(checkpoints=tmp_path)


def test_version_1_checkpoints_still_resume(tmp_path):
    """Never regenerate this folder: it stands for what users have stored. It lacks one batch."""
    folder = shutil.copytree(DATA / "checkpoints-v1", tmp_path / "run")
    # Stored fits keep the status that they had, though today's would warn of more.
    resumed, fresh = (run(reps=30, checkpoints=place).estimates for place in (folder, None))
    assert_frame_equal(resumed.drop(columns="status"), fresh.drop(columns="status"), rtol=1e-5)


def test_failed_fits_are_counted_and_kept():
    def picky(y):
        return pr.qmle(y, fixed={"sigma": 1} if y.data.values[-1, 0] > 0 else None)

    with pytest.warns(pr.YuimaWarning, match="fit.s. failed"):
        result = run(pr.Scenario("picky", spiked, {"picky": picky}), 40)
    row = result.summary().iloc[0]
    assert 0 < row["failed"] == len(result.failures) == 40 - row["fits"] < 40
    assert list(result.estimates["path"]) == list(range(40))
    assert result.failures["message"].str.contains("no free parameter").all()


def test_memory_does_not_grow_with_the_paths():
    long = pr.Scenario(
        "long", lambda rng: pr.simulate(BROWNIAN, 1, rng, 0, {"sigma": 1}, n=50_000), {"g": pr.qmle}
    )

    def peak(reps):
        tracemalloc.start()
        run(long, reps)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(100) < 1.2 * peak(10)


def test_a_slight_change_in_a_closure_is_refused(tmp_path):
    def study(prob):
        return pr.Scenario("closure", lambda rng: spiked(rng, prob), {"gaussian": pr.qmle})

    run(study(0.02), 30, checkpoints=tmp_path)
    with pytest.raises(pr.YuimaError, match="other settings"):
        run(study(0.020001), 30, checkpoints=tmp_path)


def test_a_total_that_the_study_keeps_is_no_setting(tmp_path):
    spent = 0.0

    def generate(rng):
        nonlocal spent
        spent += 0.5
        return spiked(rng)

    study = pr.Scenario("timed", generate, {"gaussian": pr.qmle})
    first, again = (run(study, 5, checkpoints=tmp_path).estimates for _ in range(2))
    assert_frame_equal(first, again)


def test_a_damaged_batch_is_named(tmp_path):
    run(reps=5, checkpoints=tmp_path)
    next(tmp_path.glob("*-*.json")).write_text('{"format": "pyuima-batch", "version": 1}')
    with pytest.raises(pr.YuimaError, match="does not hold.*Delete it"):
        run(reps=5, checkpoints=tmp_path)


def test_a_truth_under_other_names_is_warned_of():
    with pytest.warns(pr.YuimaWarning, match="names 's' but its fits have 'sigma'"):
        run(pr.Scenario("misnamed", spiked, {"gaussian": pr.qmle}, {"s": 2}), 2)


def test_a_cluster_with_no_worker_or_that_is_lost_gives_our_error(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 0.3)
    place = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
        "protocol": "tcp",
    }
    with distributed.LocalCluster(n_workers=0, **place) as cluster:
        with pytest.raises(pr.YuimaError, match="no worker"):
            run(jobs=None, scheduler=cluster.scheduler_address)
        cluster.scale(1)
        cluster.wait_for_workers(1)
        threading.Timer(1, cluster.close).start()
        with pytest.raises(pr.YuimaError, match="was lost"):
            run(reps=50_000, jobs=None, scheduler=cluster.scheduler_address)
