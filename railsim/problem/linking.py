"""Has Numba optimise a tree of kernels once, as a whole.

Left alone, Numba optimises and assembles every callee again inside each of its callers, and keeps their
arguments as they are. Here an inner kernel is only translated. The kernel that Python calls then owns private copies
of all its callees, so LLVM can drop the many array arguments that they do not use.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


def _relink(module: Any, old: tuple[str, ...], new: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.name.startswith("_ZN") and function.linkage.name in old:
            function.linkage = new


class _Library(JITCodeLibrary):
    inner = False
    _final_module: Any
    _shared_module: Any

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        _relink(self._shared_module, ("external",), "linkonce_odr")
        _relink(self._final_module, ("linkonce_odr", "external") if self.inner else ("linkonce_odr",), "internal")
        super()._optimize_final_module()  # type: ignore[misc]


class WholeProgram(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), function.__qualname__)
        state.library.inner = state.flags.no_cpython_wrapper
        state.library.enable_object_caching()
        return super().compile_extra(function)
