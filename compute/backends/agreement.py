"""Whether two back ends added up the same samples alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np

# Maths libraries round differently, but one sample that went another way is far beyond this.
_TOLERANCE = 1e-7


def numbers_in(sums: Any) -> Iterator[np.ndarray]:
    if isinstance(sums, np.ndarray | float | int):
        yield np.asarray(sums, float)
    elif isinstance(sums, tuple | list):
        for each in sums:
            yield from numbers_in(each)
    elif isinstance(sums, dict) or hasattr(sums, "__dict__"):
        yield from numbers_in(list((sums if isinstance(sums, dict) else vars(sums)).values()))


def agree(one: Any, other: Any) -> bool:
    ones, others = list(numbers_in(one)), list(numbers_in(other))
    return [each.shape for each in ones] == [each.shape for each in others] and all(
        np.allclose(a, b, _TOLERANCE, _TOLERANCE * np.abs(a[np.isfinite(a)]).max(initial=0), equal_nan=True)
        for a, b in zip(ones, others, strict=True)
    )
