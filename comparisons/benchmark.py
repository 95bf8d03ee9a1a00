"""Time this package beside its last release, real yuima and its peers, and publish the tables."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import click
import pandas as pd

import pyuima_robust as pr
from comparisons import targets
from comparisons.publish import ROOT, machine, markdown, publish
from comparisons.targets import PAPER
from comparisons.timing import Timing, best, duration, in_new_process, seconds
from comparisons.workloads import PROBLEMS, STEPPED
from pyuima_robust.bridge.diagnosis import diagnose

LAST_RELEASE, ROUNDS = "ba6df4a", 3
FAST = "with `fast`"
WORK = {
    **{f"`qmle`, {name}": f"fitting('qmle', {name!r})" for name in PROBLEMS},
    f"`qmleRobust`, {PAPER}": f"fitting('qmleRobust', {PAPER!r})",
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


@contextmanager
def last_release() -> Iterator[dict[str, str]]:
    """The environment in which a new process imports it."""
    archive = subprocess.check_output(["git", "archive", LAST_RELEASE, "pyuima_robust"], cwd=ROOT)
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive)) as files,
    ):
        files.extractall(Path(folder), filter="data")
        yield {"PYTHONPATH": folder}


def sides(released: Mapping[str, str]) -> dict[str, Mapping[str, str]]:
    return {FAST: {}, "NumPy alone": targets.NUMPY, "0.2.0": released}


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
    publish(
        "speed.md" if name == "speed" else "benchmarks.md",
        name,
        f"{setting}\n\n{markdown(pd.DataFrame(done).fillna(''))}",
    )


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command("targets")
@click.option("--peers", default=sys.executable, help="A Python with pymle-diffusion.")
def measure_targets(peers: str) -> None:
    """The targets, beside the last release. It takes about five minutes."""
    with last_release() as released:
        groups = targets.of_compiling, targets.of_many_states, targets.of_small_fits
        show("targets", chain(*(group(released) for group in groups), targets.of_moments(peers)))


@main.command()
def figures() -> None:
    """Fits and paths, beside the last release and yuima. It needs the bridge."""
    timings = {}
    with last_release() as released:
        for title, maker in WORK.items():
            contenders = {
                name: partial(in_new_process, "workloads", maker, environment=own)
                for name, own in sides(released).items()
            }
            if yuima := in_yuima(title):
                contenders["yuima"] = lambda yuima=yuima: Timing(0, yuima(), 0)
            timings[title] = best(contenders, 1 if "1e7" in title else ROUNDS)
    rows = (
        speed_row(title, {name: one.usual for name, one in found.items()})
        for title, found in timings.items()
    )
    show("speed", rows, *(f"{finding.name} {finding.state}" for finding in diagnose()))
    costs = [
        {"work": title}
        | {name: f"{duration(found[name].first)}, {found[name].peak:.0f} MB" for name in sides({})}
        for title, found in timings.items()
        if "qmleRobust" in title or title.endswith("noises")
    ]
    publish("benchmarks.md", "first", markdown(pd.DataFrame(costs)))


@main.command("peers")
@click.option(
    "--peers", default=sys.executable, help="A Python with numba, jax, diffrax and pymle-diffusion."
)
def measure_peers(peers: str) -> None:
    """The same work in other packages."""

    def rows() -> Iterator[dict[str, str]]:
        for title in ("`qmle`, OU", "one path of 1e6 steps", "1000 paths of 5000 steps"):
            ours = partial(in_new_process, "workloads", WORK[title])
            contenders = {"fast": ours, "NumPy alone": partial(ours, environment=targets.NUMPY)}
            makers = {name: WORK[title].replace("stepping", maker) for name, maker in PEERS.items()}
            makers = {"pymle-diffusion": "with_pymle()"} if "qmle" in title else makers
            for name, maker in makers.items():
                contenders[name] = partial(in_new_process, "peers", maker, peers)
            for name, one in best(contenders, 2).items():
                yield {
                    "work": title if name == "fast" else "",
                    "by": name,
                    "usual call": duration(one.usual),
                    "first call": duration(one.first),
                }

    show("peers", rows())


@main.command()
def replication() -> None:
    """The whole of `pyuima replicate`, three times over."""

    def run(environment: Mapping[str, str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "pyuima_robust", "replicate", "--out", "out"]
            settings = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
            return seconds(partial(subprocess.run, command, cwd=folder, env=settings, check=True))

    with last_release() as released:
        usual = {name: run(own) for name, own in sides(released).items()}
    show("replication", [speed_row("`pyuima replicate`", usual)])


if __name__ == "__main__":
    main()
