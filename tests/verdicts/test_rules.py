"""Each rule of the verdicts, on data that need it."""

from itertools import combinations, pairwise

import numpy as np
import pytest

import pyuima_robust as pr
from comparisons.accuracy.trials import outliers
from pyuima_robust.estimation.request import prepare
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.replication.batches import path_generator
from pyuima_robust.replication.designs import Setting, generate
from pyuima_robust.stages.run import run
from pyuima_robust.verdicts.stretches import Stretches, best_apart
from pyuima_robust.verdicts.yardstick import Yardstick
from tests.examples import BROWNIAN, OU, exact, observed, overwritten, quiet, walk
from tests.likelihood import plain


def left_out(y, **options):
    """The bad values' rows, and the jumps'."""
    fit = quiet(pr.qmleRobust, y, **options)
    return [list(fit.outliers(kind, "fit").rows) for kind in ("spike", "jump")]


def summed(moves, model=None):
    return observed(np.append(0, np.cumsum(moves)), *([model] if model else []))


def normal(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def test_the_choice_among_stretches_is_the_best_of_all():
    rng, yes = np.random.default_rng(0), np.ones(8, bool)
    for _ in range(50):
        first, savings = rng.integers(12, size=8), rng.random(8)
        last = first + rng.integers(4, size=8)
        ordered = np.argsort(first)
        apart = (
            some
            for k in range(9)
            for some in combinations(ordered, k)
            if all(last[a] < first[b] for a, b in pairwise(some))
        )
        chosen = best_apart(Stretches(first, last, yes, yes), savings)
        assert savings[chosen].sum() == pytest.approx(max(savings[list(s)].sum() for s in apart))


def test_clean_paths_seldom_lose_anything():
    lost = [any(left_out(observed(walk(500, seed=seed)))) for seed in range(300)]
    assert sum(lost) <= 6


def test_where_jumps_are_common_two_that_cancel_are_still_jumps():
    rng = np.random.default_rng(0)
    jumps = (rng.random(5000) < 0.05) * rng.choice([-20, 20], 5000)
    assert np.count_nonzero(jumps[1:] * jumps[:-1] < 0) >= 3
    bad, jumped = left_out(summed(normal(5000) + jumps))
    assert len(bad) <= 2 * np.count_nonzero(jumps[1:] * jumps[:-1] < 0)
    assert len(jumped) > 0.9 * np.count_nonzero(jumps)


def test_small_spikes_are_found_where_they_are_common():
    spikes = np.zeros(4001)
    spikes[20::20] = 4.5
    bad, _ = left_out(observed(walk(4000) + spikes))
    assert np.count_nonzero(spikes[bad]) > 190


def test_a_small_spike_needs_only_one_outlying_step():
    moves = normal(1000)
    moves[500:502] = 3.1, -4.9
    assert left_out(summed(moves)) == [[501], []]


def test_spikes_in_a_row_need_not_be_alike():
    series = walk()
    series[[100, 101, 102]] += 30, -80, 200
    series[500::50] += 40
    assert left_out(observed(series)) == [[100, 101, 102, *range(500, 1001, 50)], []]


def test_a_last_value_is_a_jump_only_where_there_are_others_like_it():
    moves = normal(1000)
    moves[-1] = 20
    assert left_out(summed(moves)) == [[1000], []]
    moves[100:1000:200] = 20
    assert left_out(summed(moves)) == [[], [101, 301, 501, 701, 901, 1000]]


def test_the_long_tail_of_a_skewed_step_is_kept():
    paths = exact("CIR", 1000, 1 / 12, count=20)
    assert sum(any(left_out(y, transition="moments")) for y in paths) <= 2


def test_a_turmoil_is_no_string_of_jumps_and_no_run():
    scales = np.exp(np.sin(np.arange(3000) / 150) / 2)
    scales[-60:] *= 5
    moves = normal(3000) * scales
    moves[-60] = -25
    bad, jumps = left_out(summed(moves))
    assert not bad
    assert len(jumps) <= 3


def test_a_calm_spell_between_two_spikes_is_sound():
    moves = normal(1000)
    moves[400:500] /= 100
    series = np.append(0, moves.cumsum())
    series[[400, 500]] += 50
    assert left_out(observed(series))[0] == [400, 500]


def test_a_calm_regime_that_no_event_begins_is_sound():
    moves = normal(1000)
    moves[700] = 3.6
    moves[701:] /= 50
    assert not left_out(summed(moves))[0]


def test_a_long_excursion_that_the_model_describes_badly_is_sound():
    series = exact("OU", 4000, 0.02, a=1, mu=0).data.values[:, 0].copy()
    series[3200:] += 1.2 + np.linspace(0, 30, 801)
    assert not left_out(observed(series, OU, delta=0.02))[0]


def test_the_fall_from_a_high_run_closes_it_though_it_is_an_ordinary_move_up_there():
    y = exact("GBM", 500, 1.0, mu=0.08, s=0.4)
    rows = list(range(200, 205))
    assert left_out(overwritten(y, rows, lambda x: x * 1e6), transition="moments") == [rows, []]


def test_a_value_from_which_the_moments_cannot_be_followed_is_not_trusted():
    y, rows = exact("double well", 1000, 0.1), list(range(50, 1000, 50))
    spiked = overwritten(y, rows, np.linspace(5, 12, len(rows)))
    assert left_out(spiked, transition="moments") == [rows, []]


def test_a_far_start_is_sound_and_a_far_first_value_is_not():
    decay = pr.simulate(OU, 1, 1, 100, {"a": 1, "mu": 0, "s": 1}, delta=0.05, n=400)
    assert left_out(decay) == [[], []]
    y = exact("OU", 100, 0.5, a=1)
    assert left_out(overwritten(y, [0], 1e4), transition="moments") == [[0], []]


def test_noise_on_every_value_makes_no_spikes():
    paths = (observed(walk(2000, seed=k) + 5 * normal(2001, k + 100)) for k in range(100))
    assert sum(bool(left_out(y, observation_noise=True)[0]) for y in paths) <= 1


def test_the_verdicts_do_not_depend_on_lambda():
    y = summed(np.random.default_rng(0).standard_t(5, 3000))
    assert left_out(y, lam=0.05) == left_out(y, lam=1)


def test_a_step_spans_bad_values_only_as_far_as_the_transition_holds():
    def skipped(model, rows, **options):
        series = walk()
        series[rows] = -999
        cleaned = quiet(pr.qmleRobust, observed(series, model, **options)).cleaned().data
        return cleaned.skipped is not None

    with_covariate = pr.setModel("b*X", "s", covariates="X")
    assert not skipped(pr.setModel("m", "s"), slice(100, 200))
    assert not skipped(OU, slice(100, 102))
    assert skipped(OU, slice(100, 103))
    assert skipped(with_covariate, [100], covariates={"X": normal(1001, 1)})


def wandering(n):
    return normal(n) * np.exp(np.sin(np.arange(n) / 150) / 2)


def test_where_the_volatility_wanders_many_spikes_do_not_hide_one_another():
    rng = np.random.default_rng(1)
    spikes = (rng.random(5001) < 0.2) * rng.choice([-1, 1], 5001) * rng.uniform(15, 30, 5001)
    bad, _ = left_out(observed(np.append(0, wandering(5000).cumsum()) + spikes))
    assert np.count_nonzero(spikes[bad]) > 0.97 * np.count_nonzero(spikes)


def test_no_volatility_wanders_a_thousandfold():
    moves = wandering(3000)
    moves[1000:1100] *= 1000
    fit = quiet(pr.qmleRobust, summed(moves), transition="moments")
    assert fit.coef["sigma"] < 2


def test_the_slight_clustering_of_small_spikes_is_no_wandering():
    rng = np.random.default_rng(1)
    series = walk(400_000) + (rng.random(400_001) < 0.15) * rng.normal(0, 2, 400_001)
    steps = Increments.of(BROWNIAN, pr.setData(series))
    assert np.ndim(Yardstick(steps, {"sigma": 1}, (), np.ones(400_000, bool), None).scale) == 0


def test_a_pooled_path_that_is_only_somewhat_wilder_is_sound():
    paths = [walk(500, 1.5 if k == 3 else 1, k) for k in range(40)]
    assert not left_out(pr.setYuima(pr.pool(paths), BROWNIAN))[0]


def test_a_lasting_rise_in_the_volatility_is_no_run():
    moves = normal(5000)
    moves[-25:] *= 6
    moves[-25] = 14
    assert len(left_out(summed(moves))[0]) < 10


def test_the_sound_value_between_two_spikes_is_kept():
    rng = np.random.default_rng(1)
    spikes = (rng.random(20_001) < 0.2) * rng.uniform(7, 9, 20_001)
    bad, _ = left_out(observed(walk(20_000) + spikes))
    between = (spikes[:-2] > 0) & (spikes[1:-1] == 0) & (spikes[2:] > 0)
    assert np.count_nonzero(spikes[bad] == 0) < 0.05 * np.count_nonzero(between)


def test_a_short_run_that_could_be_chance_stays_in_the_papers_objective():
    moves = normal(1000)
    moves[500:504] = 300, 0.02, -0.03, -300
    y = summed(moves)
    fit = pr.qmleRobust(y)
    assert list(fit.outliers("spike", "fit").rows) == [501, 502, 503]
    assert fit.min == pytest.approx(5000 - plain.objective(y, dict(fit.coef), "holder", 0.2, False))


def test_a_remote_spike_does_not_shorten_the_interval_of_a_power():
    y = observed(100 + walk(1000), pr.setModel(0, "s*x^g"))
    clean, spiked = (quiet(pr.qmleRobust, one) for one in (y, overwritten(y, [200, 700], 9999)))
    assert spiked.se["g"] == pytest.approx(clean.se["g"], rel=0.02)


def test_first_values_that_alone_tell_of_their_level_stay_in_the_papers_objective():
    setting = Setting("jump-diffusion", 0.05, None, 5000)
    y = generate(setting, "python", path_generator(1, setting.name, 687))
    fit = quiet(pr.qmleRobust, y, lam=0.5, **setting.search)
    assert fit.min == pytest.approx(
        10_000 - plain.objective(y, dict(fit.coef), "holder", 0.5, False)
    )


def test_a_path_too_short_to_have_a_bulk_starts_from_all_its_ordinary_moves():
    for seed in range(150):
        assert quiet(pr.qmleRobust, observed(normal(6, seed), OU)).nobs == 5


def test_a_step_that_the_transition_cannot_follow_gets_no_allowance():
    """A logistic path opens at a hundred times its level, where Runge and Kutta's steps overflow."""
    assert outliers.judge(101058)["gap"] < 0.1


def test_a_code_at_the_very_start_is_a_run_though_the_move_out_of_it_is_ordinary():
    """Under s*sqrt(1 + x^2) the volatility at -999 would carry the path home in one step."""
    assert outliers.judge(100735)["gap"] < 0.1


def judged_at_once(y):
    return run(*prepare("qmleRobust", {"yuima": y, "divergence": "holder"}), always_judge=True)


@pytest.mark.parametrize("seed", range(20))
def test_verdicts_that_are_put_off_would_not_have_changed_the_estimate(seed):
    rng = np.random.default_rng(seed)
    series, first = 50 + walk(1000, seed=seed), rng.integers(900)
    series[rng.integers(1000, size=seed)] += 30
    stretch = slice(first, first + rng.choice([3, 10, 100]))
    series[stretch] *= rng.choice([0, 0.01, 1, 8, 100])
    fit, judged = quiet(pr.qmleRobust, y := observed(series)), judged_at_once(y)
    assert abs(fit.coef.item() - judged.estimate.point.item()) < 0.3 * fit.se.item()
    assert list(fit.outliers("spike", "fit").rows) == list(np.flatnonzero(judged.verdicts.bad))


def test_only_a_fit_that_needs_its_verdicts_makes_them_at_once():
    spiked = overwritten(observed(walk()), [100, 500], 80)
    assert pr.qmleRobust(spiked)._verdicts is None
    assert "2 bad values and 0 jumps" in str(pr.qmleRobust(spiked))
    assert pr.qmleRobust(overwritten(spiked, slice(200, 230), 80))._verdicts is not None
