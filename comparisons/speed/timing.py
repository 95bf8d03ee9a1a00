"""Time one piece of work in a new process."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Timing(NamedTuple):
    """Seconds for the first call and for a usual one, and the process's peak in MB."""

    first: float
    usual: float
    peak: float


def seconds(action: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    began = clock()
    action()
    return clock() - began


def least_seconds(
    action: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> float:
    return min(seconds(action, clock) for _ in range(repeats))


def report(action: Callable[[], object], cpu: bool, once: bool) -> None:
    timed = partial(seconds, action, time.process_time if cpu else time.perf_counter)

    def for_a_while(length: float, times: list[float]) -> list[float]:
        while sum(times) < length:
            times.append(timed())
        return times

    first = usual = timed()
    if not once:
        for_a_while(2.0, [first])
        usual = statistics.median(for_a_while(0.5, []))
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(json.dumps([first, usual, int(peak) * 1024e-6]))


def in_new_process(
    module: str,
    maker: str,
    python: str = sys.executable,
    environment: Mapping[str, str] | None = None,
    *,
    cpu: bool = False,
    once: bool = False,
) -> Timing:
    """``maker`` is a call, to a function of ``module``, that gives the action."""
    program = f"import timing, {module}; timing.report({module}.{maker}, {cpu}, {once})"
    settings = {**os.environ, "PYTHONPATH": str(HERE.parents[1]), "PYTHONWARNINGS": "ignore"}
    settings |= environment or {}
    output = subprocess.check_output([python, "-c", program], cwd=HERE, env=settings, text=True)
    return Timing(*json.loads(output.splitlines()[-1]))


def best(contenders: Mapping[str, Callable[[], Timing]], rounds: int) -> dict[str, Timing]:
    """They take turns, so that a busy spell of the machine does not fall on one alone."""
    found = [{name: run() for name, run in contenders.items()} for _ in range(rounds)]
    return {
        name: Timing(*map(min, zip(*(one[name] for one in found), strict=True)))
        for name in contenders
    }


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.9995 else f"{1000 * value:.3g} ms"
