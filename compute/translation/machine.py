"""Turns a translated kernel into machine code that is kept on disk, and calls it without the GIL.

numba takes half a minute over a simulator, which is too long after each edit; its own back end takes seconds.
"""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from meantime.compute.compile_clock import compile_clock
from meantime.compute.kernels import source_digest
from meantime.compute.translation.functions import Frame, Source, begin_function, source_of
from meantime.compute.translation.memory import Memory
from meantime.compute.translation.values import POINTER, Kind, Number, kind_of
from meantime.models.errors import MeantimeError
from meantime.models.storage.atomic import write_bytes
from meantime.models.storage.folders import cache_folder

_ENTRY = "kernel"
_engines: dict[str, Any] = {}  # they own the code
_compiling = threading.Lock()


def _leaves(value: Any) -> Iterator[Any]:
    """An argument as the machine gets it: an array is followed by its shape."""
    if isinstance(value, tuple):
        for each in value:
            yield from _leaves(each)
    else:
        yield value
        yield from value.shape if isinstance(value, np.ndarray) else ()


def _symbolic(value: Any, codes: Iterator[Any]) -> Any:
    if isinstance(value, tuple):
        parts = [_symbolic(each, codes) for each in value]
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    if isinstance(value, np.ndarray):
        return Memory(next(codes), value.dtype, _symbolic(value.shape, codes))
    return Number(Kind.FLOAT if kind_of(value) == Kind.FLOAT else Kind.INT, next(codes))


def _c_type(leaf: Any) -> Any:
    if isinstance(leaf, np.ndarray):
        return ctypes.c_void_p
    return ctypes.c_double if kind_of(leaf) == Kind.FLOAT else ctypes.c_int64


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )


class Translated:
    """A kernel that returns an integer. Its arguments are numbers, arrays that do not overlap, and tuples of them."""

    def __init__(self, function: Callable[..., int], replacements: Mapping[str, Any]) -> None:
        self._function, self._replacements = function, replacements
        self._calls: dict[str, Any] = {}

    def __call__(self, *arguments: Any) -> int:
        leaves = list(_leaves(arguments))
        assert all(each.flags.c_contiguous for each in leaves if isinstance(each, np.ndarray))
        types = repr([each.dtype.char if isinstance(each, np.ndarray) else _c_type(each) for each in leaves])
        if types not in self._calls:
            address = self._engine(arguments, types).get_function_address(_ENTRY)
            self._calls[types] = ctypes.CFUNCTYPE(ctypes.c_int64, *map(_c_type, leaves))(address)
        return int(
            self._calls[types](
                *(each.ctypes.data if isinstance(each, np.ndarray) else each for each in leaves)
            )
        )

    def _engine(self, arguments: tuple[Any, ...], types: str) -> Any:
        texts = [
            (name, each.text if isinstance(each, Source) else np.asarray(each).tolist())
            for name, each in self._replacements.items()
        ]
        machine = llvm.llvm_version_info, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
        sources = source_digest(self._function.__module__), source_digest(__name__)
        key = hashlib.sha256(
            repr((self._function.__name__, texts, types, machine, sources)).encode()
        ).hexdigest()
        compile_clock.start()
        try:
            with _compiling:
                if key not in _engines:
                    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
                    engine.add_object_file(llvm.ObjectFileRef.from_data(self._cached_code(arguments, key)))
                    engine.finalize_object()
                    _engines[key] = engine
                return _engines[key]
        finally:
            compile_clock.stop()

    def _cached_code(self, arguments: tuple[Any, ...], key: str) -> bytes:
        """The file starts with a checksum, because damaged machine code would crash the program."""
        path = cache_folder() / "generated" / key[:32]
        kept = path.read_bytes() if path.is_file() else b""
        if kept[:32] == hashlib.sha256(kept[32:]).digest():
            return kept[32:]
        code = self._compiled(arguments)
        with suppress(OSError, MeantimeError):  # it is only a cache
            path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(path, hashlib.sha256(code).digest() + code)
        return code

    def _compiled(self, arguments: tuple[Any, ...]) -> bytes:
        types = {ctypes.c_void_p: POINTER, ctypes.c_double: Kind.FLOAT.type, ctypes.c_int64: Kind.INT.type}
        parameters = [types[_c_type(each)] for each in _leaves(arguments)]
        builder, target = begin_function(ir.Module(), _ENTRY, Kind.INT.type, parameters), _target()
        for each in builder.function.args:
            if each.type == POINTER:
                each.add_attribute("noalias")
        frame = Frame(builder, source_of(self._function), self._replacements)
        builder.ret(frame.math.code(frame.run(_symbolic(arguments, iter(builder.function.args))), Kind.INT))
        builder.module.triple, builder.module.data_layout = target.triple, str(target.target_data)
        module = llvm.parse_assembly(str(builder.module), llvm.create_context())
        module.verify()
        options = llvm.create_pipeline_tuning_options(2)
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        passes = llvm.create_pass_builder(target, options)
        passes.getModulePassManager().run(module, passes)
        return bytes(target.emit_object(module))
