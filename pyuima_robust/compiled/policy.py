"""When to compile, and on how many threads to run."""

import os
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from pyuima_robust.compiled.machine import llvm
from pyuima_robust.errors import YuimaError

T = TypeVar("T")

SWITCH = "PYUIMA_BACKEND"
# For one loop, since LLVM hears no Ctrl-C.
_MOST_SECONDS = 1.0
_SECONDS_TO_LOAD = 0.03
_MOST_THREADS = 8
_in_study = ContextVar("in_study", default=False)


def backend() -> str:
    chosen = os.environ.get(SWITCH) or "auto"
    if chosen not in ("auto", "numpy", "compiled"):
        raise YuimaError(f"{SWITCH} must be auto, numpy or compiled, not {chosen!r}.")
    if chosen == "compiled" and llvm() is None:
        raise YuimaError(
            f"{SWITCH}=compiled needs llvmlite 0.45 or later. Install this package with its [fast] extra."
        )
    return chosen


class Budget:
    """Compile once NumPy would have taken as long as compiling does, so at worst double its time.

    The seconds are estimates and never measured, so a script does the same on every run.

    Args:
        nodes: The size of a loop's trees.
        loops: How many such loops the work will need.
        hasty: As for ``machine.build``.
    """

    def __init__(self, nodes: float, loops: int = 1, hasty: bool = False) -> None:
        seconds = 0.008 + (2e-5 * nodes if hasty else 6e-5 * nodes + 2.7e-8 * nodes**2)
        self._possible, self._left = seconds <= _MOST_SECONDS, loops * seconds

    def repaid_by(self, seconds: float, foreseen: float = 0.0) -> bool:
        """Whether to compile for work that would take NumPy ``seconds``, with ``foreseen`` to follow."""
        if (chosen := backend()) == "numpy" or not self._possible:
            return False
        if chosen == "auto" and not _in_study.get():
            self._left -= seconds
            to_load = 0.0 if llvm.cache_info().currsize else _SECONDS_TO_LOAD
            if self._left + to_load >= foreseen:
                return False
        return llvm() is not None


@contextmanager
def in_study() -> Iterator[None]:
    """Workers fill the cores already, and a result must not depend on what its worker did before."""
    token = _in_study.set(True)
    try:
        yield
    finally:
        _in_study.reset(token)


def threads() -> int:
    """joblib and Dask set OMP_NUM_THREADS in their workers, as job schedulers do."""
    if _in_study.get():
        return 1
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(max(int(limit), 1) if limit.isdecimal() else cores, _MOST_THREADS)


@cache
def _pool() -> futures.Executor:
    return futures.ThreadPoolExecutor(_MOST_THREADS - 1, "pyuima")


if hasattr(os, "register_at_fork"):  # A child inherits the pool, but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def begun(job: Callable[[], T]) -> futures.Future[T]:
    """The job on another thread, or done at once where there is no other to be had."""
    try:
        if threads() > 1:
            return _pool().submit(job)
    except RuntimeError as error:
        # Python closes every pool when the main script ends, though its other threads run on.
        if "shutdown" not in str(error):
            raise
    done = futures.Future[T]()
    done.set_result(job())
    return done


@contextmanager
def meanwhile(job: Callable[[], object]) -> Iterator[None]:
    """Run ``job`` beside the body, or before it where there is one thread."""
    helper = begun(job)
    try:
        yield
    finally:
        # Even after an error, no thread may go on writing to arrays that are about to be freed.
        helper.result()


def share_out(job: Callable[[int], object], count: int) -> None:
    """Run ``job(k)`` for each k below ``count``, on whichever thread is free."""
    waiting = iter(range(count))

    def work() -> None:
        for k in waiting:
            job(k)

    with ExitStack() as helpers:
        for _ in range(min(threads(), count) - 1 if count > 1 else 0):
            helpers.enter_context(meanwhile(work))
        helpers.callback(list, waiting)  # After an error or Ctrl-C, the helpers find no more to do.
        work()
