"""Weibull and lognormal draws from a table of the inverse distribution function, which needs no logarithm or power.

The table holds a polynomial for each equal slice of probability, and serves every law of one shape. The outermost
slices are drawn exactly, so no tail is cut. A shape whose table would miss `TOLERANCE` gets none.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from meantime.compute.kernels import inline, routine
from meantime.compute.laws.draws import LAW, draw, law_table
from meantime.compute.sampling.streams import Stream, exponential, next_word, uniform
from meantime.models.laws.distribution import Distribution, Family

TOLERANCE = 1e-9  # relative, of each time drawn
SLICES, TAIL_SLICES, TERMS = 256, 4, 8
_TAIL = TAIL_SLICES / SLICES
_NORMAL_EDGE = float(-special.ndtri(_TAIL))
_SIGN = np.uint64(2**63)
_MOST_TABLES = 16  # more would not stay in the processor's cache

TABULATED_LAW = np.dtype([*LAW.descr, ("table", "i8"), ("scale", "f8"), ("shift", "f8")])


def _inverse(family: Family, shape: float, shares: np.ndarray) -> np.ndarray:
    if family == Family.WEIBULL:
        return (-np.log1p(-shares)) ** (1 / shape)
    return np.exp(shape * special.ndtri(shares))


@lru_cache(maxsize=256)
def _table(family: Family, shape: float) -> np.ndarray | None:
    """By slice, the coefficients in the place within it, from −1 to 1. They interpolate at Chebyshev's nodes."""
    centres = np.arange(TAIL_SLICES, SLICES - TAIL_SLICES)[:, None] + 0.5
    angles = np.linspace(0, np.pi, 2 * TERMS + 1)
    nodes, worst_places = np.cos(angles[1::2]), np.cos(angles[::2])
    with np.errstate(all="ignore"):
        values, wanted = (
            _inverse(family, shape, (centres + each / 2) / SLICES) for each in (nodes, worst_places)
        )
        terms = values @ np.linalg.inv(np.vander(nodes, increasing=True)).T
        errors = terms @ np.vander(worst_places, TERMS, increasing=True).T / wanted - 1
    return (
        np.pad(terms, [(TAIL_SLICES, TAIL_SLICES), (0, 0)]) if np.abs(errors).max() < TOLERANCE / 2 else None
    )


def tabulated(laws: Sequence[Distribution]) -> tuple[np.ndarray, np.ndarray]:
    """A record for each law, and the tables of the commonest shapes."""
    shapes = Counter((law.family, law.b) for law in laws if law.family in (Family.WEIBULL, Family.LOGNORMAL))
    tables = {
        key: table for key, _ in shapes.most_common(_MOST_TABLES) if (table := _table(*key)) is not None
    }
    numbers: dict[tuple[Family, float], int] = {key: number for number, key in enumerate(tables)}
    records = np.zeros(len(laws), TABULATED_LAW)
    records[list(LAW.names or ())] = law_table(laws)
    records["table"] = [numbers.get((law.family, law.b), -1) for law in laws]
    is_weibull = records["family"] == Family.WEIBULL
    with np.errstate(over="ignore"):
        records["scale"] = np.where(is_weibull, records["a"], np.exp(records["a"]))
    records["shift"] = np.where(is_weibull, records["c"], 0)
    return records, np.array(list(tables.values())).reshape(-1, SLICES, TERMS)


@inline
def draw_quickly(law: Any, tables: np.ndarray, stream: Stream) -> tuple[float, Stream]:
    if law.table < 0:
        return draw(law, stream)
    word, stream = next_word(stream)
    part = word >> np.uint64(56)
    if part - np.uint64(TAIL_SLICES) >= np.uint64(SLICES - 2 * TAIL_SLICES):  # it wraps round below 0
        time, stream = _draw_tail(law.family, law.b, part >= np.uint64(TAIL_SLICES), stream)
    else:
        terms = tables[np.uint64(law.table), part]
        x = float(np.int64((word << np.uint64(8)) ^ _SIGN)) * 2.0**-63
        square = x * x
        low = terms[0] + terms[1] * x + square * (terms[2] + terms[3] * x)
        high = terms[4] + terms[5] * x + square * (terms[6] + terms[7] * x)
        time = low + square * square * high
    return law.shift + law.scale * time, stream


@routine
def _draw_tail(family: int, b: float, is_upper: bool, stream: Stream) -> tuple[float, Stream]:
    if family == Family.WEIBULL:
        if is_upper:
            hazard, stream = exponential(stream)
            return math.exp(b * math.log(hazard - math.log(_TAIL))), stream
        share, stream = uniform(stream)
        return math.exp(b * math.log(-math.log1p(-share * _TAIL))), stream
    while True:  # Marsaglia (1964)
        beyond, stream = exponential(stream)
        allowed, stream = exponential(stream)
        if 2 * allowed * _NORMAL_EDGE * _NORMAL_EDGE > beyond * beyond:
            return math.exp((b if is_upper else -b) * (_NORMAL_EDGE + beyond / _NORMAL_EDGE)), stream
