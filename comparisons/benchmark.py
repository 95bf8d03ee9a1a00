"""Time this package beside its first release, real yuima and its peers, and publish the tables."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import ROOT, machine, markdown, publish
from comparisons.timing import Timing, duration, in_new_process, seconds
from comparisons.workloads import PROBLEMS, STEPPED
from pyuima_robust.bridge.diagnosis import diagnose

FIRST_RELEASE, ROUNDS = "cdc914c", 3
PAPER = "the paper's model"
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
    "500 windows of 390": "windows(500, 390)",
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


def best(contenders: Mapping[str, Callable[[], Timing]], rounds: int = ROUNDS) -> dict[str, Timing]:
    """They take turns, so that a busy spell of the machine does not fall on one alone."""
    found = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {
        name: Timing(*map(min, zip(*(one[name] for one in found), strict=True)))
        for name in contenders
    }


def replication(environment: Mapping[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pyuima_robust", "replicate", "--out", "out"]
        settings = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
        return seconds(partial(subprocess.run, command, cwd=folder, env=settings, check=True))


def speed_row(title: str, usual: Mapping[str, float]) -> dict[str, str]:
    def beside(name: str) -> str:
        ratio = usual[name] / usual["fast"]
        return f"{duration(usual[name])} ({ratio:.{1 if ratio < 20 else 0}f}×)"

    others = {
        name: beside(name) if name in usual else "" for name in ("NumPy alone", "0.1.0", "yuima")
    }
    return {"work": title, "with `fast`": duration(usual["fast"]), **others}


def peer_rows(ours: Mapping[str, Mapping[str, Timing]], python: str) -> list[dict[str, str]]:
    rows = []
    for title in ("`qmle`, OU", "one path of 1e6 steps", "1000 paths of 5000 steps"):
        makers = {name: WORK[title].replace("stepping", maker) for name, maker in PEERS.items()}
        makers = {"pymle-diffusion": "with_pymle()"} if "qmle" in title else makers
        found = {name: ours[title][name] for name in ("fast", "NumPy alone")}
        found |= best(
            {
                name: partial(in_new_process, "peers", maker, python)
                for name, maker in makers.items()
            },
            2,
        )
        rows += [
            {
                "work": title * (k == 0),
                "by": name,
                "usual call": duration(one.usual),
                "first call": duration(one.first),
            }
            for k, (name, one) in enumerate(found.items())
        ]
    return rows


@click.command()
@click.option(
    "--peers", default=sys.executable, help="A Python with numba, jax, diffrax and pymle-diffusion."
)
def main(peers: str) -> None:
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(
            ["git", "archive", FIRST_RELEASE, "pyuima_robust"], cwd=ROOT
        )
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(released), filter="data")
        sides = {
            "fast": {},
            "NumPy alone": {"PYUIMA_BACKEND": "numpy"},
            "0.1.0": {"PYTHONPATH": released},
        }
        timings, rows = {}, []
        for title, maker in WORK.items():
            contenders = {
                name: partial(in_new_process, "workloads", maker, environment=own)
                for name, own in sides.items()
            }
            if yuima := in_yuima(title):
                contenders["yuima"] = lambda yuima=yuima: Timing(0, yuima(), 0)
            timings[title] = best(contenders, 1 if "1e7" in title else ROUNDS)
            rows.append(speed_row(title, {name: one.usual for name, one in timings[title].items()}))
            print(*rows[-1].values(), flush=True)
        publish("speed.md", "peers", markdown(pd.DataFrame(peer_rows(timings, peers))))
        costs = [
            {"work": title}
            | {name: f"{duration(found[name].first)}, {found[name].peak:.0f} MB" for name in sides}
            for title, found in timings.items()
            if "qmleRobust" in title or title.endswith("noises")
        ]
        publish(
            "speed.md",
            "first",
            markdown(pd.DataFrame(costs).rename(columns={"fast": "with `fast`"})),
        )
        rows.append(
            speed_row("`pyuima replicate`", {name: replication(own) for name, own in sides.items()})
        )
    versions = ", ".join(f"{finding.name} {finding.state}" for finding in diagnose())
    setting = f"Measured on {machine()}, with NumPy {version('numpy')}, llvmlite {version('llvmlite')}, {versions}."
    publish("speed.md", "speed", f"{setting}\n\n{markdown(pd.DataFrame(rows))}")


if __name__ == "__main__":
    main()
