"""Has LLVM optimize each entry together with its kernels, and no kernel on its own.

Numba would turn every kernel into machine code, and then do so again inside each of its callers.
It would also keep a kernel's arguments as they are, which here are a hundred numbers or more, most
of them unused. A function that is private to its entry loses those.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class WholeProgramCompiler(Compiler):
    """For `njit`'s `pipeline_class`."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.is_entry = not state.flags.no_cpython_wrapper
        state.library.enable_object_caching()
        return super().define_pipelines()


class _Library(JITCodeLibrary):
    is_entry = True

    def _optimize_final_module(self) -> None:
        if not self.is_entry:
            # Callers link to this copy. Nothing is left of the original once it is private.
            _relink(self._final_module, Linkage.external, Linkage.linkonce_odr)
            self._shared_module = self._final_module.clone()
        _relink(self._final_module, Linkage.linkonce_odr, Linkage.internal)
        super()._optimize_final_module()


def _relink(module: Any, old: Linkage, new: Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new
