"""Finds the GPU, and decides whether a piece of work goes to it."""

import ctypes
import sys
from functools import cache
from typing import Any, NamedTuple

from meantime.compute.context import RunContext
from meantime.models.errors import MeantimeError


class Gpu(NamedTuple):
    cupy: Any
    name: str


class UnsuitableError(Exception):
    """This work is not for a GPU. The message is the end of a sentence that says why."""


def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@cache
def find_gpu() -> Gpu | str:
    """The current CUDA device, or why there is none."""
    if not _has_driver():  # CuPy takes a second to load
        return "there is no NVIDIA driver"
    try:
        import cupy

        device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
    except ModuleNotFoundError:
        return 'CuPy is not installed; it comes with the extra "gpu", and is not in the desktop bundle'
    except (ImportError, RuntimeError) as error:
        return f"CuPy finds no device ({cause_of(error)})"
    return Gpu(cupy, device["name"].decode())


def cause_of(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


def require_gpu() -> None:
    if isinstance(cause := find_gpu(), str):
        raise MeantimeError(f'No GPU can be used: {cause}. Choose the device "auto" or "cpu"')


def gpu_for(context: RunContext) -> Gpu | None:
    if context.device == "cpu" or context.placement is None:
        return None
    if isinstance(gpu := find_gpu(), str):
        context.placement.fall_back(gpu)
        return None
    return gpu
