"""Time this package beside real yuima and its peers, and publish the tables."""

import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from importlib.metadata import version

import click
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import machine, markdown, publish
from comparisons.speed.timing import Timing, best, duration, in_new_process
from comparisons.speed.workloads import FIRST_FITS, PROBLEMS, STEPPED
from pyuima_robust.bridge.diagnosis import diagnose

ROUNDS, PAPER = 3, "the paper's model"
FAST, NUMPY = "with `fast`", "NumPy alone"
BACK_ENDS = {FAST: {}, NUMPY: {"PYUIMA_BACKEND": "numpy"}}
WORK = {
    **{f"`qmle`, {name}": f"fitting('qmle', {name!r})" for name in PROBLEMS},
    **{f"`qmleRobust`, {name}": f"fitting('qmleRobust', {name!r})" for name in (PAPER, "OU")},
    **{
        f"`{estimator}`, n = 1e{power}": f"fitting({estimator!r}, {PAPER!r}, 10**{power})"
        for power in (6, 7)
        for estimator in ("qmle", "qmleRobust")
    },
    "one path of 5000 steps": "stepping(1, 5000)",
    "one path of 1e6 steps": "stepping(1, 10**6)",
    "1000 paths of 5000 steps": "stepping(1000, 5000)",
    "500 windows of 390": "windows(500, 390, 390)",
}
FIRST_CALLS = {
    **{title: maker for title, maker in WORK.items() if "qmleRobust" in title},
    "`qmleRobust`, 20 uncorrelated states": "many_states('qmleRobust', 20, 1)",
    "`qmleRobust`, 16 states in blocks of 4": "many_states('qmleRobust', 16, 4, True)",
    "`qmleRobust`, 30 correlated states": "many_states('qmleRobust', 30, 30)",
}
PEERS = {"numba": "with_numba", "JAX `scan`": "with_jax", "diffrax": "with_diffrax"}


def in_yuima(title: str) -> Callable[[], float] | None:
    """yuima's own call alone, timed within R."""
    if problem := PROBLEMS.get(title.removeprefix("`qmle`, ")):

        def fit() -> float:
            comparison = pr.compare(*problem.paths(1, 5000), **problem.search)
            if not comparison.agree:
                raise SystemExit(f"{title}\n{comparison}")
            return comparison.seconds[1]

        return fit
    if title == "one path of 5000 steps":
        arguments = [
            pr.bridge.to_r(one) for one in (pr.setModel(**STEPPED), pr.setSampling(n=5000))
        ]
        from rpy2 import robjects

        timed = robjects.r(
            'function(m, s) system.time(yuima::simulate(m, sampling = s))[["elapsed"]]'
        )
        return lambda: statistics.median(timed(*arguments)[0] for _ in range(5))
    return None


def ours(maker: str, once: bool = False) -> dict[str, Callable[[], Timing]]:
    return {
        name: partial(in_new_process, "workloads", maker, environment=environment, once=once)
        for name, environment in BACK_ENDS.items()
    }


def speed_row(title: str, usual: Mapping[str, float]) -> dict[str, str]:
    row = {"work": title, FAST: duration(usual[FAST])}
    for name in list(usual)[1:]:
        ratio = usual[name] / usual[FAST]
        row[name] = f"{duration(usual[name])} ({ratio:.{1 if ratio < 20 else 0}f}×)"
    return row


def show(name: str, rows: Iterable[Mapping[str, str]], *others: str) -> None:
    """Publish a table, under the machine and the versions that it was measured with."""
    done = []
    for row in rows:
        print(*row.values(), sep=" | ", file=sys.stderr)
        done.append(row)
    versions = [f"NumPy {version('numpy')}", f"llvmlite {version('llvmlite')}", *others]
    setting = f"On {machine()}, with {', '.join(versions)}:"
    publish("benchmarks.md", name, f"{setting}\n\n{markdown(pd.DataFrame(done).fillna(''))}")


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command("yuima")
def measure_yuima() -> None:
    """Fits and paths, beside yuima. It needs the bridge."""

    def rows() -> Iterator[dict[str, str]]:
        for title, maker in WORK.items():
            contenders = ours(maker)
            if yuima := in_yuima(title):
                contenders["yuima"] = lambda yuima=yuima: Timing(0, yuima(), 0)
            found = best(contenders, 1 if "1e7" in title else ROUNDS)
            usual = {name: one.usual for name, one in found.items()}
            yield speed_row(title, usual)
            if (name := title.removeprefix("`qmle`, ")) in PROBLEMS:
                found = best(ours(f"first_fits({name!r})", once=True), ROUNDS)
                usual |= {name: one.first / FIRST_FITS for name, one in found.items()}
                yield speed_row(f"the same, over the first {FIRST_FITS} fits", usual)

    show("speed", rows(), *(f"{finding.name} {finding.state}" for finding in diagnose()))


@main.command("first")
def measure_first() -> None:
    """The first call in a process, and that process's peak memory."""

    def rows() -> Iterator[dict[str, str]]:
        for title, maker in FIRST_CALLS.items():
            found = best(ours(maker, once=True), 2)
            costs = {
                name: f"{duration(one.first)}, {one.peak:.0f} MB" for name, one in found.items()
            }
            yield {"work": title, **costs}

    show("first", rows())


@main.command("peers")
@click.option(
    "--peers", default=sys.executable, help="A Python with numba, jax, diffrax and pymle-diffusion."
)
def measure_peers(peers: str) -> None:
    """The same work in other packages."""

    theirs = {"`qmle`, OU": {"pymle-diffusion's Euler": "with_pymle()"}}
    makers = dict(WORK)
    for name in ("OU", "CIR", "CKLS"):
        makers[title := f'`qmle` by `"moments"`, {name}'] = f"by_moments({name!r})"
        theirs[title] = {"pymle-diffusion's Shoji-Ozaki": f"with_shoji_ozaki({name!r})"}
    for title in ("one path of 1e6 steps", "1000 paths of 5000 steps"):
        theirs[title] = {name: WORK[title].replace("stepping", one) for name, one in PEERS.items()}

    def rows() -> Iterator[dict[str, str]]:
        for title, rivals in theirs.items():
            contenders = ours(makers[title])
            for name, maker in rivals.items():
                contenders[name] = partial(in_new_process, "peers", maker, peers)
            for name, one in best(contenders, 2).items():
                yield {
                    "work": title if name == FAST else "",
                    "by": name,
                    "usual call": duration(one.usual),
                    "first call": duration(one.first),
                }

    show("peers", rows())


if __name__ == "__main__":
    main()
