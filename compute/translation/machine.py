"""Turns a translated kernel into machine code that is kept on disk, and calls it without the GIL.

numba takes half a minute over a simulator, which is too long after each edit; its own back end takes seconds.
"""

import ctypes
import hashlib
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, zip_longest
from typing import Any, NamedTuple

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


class _Passed(NamedTuple):
    """One argument, ready for the call."""

    argument: Any
    values: list[Any]
    types: str
    addresses: list[int]  # 0 for what is no array, or an empty one


def _passed(argument: Any) -> _Passed:
    values, types, addresses = [], "", []
    for leaf in _leaves(argument):
        is_array = isinstance(leaf, np.ndarray)
        assert not is_array or leaf.flags.c_contiguous
        values.append(leaf.ctypes.data if is_array else leaf)
        types += leaf.dtype.char if is_array else "." if isinstance(leaf, float) else "#"
        addresses.append(values[-1] if is_array and leaf.size else 0)
    return _Passed(argument, values, types, addresses)


def _shared(passed: Iterable[_Passed]) -> list[int]:
    """The leaves that are one memory seen as two types."""
    addresses = [address for each in passed for address in each.addresses]
    counts = Counter(addresses)
    return [index for index, address in enumerate(addresses) if address and counts[address] > 1]


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )


class Translated:
    """A kernel that returns an integer. Its arguments are numbers, arrays, and tuples of them.

    Two arrays may be views of one whole memory, but must not overlap otherwise.
    """

    def __init__(self, function: Callable[..., int], replacements: Mapping[str, Any]) -> None:
        self._function, self._replacements = function, replacements
        self._calls: dict[str, Any] = {}
        self._last = threading.local()

    def __call__(self, *arguments: Any) -> int:
        before = getattr(self._last, "passed", ())  # a model's tables come again and again
        passed = self._last.passed = [
            old if old is not None and old.argument is each else _passed(each)
            for each, old in zip_longest(arguments, before)
        ]
        types = repr(([each.types for each in passed], _shared(passed)))
        if types not in self._calls:
            address = self._engine(arguments, types).get_function_address(_ENTRY)
            self._calls[types] = ctypes.CFUNCTYPE(ctypes.c_int64, *map(_c_type, _leaves(arguments)))(address)
        return int(self._calls[types](*chain.from_iterable(each.values for each in passed)))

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
        with compile_clock, _compiling:
            if key not in _engines:
                engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
                engine.add_object_file(llvm.ObjectFileRef.from_data(self._cached_code(arguments, key)))
                engine.finalize_object()
                _engines[key] = engine
            return _engines[key]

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
        shared = _shared(map(_passed, arguments))
        for index, each in enumerate(builder.function.args):
            if each.type == POINTER and index not in shared:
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
