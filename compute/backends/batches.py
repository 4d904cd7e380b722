"""Feeds a study's samples to the GPU in short batches, after a check against the CPU."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from meantime.compute.backends.agreement import agree
from meantime.compute.backends.gpu import Gpu, UnsuitableError, cause_of
from meantime.compute.backends.lanes import Lanes, LaneWork, bytes_a_lane, compiled, lane_source
from meantime.compute.compile_clock import compile_clock
from meantime.compute.context import RunContext

MOST_LANES, MOST_BYTES = 32_768, 2**30
_FEWEST_LANES = 32
_CHECKED_LANES = 8
_LANES_WORTH_IT = 100_000  # some seconds of one core

# The CPU's sums of (first, count) in chunks, and in one piece.
OnCpu = Callable[[int, int], Iterator[Any]]
Work = Callable[[int, int], Any]


class _Feeder:
    def __init__(self, gpu: Gpu, work: LaneWork, total: int) -> None:
        self._gpu, self._work = gpu, work
        self._size = max(min(MOST_LANES, MOST_BYTES // bytes_a_lane(work), -(-total // work.grain)), 1)
        self.each = min(work.samples_a_lane, -(-total // (self._size * work.grain)) * work.grain)
        self._lanes: Lanes | None = None
        with compile_clock:
            self._kernel = compiled(gpu.cupy, lane_source(work))

    def batch(self, first: int, most: int) -> tuple[Any, int]:
        """Its sums, and how many samples it took."""
        while True:
            count = min(most, self._size * self.each)
            try:
                self._lanes = self._lanes or Lanes(self._gpu.cupy, self._kernel, self._work, self._size)
                if (sums := self._lanes.run(first, count, self.each)) is None:
                    raise UnsuitableError("a sample takes too long for the GPU, or ends in a fault")
                return sums, count
            except MemoryError:
                self._lanes, self._size = None, self._size // 2
                if self._size < _FEWEST_LANES:
                    raise
            self.free()

    def free(self) -> None:
        self._lanes = None
        self._gpu.cupy.get_default_memory_pool().free_all_blocks()


def on_gpu(
    gpu: Gpu, context: RunContext, total: int, describe: Callable[[], LaneWork], work: Work, on_cpu: OnCpu
) -> Iterator[Any]:
    """Sums in the order of the samples. Whatever the GPU cannot do, the CPU does."""
    placement, first, feeder = context.placement, 0, None
    assert placement is not None
    try:
        lane_work = describe()
        if context.device == "auto" and total < _LANES_WORTH_IT * lane_work.samples_a_lane:
            raise UnsuitableError("the study is too small to gain from the GPU")
        feeder = _Feeder(gpu, lane_work, total)
        sums, count = feeder.batch(0, min(_CHECKED_LANES * feeder.each, total))
        if not agree(work(0, count), sums) and not context.is_cancelled:
            raise RuntimeError("its sums differ from the CPU's for the same samples")
        while first < total and not context.is_cancelled:
            sums, count = feeder.batch(first, total - first)
            placement.device, first = f"gpu ({gpu.name})", first + count
            yield sums
    except UnsuitableError as error:
        placement.fall_back(str(error), is_fault=context.device == "gpu" or first > 0)
    except Exception as error:  # CuPy's errors share no class
        placement.fall_back(cause_of(error), is_fault=True)
    finally:
        if feeder is not None:
            with suppress(Exception):  # after a fault the device may refuse even this
                feeder.free()
    yield from on_cpu(first, total - first)
