"""A sampling kernel on a GPU. Each thread, or lane, runs it on a few samples, with scratch and sums of its own.

Lanes share nothing that is written, so the kernel is the CPU's as it stands, and one seed gives one result.
"""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from meantime.compute.translation.cuda import ENTRY, cuda_source
from meantime.compute.translation.functions import Frame, begin_function, source_of
from meantime.compute.translation.memory import Memory
from meantime.compute.translation.values import POINTER, Kind, Number, kind_of

# Without fused multiply-add, only the maths functions round otherwise than on the CPU.
COMPILER_OPTIONS = ("--std=c++17", "--fmad=false")
_BLOCK = 64


class Share(Enum):
    """Stands for an argument that says which samples a lane takes."""

    FIRST, COUNT = range(2)


class Own(NamedTuple):
    """Arrays of which each lane keeps a copy."""

    arrays: Any


class Summed(NamedTuple):
    """Arrays that each lane adds into, from zero."""

    arrays: Any


class LaneWork(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]
    collect: Callable[["Lanes"], Any]  # the sums of a batch, or None if a lane did not finish
    samples_a_lane: int  # what takes a lane some milliseconds; a multiple of the grain
    grain: int = 1  # samples that belong together
    replacements: Mapping[str, Any] = {}


def _leaves(value: Any, role: type | None = None) -> Iterator[tuple[Any, type | None]]:
    if isinstance(value, Own | Summed):
        yield from _leaves(value.arrays, type(value))
    elif isinstance(value, tuple):
        for each in value:
            yield from _leaves(each, role)
    elif not isinstance(value, Share):
        yield value, role
        yield from ((size, None) for size in getattr(value, "shape", ()))


def _rebuilt(value: Any, convert: Callable[[Any, bool], Any], is_own: bool = False) -> Any:
    if isinstance(value, Own | Summed):
        return _rebuilt(value.arrays, convert, True)
    if isinstance(value, tuple):
        parts = [_rebuilt(each, convert, is_own) for each in value]
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    return convert(value, is_own)


def _is_float(leaf: Any) -> bool:
    return kind_of(leaf) == Kind.FLOAT


def lane_source(work: LaneWork) -> str:
    """It depends on the arguments' types alone, so an edit of a model's numbers needs no compiling."""
    types = [
        POINTER if isinstance(leaf, np.ndarray) else (Kind.FLOAT if _is_float(leaf) else Kind.INT).type
        for leaf, _ in _leaves(work.arguments)
    ]
    builder = begin_function(ir.Module(), "lane", Kind.FLOAT.type, [Kind.INT.type] * 5 + types)
    frame = Frame(builder, source_of(getattr(work.kernel, "py_func", work.kernel)), work.replacements)
    (lane, lanes, first, count, each), codes = builder.function.args[:5], iter(builder.function.args[5:])
    before = builder.mul(lane, each)
    shares = {
        Share.FIRST: Number(Kind.INT, builder.add(first, before)),
        Share.COUNT: frame.math.call(
            min, [Number(Kind.INT, each), Number(Kind.INT, builder.sub(count, before))]
        ),
    }

    def symbol(leaf: Any, is_own: bool) -> Any:
        if isinstance(leaf, Share):
            return shares[leaf]
        if not isinstance(leaf, np.ndarray):
            return Number(Kind.FLOAT if _is_float(leaf) else Kind.INT, next(codes))
        array = Memory(next(codes), leaf.dtype, tuple(Number(Kind.INT, next(codes)) for _ in leaf.shape))
        if is_own:  # interleaved, so that neighbouring lanes touch neighbouring memory
            array = frame.memory.shifted(
                array, Number(Kind.INT, builder.mul(lane, Kind.INT.type(leaf.itemsize)))
            )
            array.spacing = Number(Kind.INT, lanes)
        return array

    returned = frame.run(list(_rebuilt(work.arguments, symbol)))
    builder.ret(frame.math.code(0.0 if returned is None else returned, Kind.FLOAT))
    return cuda_source(builder.function)


@lru_cache(maxsize=32)
def compiled(cupy: Any, source: str) -> Any:
    kernel = cupy.RawKernel(source, ENTRY, COMPILER_OPTIONS)
    kernel.compile()
    return kernel


def bytes_a_lane(work: LaneWork) -> int:
    return 8 + sum(
        leaf.nbytes for leaf, role in _leaves(work.arguments) if role and isinstance(leaf, np.ndarray)
    )


class Lanes:
    """The memory of so many lanes on the device, and the outcome of their last batch."""

    def __init__(self, cupy: Any, kernel: Any, work: LaneWork, size: int) -> None:
        self.cupy, self.size, self._kernel, self._work = cupy, size, kernel, work
        self._own: dict[tuple[int, int], Any] = {}
        self._summed: list[Any] = []
        self._arguments = [self._moved(leaf, role) for leaf, role in _leaves(work.arguments)]
        self._returned = self.returned = cupy.zeros(size)
        self.samples = 0

    def _moved(self, leaf: Any, role: type | None) -> Any:
        if not isinstance(leaf, np.ndarray):
            return np.float64(leaf) if _is_float(leaf) else np.int64(leaf)
        if role is None:  # as bytes, since CuPy has no records
            return self.cupy.asarray(np.frombuffer(leaf.tobytes(), np.uint8))
        if (key := (leaf.ctypes.data, leaf.nbytes)) not in self._own:  # two views of one memory stay one
            self._own[key] = self.cupy.empty((leaf.size, self.size), leaf.dtype)
            self._own[key][...] = self.cupy.asarray(leaf.reshape(-1, 1))
            self._summed += [self._own[key]] * (role is Summed)
        return self._own[key]

    def run(self, first: int, count: int, each: int) -> Any:
        busy = -(-count // each)
        for sums in self._summed:
            sums.fill(0)
        shares = map(np.int64, (self.size, first, count, each))
        self._kernel(
            (-(-busy // _BLOCK),), (_BLOCK,), (np.int64(busy), self._returned, *shares, *self._arguments)
        )
        self.returned, self.samples = self._returned[:busy], count
        return self._work.collect(self)

    def by_lane(self, array: np.ndarray) -> Any:
        """On the device: a row for each of the array's elements, and a column for each lane that worked."""
        return self._own[array.ctypes.data, array.nbytes][:, : len(self.returned)]

    def total(self, arrays: Any) -> Any:
        """The same arrays, summed over the lanes on the device."""

        def summed(array: np.ndarray, _: bool) -> np.ndarray:
            return (
                self.cupy.asnumpy(self.by_lane(array).sum(axis=1)).reshape(array.shape)
                if array.size
                else array.copy()
            )

        return _rebuilt(arrays, summed)

    def all_returned(self, value: float) -> bool:
        return bool((self.returned == value).all())
