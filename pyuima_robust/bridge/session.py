"""The embedded R: start it once, take turns at it, and pass plain values in and out.

Only rpy2's low-level interface is used. Its converters live in a context variable that new
threads lack, and they differ between rpy2 3.5 and 3.6.
"""

import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from pyuima_robust.bridge.diagnosis import OLDEST_YUIMA, diagnose, release
from pyuima_robust.errors import BridgeError, warn
from pyuima_robust.io.r.values import RValue, unserialise

_LIBRARY_PATH = "LD_LIBRARY_PATH"
_INTERRUPT_FLAG = "UserBreak" if os.name == "nt" else "R_interrupts_pending"
_lock = threading.RLock()  # R runs one call at a time.


def _unusable(fallback: str) -> BridgeError:
    """An error that names the first part to mend, or gives ``fallback`` if all seem well."""
    for name, state, remedy in diagnose():
        if remedy:
            return BridgeError(f"The bridge to R is not usable. {name}: {state}. Run: {remedy}")
    return BridgeError(f"The bridge to R is not usable: {fallback}. Run `pyuima doctor`.")


@contextmanager
def loading_rpy2() -> Iterator[None]:
    """Undo rpy2's change to the library path, with which a child Python may load the wrong libpython."""
    before = os.environ.get(_LIBRARY_PATH)
    try:
        yield
    finally:
        os.environ.pop(_LIBRARY_PATH, None)
        if before is not None:
            os.environ[_LIBRARY_PATH] = before


@cache
def _started() -> tuple[Any, Any, int]:
    """rpy2, the private R environment that holds our functions, and the process that has them."""
    try:
        with loading_rpy2():
            from rpy2 import rinterface
            from rpy2.rinterface_lib import embedded

            if not embedded.isinitialized():
                # A workspace saved in this folder could redefine sqrt, or anything else.
                embedded.set_initoptions((*embedded.get_initoptions(), "--no-restore"))
            rinterface.initr()
    except Exception as error:  # A mismatched rpy2 raises cffi's error, not ImportError.
        raise _unusable(str(error)) from error
    base = rinterface.baseenv
    functions = base["new.env"](parent=base)
    for script in ("yuima_calls.R", "any_call.R"):
        source = resources.files("pyuima_robust.bridge").joinpath(script).read_text()
        base["eval"](rinterface.parse(source), functions)
    if (version := functions["prepare"]()[0]) and release(version) < release(OLDEST_YUIMA):
        warn(
            f"yuima {version} gives other estimates than {OLDEST_YUIMA} and later. Run `pyuima doctor`."
        )
    return rinterface, functions, os.getpid()


def _to_vector(rinterface: Any, value: Any) -> Any:
    """Plain Python values as R's. Text becomes a character vector and is never parsed here."""
    if value is None:
        return rinterface.NULL
    if isinstance(value, rinterface.Sexp):
        return value
    if isinstance(value, bytes):  # Packed in integers, as ``serialised`` packs those from R.
        words = np.frombuffer(value + bytes(-len(value) % 4), np.int32).copy()
        return _to_vector(
            rinterface,
            {"size": len(value), "words": rinterface.IntSexpVector.from_memoryview(words.data)},
        )
    if isinstance(value, bool):
        return rinterface.BoolSexpVector([value])
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return rinterface.StrSexpVector(value)
    if isinstance(value, tuple):
        return rinterface.ListSexpVector([_to_vector(rinterface, item) for item in value])
    if isinstance(value, Mapping):
        named = rinterface.ListSexpVector([_to_vector(rinterface, item) for item in value.values()])
        if value:
            named.names = rinterface.StrSexpVector(list(value))
        return named
    array = np.asarray(value, dtype=float)
    vector = rinterface.FloatSexpVector.from_memoryview(array.flatten(order="F").data)
    if array.ndim >= 2:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


@contextmanager
def _interruptible() -> Iterator[None]:
    """Pass Ctrl-C on to R. Raised as usual, within one of rpy2's callbacks, it would be swallowed."""
    from rpy2.rinterface_lib.openrlib import rlib

    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed = []

    def tell_r(*_: object) -> None:
        pressed.append(True)
        setattr(rlib, _INTERRUPT_FLAG, 1)

    signal.signal(signal.SIGINT, tell_r)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            setattr(rlib, _INTERRUPT_FLAG, 0)
            raise KeyboardInterrupt


def call(function: str, **arguments: Any) -> Any:
    """Run a function of our R scripts. Its warnings and errors become ours."""
    with _lock:
        rinterface, functions, process = _started()
        if process != os.getpid():
            raise BridgeError(
                "This process was forked after R had started, and R would hang in it. "
                "Use multiprocessing.get_context('spawn')."
            )
        with _interruptible():
            result, error, notes, has_yuima = functions["guarded"](
                functions[function], _to_vector(rinterface, arguments)
            )
        messages, failure, found = list(notes), list(error), bool(has_yuima[0])
    if not found:
        raise _unusable("yuima does not load")
    for message in dict.fromkeys(messages):
        warn(f"R: {_tidy(message)}")
    if failure:
        raise BridgeError(f"R stopped: {_tidy(failure[0])}")
    return result


def serialised(value: Any) -> bytes:
    with _lock:
        size, words = _started()[1]["serialised"](value)
        return words.memoryview().tobytes()[: size[0]]


def fetch(function: str, **arguments: Any) -> RValue:
    """``call``, with the result copied out of R by the reader that also opens .rds files."""
    with _lock:
        content = serialised(call(function, **arguments))
    return unserialise(content)


def as_s4(value: Any) -> Any:
    """The high-level wrapper that rpy2's users expect."""
    with _lock, loading_rpy2():
        from rpy2.robjects.methods import RS4

        return RS4(value)


def is_r_object(value: Any) -> bool:
    with _lock:
        return isinstance(value, _started()[0].Sexp)


def _tidy(message: str) -> str:
    return " ".join(message.split()).removeprefix("YUIMA: ")
