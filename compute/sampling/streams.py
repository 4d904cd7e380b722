"""Random numbers for kernels. A stream is one 64-bit word; each draw returns (value, next stream).

The generator is SplitMix64 (Steele, Lea and Flood, 2014). Exponential and normal draws use the
ziggurat of Marsaglia and Tsang (2000), which is exact and keeps the tails.
"""

import math
from collections.abc import Callable

import numpy as np

from meantime.compute.kernels import inline, routine

Stream = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_EXPONENTIAL_EDGE = 7.69711747013104972
_NORMAL_EDGE = 3.6541528853610088


def _ziggurat(
    edge: float, tail_area: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> tuple[np.ndarray, np.ndarray]:
    """Widths and heights of layers of equal area under a falling density."""
    area = edge * density(edge) + tail_area
    widths = [area / density(edge), edge]
    while len(widths) < _LAYERS:
        widths.append(inverse(area / widths[-1] + density(widths[-1])))
    widths.append(0.0)
    return np.array(widths), np.array([density(width) for width in widths])


_EXPONENTIAL_X, _EXPONENTIAL_Y = _ziggurat(
    _EXPONENTIAL_EDGE, math.exp(-_EXPONENTIAL_EDGE), lambda x: math.exp(-x), lambda y: -math.log(y)
)
_NORMAL_X, _NORMAL_Y = _ziggurat(
    _NORMAL_EDGE,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_EDGE / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)


@inline
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def open_stream(seed: int, index: int) -> Stream:
    """The stream of one sample: it depends on the seed and the sample's index alone."""
    return scramble(scramble(np.uint64(seed) + _GOLDEN) + np.uint64(index) * _GOLDEN)


@inline
def next_word(stream: Stream) -> tuple[np.uint64, Stream]:
    stream += _GOLDEN
    return scramble(stream), stream


@inline
def _rotated(word: np.uint64, bits: int) -> np.uint64:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@inline
def next_lane_word(first: np.uint64, second: np.uint64) -> tuple[np.uint64, np.uint64, np.uint64]:
    """A word and the next state of xoroshiro128++ (Blackman and Vigna, 2021), which vectorises well."""
    mixed = first ^ second
    following = _rotated(first, 49) ^ mixed ^ (mixed << np.uint64(21))
    return _rotated(first + second, 17) + first, following, _rotated(mixed, 28)


@inline
def _fraction(word: np.uint64) -> float:
    """Strictly between 0 and 1, from the upper 52 bits."""
    return (float(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def uniform(stream: Stream) -> tuple[float, Stream]:
    word, stream = next_word(stream)
    return _fraction(word), stream


@inline
def exponential(stream: Stream) -> tuple[float, Stream]:
    word, stream = next_word(stream)
    layer = word & np.uint64(_LAYERS - 1)
    x = _fraction(word) * _EXPONENTIAL_X[layer]
    if x < _EXPONENTIAL_X[layer + np.uint64(1)]:
        return x, stream
    return _exponential_fringe(word, stream)


@routine
def _exponential_fringe(word: np.uint64, stream: Stream) -> tuple[float, Stream]:
    while True:
        layer = np.int64(word & np.uint64(_LAYERS - 1))
        x = _fraction(word) * _EXPONENTIAL_X[layer]
        if x < _EXPONENTIAL_X[layer + 1]:
            return x, stream
        u, stream = uniform(stream)
        if layer == 0:
            return _EXPONENTIAL_EDGE - math.log(u), stream
        if _EXPONENTIAL_Y[layer] + u * (_EXPONENTIAL_Y[layer + 1] - _EXPONENTIAL_Y[layer]) < math.exp(-x):
            return x, stream
        word, stream = next_word(stream)


@inline
def normal(stream: Stream) -> tuple[float, Stream]:
    word, stream = next_word(stream)
    layer = word & np.uint64(_LAYERS - 1)
    sign = 1.0 - float(np.int64((word >> np.uint64(7)) & np.uint64(2)))
    x = _fraction(word) * _NORMAL_X[layer]
    if x >= _NORMAL_X[layer + np.uint64(1)]:
        x, stream = _normal_fringe(word, stream)
    return sign * x, stream


@routine
def _normal_fringe(word: np.uint64, stream: Stream) -> tuple[float, Stream]:
    while True:
        layer = np.int64(word & np.uint64(_LAYERS - 1))
        x = _fraction(word) * _NORMAL_X[layer]
        if x < _NORMAL_X[layer + 1]:
            return x, stream
        u, stream = uniform(stream)
        while layer == 0:
            beyond = -math.log(u) / _NORMAL_EDGE
            u, stream = uniform(stream)
            if -2 * math.log(u) > beyond * beyond:
                return _NORMAL_EDGE + beyond, stream
            u, stream = uniform(stream)
        if _NORMAL_Y[layer] + u * (_NORMAL_Y[layer + 1] - _NORMAL_Y[layer]) < math.exp(-x * x / 2):
            return x, stream
        word, stream = next_word(stream)
