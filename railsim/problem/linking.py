"""Has Numba optimise a tree of kernels once, as a whole.

Left alone, Numba optimises and assembles every callee again inside each of its callers, and keeps their
arguments as they are. Here an inner kernel is only translated. The kernel that Python calls then owns private copies
of all its callees, so LLVM can drop the many array arguments that they do not use.

All of this rests on Numba's private names. Each part only saves time, and is left out if this Numba lacks a name.
"""

from contextlib import suppress
from functools import cache
from typing import Any

import numba

_MISSING = ImportError, AttributeError, TypeError


def private_options(*, inline: bool, inner: bool, allocates: bool) -> dict[str, Any]:
    """The options of `njit` for such a kernel, as far as this Numba knows them."""
    wanted = {"forceinline": inline, "no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "_nrt": allocates}
    options: dict[str, Any] = {}
    with suppress(*_MISSING):
        from numba.core.cpu import CPUTargetOptions

        options |= {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    with suppress(*_MISSING):
        options["pipeline_class"] = _whole_program()
    return options


def compile_once(dispatcher: Any) -> None:
    """Numba would compile a callee anew for each constant, and each width of integer, that it is passed."""
    types: Any = numba.types
    try:
        template, unliteral = dispatcher.get_call_template, types.unliteral
    except _MISSING:
        return

    def widened(kind: Any) -> Any:
        kind = unliteral(kind)
        if kind in (types.int8, types.int16, types.int32, types.int64):
            return types.int64
        return types.Tuple([widened(part) for part in kind]) if type(kind) in (types.Tuple, types.UniTuple) else kind

    dispatcher.get_call_template = lambda args, kws: template(tuple(map(widened, args)), kws)


def _relink(module: Any, old: tuple[str, ...], new: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.name.startswith("_ZN") and function.linkage.name in old:
            function.linkage = new


def _pass_builder(codegen: Any, level: int) -> Any:
    """The kernels' loops are short and follow links, so unrolling and vectorising them would only take time."""
    from llvmlite import binding

    options = binding.create_pipeline_tuning_options(speed_level=level)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = options.loop_interleaving = False
    return binding.create_pass_builder(codegen._tm, options)


def _optimise(module: Any, builder: Any, *, only_prune: bool) -> None:
    from llvmlite import binding

    passes = binding.create_new_module_pass_manager() if only_prune else builder.getModulePassManager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)


@cache
def _whole_program() -> type:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):
        inner = counts_references = False
        _final_module: Any
        _shared_module: Any
        _codegen: Any

        def _optimize_functions(self, module: Any) -> None:
            """Numba would set up its passes anew for every declaration."""
            with suppress(*_MISSING):
                if not self.counts_references:
                    module.data_layout = self._codegen._data_layout
                    for function in (function for function in module.functions if not function.is_declaration):
                        builder = _pass_builder(self._codegen, 1)
                        builder.getFunctionPassManager().run(function, builder)
                    return
            super()._optimize_functions(module)  # type: ignore[misc]

        def _optimize_final_module(self) -> None:
            if hasattr(self, "_final_module") and hasattr(self, "_shared_module"):
                self._shared_module = self._final_module.clone()
                _relink(self._shared_module, ("external",), "linkonce_odr")
                private = ("linkonce_odr", "external") if self.inner else ("linkonce_odr",)
                _relink(self._final_module, private, "internal")
                with suppress(*_MISSING):
                    if self.inner or not self.counts_references:
                        return _optimise(self._final_module, _pass_builder(self._codegen, 2), only_prune=self.inner)
            super()._optimize_final_module()  # type: ignore[misc]

    class WholeProgram(Compiler):
        def compile_extra(self, function: Any) -> Any:
            with suppress(*_MISSING):
                library = Library(self.state.targetctx.codegen(), function.__qualname__)
                library.inner, library.counts_references = self.state.flags.no_cpython_wrapper, self.state.flags.nrt
                library.enable_object_caching()
                self.state.library = library
            return super().compile_extra(function)

    return WholeProgram
