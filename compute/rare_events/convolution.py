"""The chance that exponential waits, one after another, take longer than 1.

The textbook sum alternates in sign and loses all its digits where rates are close. This inverts the Laplace
transform instead, on a hyperbola through its saddle point, where the terms are of one size and barely cancel.
"""

import math

import numpy as np

from meantime.compute.kernels import inline, kernel

_STEP = 0.1
_LEAN = 0.4  # of the arms to the left: enough to make the terms die out, and still well clear of the poles
_NEGLIGIBLE = 1e-13


@inline
def _saddle(gaps: np.ndarray, slowest: float) -> float:
    """Its distance from the pole of the slowest wait, roughly: any point near it gives the same integral."""
    low, high = 0.0, slowest
    distance = min(1.0, slowest / 2)
    for _ in range(200):
        slope, bend = -1 - 1 / (slowest - distance), 1 / (slowest - distance) ** 2
        for gap in gaps:
            inverse = 1 / (gap + distance)
            slope += inverse
            bend += inverse * inverse
        if slope * slope < 0.01 * bend:
            break
        low, high = (distance, high) if slope > 0 else (low, distance)
        distance += slope / bend
        if not low < distance < high:
            distance = (low + high) / 2
    return distance


@kernel
def log_tail(gaps: np.ndarray, slowest: float) -> float:
    """The waits' rates are `slowest` plus each of the gaps, one of which is 0. The gaps are overwritten."""
    distance = _saddle(gaps, slowest)
    centre = distance - slowest
    logarithm, product, bend = centre, 1.0, 1 / centre**2
    for index in range(len(gaps)):
        inverse = 1 / (gaps[index] + distance)
        gaps[index] = inverse
        bend += inverse * inverse
        product *= 1 - centre * inverse
        if product > 1e200:
            logarithm, product = logarithm + math.log(product), 1.0
    width = 1 / math.sqrt(bend)
    total = 0.5
    for step in range(1, 1000):
        growth = math.exp(step * _STEP)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        x, y = -width * _LEAN * (cosh - 1), width * sinh
        real, imaginary = 1 + x / centre, y / centre
        for inverse in gaps:
            along, across = 1 + x * inverse, y * inverse
            real, imaginary = real * along - imaginary * across, real * across + imaginary * along
        cosine, sine, lean = math.cos(y), math.sin(y), _LEAN * sinh / cosh
        size = math.exp(x) * cosh / (real * real + imaginary * imaginary)
        if not size * math.sqrt((1 + lean * lean) * (real * real + imaginary * imaginary)) > _NEGLIGIBLE:
            break
        total += size * ((cosine - lean * sine) * real + (sine + lean * cosine) * imaginary)
    return min(logarithm + math.log(product * total * _STEP * width / (math.pi * -centre)), 0.0)
