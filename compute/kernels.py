"""Decorators for compiled code: without the GIL, and cached on disk."""

import hashlib
import math
import re
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

from meantime.compute.compile_clock import compile_clock
from meantime.models.storage.folders import cache_folder

_IMPORT = re.compile(r"^from (meantime\.[\w.]+) import", re.MULTILINE)
_CACHE_LINE = 128
# Kernels widen what they read from narrow arrays, so that a variable keeps one type.
int64: Any = np.int64
_configuring = threading.Lock()


@cache
def source_digest(module: str) -> str:
    """Of a module's source and of the sources its kernels can call or take constants from.

    numba watches only a function's own file, so an edited callee would silently give the old numbers.
    """
    path = Path(getattr(sys.modules[module], "__file__", None) or "")
    source = path.read_text(encoding="utf-8") if path.suffix == ".py" and path.is_file() else module
    used = [
        name
        for name in _IMPORT.findall(source)
        if name.startswith(("meantime.compute", "meantime.models.laws"))
    ]
    return hashlib.sha256("".join([source, *(source_digest(name) for name in used)]).encode()).hexdigest()[
        :16
    ]


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    with _configuring:
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder() / "kernels" / source_digest(function.__module__))
        try:
            return numba.njit(nogil=True, error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = usual


def kernel(function: Callable[..., Any]) -> Any:
    """Works on the arrays that it is given. It cannot allocate, so it pays for no reference counts."""
    return _compiled(function, cache=True, _nrt=False)


def routine(function: Callable[..., Any]) -> Any:
    """A part of kernels that is called from compiled code only."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Callable[..., Any]) -> Any:
    """A routine that is so small or so hot that a call would cost too much."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


def private_array(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, and share none with what another thread writes."""
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class _CompileListener(event.Listener):
    def on_start(self, event: Any) -> None:
        compile_clock.start()

    def on_end(self, event: Any) -> None:
        compile_clock.stop()


event.register("numba:compiler_lock", _CompileListener())
