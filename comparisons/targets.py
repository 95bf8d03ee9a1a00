"""The speed targets. Each is CPU time on one thread, which a busy machine disturbs the least."""

from collections.abc import Iterator, Mapping
from functools import partial

from comparisons.timing import Timing, best, duration, in_new_process

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
NUMPY, COMPILED = ({"PYUIMA_BACKEND": backend} for backend in ("numpy", "compiled"))
PAPER = "the paper's model"
# Sizes at which compiling has only just been repaid, which is where it costs the most.
FIRST_CALLS = {
    "`qmle`, OU, n = 1e6": "fitting('qmle', 'OU', 10**6)",
    f"`qmle`, {PAPER}, n = 7e5": f"fitting('qmle', {PAPER!r}, 700_000)",
    "`qmleRobust`, 2 states, n = 4e5": "fitting('qmleRobust', '2 states and 3 noises', 400_000)",
    "3000 paths of 5000 steps": "stepping(3000, 5000)",
    "a dense drift of 25 states, 20,000 steps": "dense(25, 20_000)",
}
Row = dict[str, str]


def timed(maker: str, environment: Mapping[str, str], once: bool = False) -> Timing:
    return in_new_process(
        "workloads", maker, environment={**ONE_THREAD, **environment}, cpu=True, once=once
    )


def row(work: str, now: str, released: str, other: str, target: str, met: bool) -> Row:
    verdict = "met" if met else "**missed**"
    return {
        "work": work,
        "now": now,
        "0.2.0": released,
        "beside": other,
        "target": target,
        "": verdict,
    }


def against_release(
    work: str, maker: str, released: Mapping[str, str], factor: int, once: bool = False
) -> Row:
    sides = {"now": partial(timed, maker, {}, once), "then": partial(timed, maker, released, once)}
    now, then = (timing.usual for timing in best(sides, rounds=1 if once else 2).values())
    before = f"{duration(then)} ({then / now:.{2 if then < 2 * now else 0}f}×)"
    target = "no slower" if factor == 1 else f"{factor} times faster"
    return row(work, duration(now), before, "", target, then >= factor * now)


def of_compiling(released: Mapping[str, str]) -> Iterator[Row]:
    study = partial(timed, "drawn_numbers(200)", once=True)
    found = best({"now": partial(study, {}), "NumPy": partial(study, NUMPY)}, rounds=2)
    now, plain, then = found["now"].first, found["NumPy"].first, study(released).first
    work = "a study of 200 paths that draws a number in its formula for each"
    beside = f"NumPy alone: {duration(plain)}"
    yield row(work, duration(now), duration(then), beside, "no slower than NumPy", now <= plain)

    now, then = (timed("many_models(600)", COMPILED | side, True).peak for side in ({}, released))
    work = "600 models of different shapes, all compiled"
    yield row(work, f"{now:.0f} MB", f"{then:.0f} MB", "", "under 300 MB", now < 300)

    def first_calls(maker: str) -> tuple[float, float]:
        return timed(maker, {}, True).first, timed(maker, NUMPY, True).first

    near = {name: first_calls(maker) for name, maker in FIRST_CALLS.items()}
    worst = max(near, key=lambda name: near[name][0] / near[name][1])
    dense = "dense(100, 1000, paths=16)"
    for work, maker, (now, plain) in [
        (f"the worst of {len(near)} first calls: {worst}", FIRST_CALLS[worst], near[worst]),
        (
            "a first call: a dense drift of 100 states, 16 paths of 1000 steps",
            dense,
            first_calls(dense),
        ),
    ]:
        then, beside = timed(maker, released, True).first, f"NumPy alone: {duration(plain)}"
        yield row(work, duration(now), duration(then), beside, "under twice NumPy", now < 2 * plain)


def of_many_states(released: Mapping[str, str]) -> Iterator[Row]:
    for form, maker in {
        "20 states, a constant diagonal": "many_states('qmleRobust', 20, 1)",
        "16 states in blocks of 4 that move with them": "many_states('qmleRobust', 16, 4, True)",
    }.items():
        yield against_release(f"a first `qmleRobust`, {form}", maker, released, 10, once=True)
    for estimator in ("qmle", "qmleRobust"):
        now = timed(f"many_states({estimator!r}, 30, 30)", {}, True).first
        work = f"a first `{estimator}`, a full covariance of 30 states"
        yield row(work, duration(now), "refused", "", "seconds", now < 10)


def of_small_fits(released: Mapping[str, str]) -> Iterator[Row]:
    yield against_release(
        "`fit_windows`, 500 of 250 rows, rolling by one", "windows(500, 250, 1)", released, 2
    )
    for estimator in ("qmle", "qmleRobust"):
        maker = f"fitting({estimator!r}, {PAPER!r})"
        yield against_release(f"`{estimator}`, {PAPER}", maker, released, 1)
    work = "`pyuima replicate --reps 50 --jobs 1`"
    yield against_release(work, "replicating(50)", released, 1, once=True)


def of_moments(peers: str) -> Iterator[Row]:
    for name in ("OU", "CIR", "CKLS"):
        now = timed(f"by_moments({name!r})", {}).usual
        theirs = in_new_process(
            "peers", f"with_shoji_ozaki({name!r})", peers, ONE_THREAD, cpu=True
        ).usual
        beside = f"pymle-diffusion's Shoji-Ozaki: {duration(theirs)} ({theirs / now:.0f}×)"
        work = f'`qmle`, `transition="moments"`, {name}'
        yield row(work, duration(now), "", beside, "50 times faster", theirs >= 50 * now)
