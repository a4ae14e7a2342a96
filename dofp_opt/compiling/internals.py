"""All that leans on Numba's internals comes in through here, with `kernel_cache` and `linking`.

Importing it raises ImportError or AttributeError if Numba lacks one of them. `public` then stands
in, under the same names. Our use of them works on Numba 0.61 to 0.68.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numba.core.cpu
from numba import njit, types
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from dofp_opt.compiling.kernel_cache import KernelCache
from dofp_opt.compiling.linking import WholeProgramCompiler

__all__ = ["entry", "inlined", "kernel", "leading_zeros", "trailing_zeros"]

# What this package uses only once it compiles. Looking each up now makes a lack show at once.
_USED_LATER = (
    "caching.IndexDataCacheFile.flush",
    "codegen.CPUCodegen.magic_tuple",
    "codegen.JITCodeLibrary._optimize_final_module",
    "codegen.JITCodeLibrary.enable_object_caching",
    "compiler.CompileResult._rebuild",
    "compiler.CompileResult._reduce",
    "compiler.Compiler.define_pipelines",
    "cpu.CPUTargetOptions._nrt",
    "cpu.CPUTargetOptions.no_cfunc_wrapper",
    "cpu.CPUTargetOptions.no_cpython_wrapper",
    "dispatcher.Dispatcher.get_call_template",
)
attrgetter(*_USED_LATER)(numba.core)

# Kernels never allocate, so they need no reference counting. That would cost more than their work.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def entry(function: Callable[..., Any]) -> Any:
    dispatcher = _compiled(function, nogil=True)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = njit(pipeline_class=WholeProgramCompiler, **_OPTIONS, **options)(function)
    if hasattr(dispatcher, "get_call_template"):  # It has none if compiling is switched off.
        # Or Numba compiles a kernel again for each constant that it is called with.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda arguments, keywords: template(
            [types.unliteral(argument) for argument in arguments], keywords
        )
    return dispatcher
