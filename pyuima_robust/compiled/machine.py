"""Turn LLVM's text into a function for the processor at hand."""

import ctypes
from functools import cache
from typing import Any

from pyuima_robust.arrays import Floats


@cache
def llvm() -> Any:
    """llvmlite's binding, or None where it is missing or may not run what it compiles."""
    try:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        binding.check_jit_execution()
    except (ImportError, OSError):
        return None
    # Another package may have brought a version that is too old to read our text.
    return binding if binding.llvm_version_info >= (20,) else None


@cache
def host() -> tuple[str, str]:
    """The processor's name and features."""
    try:
        return llvm().get_host_cpu_name(), llvm().get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def build(text: str) -> Any:
    """The function ``run(frame, out, first, last)``. Calling it releases the interpreter's lock.

    Trees already share their subexpressions, so LLVM's optimiser would only add to the wait.
    """
    binding, (processor, features) = llvm(), host()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(processor, features, opt=2, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(text), machine)
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(
        None, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64
    )
    function: Any = signature(engine.get_function_address("run"))
    function.engine = engine  # The code lives only as long as its engine.
    return function


def address(array: Floats) -> int:
    flags = array.flags
    assert flags.c_contiguous
    assert array.dtype.char == "d"
    # The first way is several times quicker, but refuses an array that is locked.
    return (
        ctypes.addressof(ctypes.c_char.from_buffer(array.data))
        if flags.writeable
        else array.ctypes.data
    )
