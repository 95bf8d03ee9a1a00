"""Settings that the whole process shares. Threads take turns to change them, and so leave them as they were."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_turns = {"blas": threading.RLock(), "reading": threading.RLock()}
if hasattr(os, "register_at_fork"):  # A child may inherit a lock, but not the thread that holds it.
    os.register_at_fork(
        after_in_child=lambda: _turns.update({name: threading.RLock() for name in _turns})
    )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS adds in another order on several threads, which would tie results to the machine."""
    with _turns["blas"]:
        pools = ThreadpoolController()
        if any(pool["num_threads"] != 1 for pool in pools.info()):
            with pools.limit(limits=1):
                yield
            return
    yield  # It has one already, as in the workers of joblib and Dask, so none need wait.


@contextmanager
def one_reader() -> Iterator[None]:
    """pandas changes the warning filters for a moment, hundreds of times in a file.

    Two threads that do so at once can leave them changed for good.
    """
    with _turns["reading"]:
        yield
