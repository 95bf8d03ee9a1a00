"""Time one piece of work in a new process."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Timing(NamedTuple):
    """Seconds for the first call and for a usual one, and the process's peak in MB."""

    first: float
    usual: float
    peak: float


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _for_a_while(action: Callable[[], object], times: list[float]) -> list[float]:
    while sum(times) < 0.5:
        times.append(seconds(action))
    return times


def report(action: Callable[[], object]) -> None:
    first = _for_a_while(action, [seconds(action)])[0]
    usual = statistics.median(_for_a_while(action, []))
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(json.dumps([first, usual, int(peak) * 1024e-6]))


def in_new_process(
    module: str,
    maker: str,
    python: str = sys.executable,
    environment: Mapping[str, str] | None = None,
) -> Timing:
    """``maker`` is a call, to a function of ``module``, that gives the action."""
    program = f"import timing, {module}; timing.report({module}.{maker})"
    settings = {**os.environ, "PYTHONPATH": str(HERE.parent), **(environment or {})}
    output = subprocess.check_output([python, "-c", program], cwd=HERE, env=settings, text=True)
    return Timing(*json.loads(output.splitlines()[-1]))


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.9995 else f"{1000 * value:.3g} ms"
