"""Settings that the whole process shares.

Threads take turns to change them. Otherwise one thread could restore a setting to the temporary
value that another had given it.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_locks = {"blas": threading.RLock(), "reading": threading.RLock()}
if hasattr(os, "register_at_fork"):  # A child may inherit a lock, but not the thread that holds it.
    os.register_at_fork(
        after_in_child=lambda: _locks.update({name: threading.RLock() for name in _locks})
    )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread.

    On several it adds in another order, so that results would depend on the machine.
    """
    with _locks["blas"]:
        pools = ThreadpoolController()
        if any(pool["num_threads"] != 1 for pool in pools.info()):
            with pools.limit(limits=1):
                yield
            return
    # It has one thread already, as in the workers of joblib and Dask, so the lock is not held.
    yield


@contextmanager
def one_reader() -> Iterator[None]:
    """Let one thread at a time read a file.

    pandas changes the warning filters for a moment, hundreds of times in a file. Two threads that do
    so at once can leave them changed for good.
    """
    with _locks["reading"]:
        yield
