"""Turn LLVM's text into a function for the processor at hand."""

import ctypes
import os
import threading
import weakref
from functools import cache
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.compiled.ir import C_PREFIX
from pyuima_robust.compiled.operations import IN_C

_SIGNATURE = ctypes.CFUNCTYPE(
    None, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64
)
_DOUBLE = np.dtype(float)

# Every call into LLVM is made under this lock. A fork waits for it, since the child would otherwise
# inherit llvmlite's own lock from a thread that is no longer there to release it.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
# Engines whose functions are gone. The next build frees them: a finaliser must not wait for a lock.
_retired: list[Any] = []


@cache
def llvm() -> Any:
    """llvmlite's binding, or None where it is missing or may not run what it compiles."""
    with _lock:
        try:
            from llvmlite import binding

            # Another package may have brought a version that is too old to read our text.
            if binding.llvm_version_info < (20,):
                return None
            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            binding.check_jit_execution()
            _pin_c_functions(binding)
        except (ImportError, OSError):
            return None
    return binding


def _pin_c_functions(binding: Any) -> None:
    """Call the C library that Python's ``math`` calls, under names that no other package uses.

    Left to itself, LLVM on Windows takes ``sin`` from whichever C runtime was loaded last.
    """
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    for name in IN_C.values():
        binding.add_symbol(C_PREFIX + name, ctypes.cast(library[name], ctypes.c_void_p).value)


@cache
def host() -> tuple[str, str]:
    """The processor's name and features."""
    with _lock:
        try:
            return llvm().get_host_cpu_name(), llvm().get_host_cpu_features().flatten()
        except RuntimeError:
            return "", ""


def _new_machine(processor: str, features: str, level: int = 0) -> Any:
    target = llvm().Target.from_triple(llvm().get_process_triple())
    return target.create_target_machine(processor, features, opt=level, jit=True)


# A machine grows by 0.75 MB when it first compiles, so one compiles for all.
_compiler = cache(_new_machine)


def build(text: str, hasty: bool = False) -> Any:
    """The function ``run(frame, out, first, last)``. Calling it releases the interpreter's lock.

    Trees already share their subexpressions, so LLVM's optimiser would only add to the wait.
    ``hasty`` code is slower, but is made in a time that grows only as its length.
    """
    binding = llvm()
    with _lock:
        while _retired:
            _retired.pop().close()
        compiler = _compiler(*host(), 0 if hasty else 2)
        # In a context of its own, since the global one would keep every constant for ever.
        with binding.create_context() as context, binding.parse_assembly(text, context) as module:
            module.triple, module.data_layout = compiler.triple, str(compiler.target_data)
            code = compiler.emit_object(module)
        # Each function has an engine, which only loads it, because an engine is freed whole.
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _new_machine(*host()))
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        function = _SIGNATURE(engine.get_function_address("run"))
    weakref.finalize(function, _retired.append, engine).atexit = False
    return function


def address(array: Floats, count: int) -> int:
    """Where ``count`` doubles lie. Machine code checks nothing, so any other array is refused."""
    flags = array.flags
    if array.dtype != _DOUBLE or array.size != count or not flags.c_contiguous:
        raise ValueError(
            f"A compiled loop needs {count} contiguous doubles, and was given an array of type "
            f"{array.dtype}, shape {array.shape} and strides {array.strides}."
        )
    # The first way is several times quicker, but refuses an array that is locked.
    if flags.writeable and count:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data
