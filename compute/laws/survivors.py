"""Draws from the laws' far ends, inside kernels: the rest of a life, and a repair that is made long."""

import math
from typing import Any

from meantime.compute.kernels import inline, routine
from meantime.compute.laws.draws import draw, self_exciting_time
from meantime.compute.sampling.streams import Stream, exponential, normal, uniform
from meantime.models.laws.distribution import Family


@inline
def _normal_beyond(edge: float, stream: Stream) -> tuple[float, Stream]:
    """By rejection; in the tail, from Marsaglia's (1964) envelope."""
    while edge < 0.5:
        x, stream = normal(stream)
        if x > edge:
            return x, stream
    while True:
        x, stream = exponential(stream)
        u, stream = uniform(stream)
        if u * math.sqrt(edge * edge + 2 * x) < edge:
            return math.sqrt(edge * edge + 2 * x), stream


@inline
def _gamma_rest(law: Any, age: float, stream: Stream) -> tuple[float, Stream]:
    """By rejection; in the tail, from an exponential envelope that touches the density at the age."""
    edge, power = age / law.a, law.b - 1
    while edge < law.b + math.sqrt(law.b) if power > 0 else edge < 0.1:
        life, stream = draw(law, stream)
        if life > age:
            return life - age, stream
    slope = max(power, 0.0) / edge
    while True:
        x, stream = exponential(stream)
        u, stream = uniform(stream)
        x /= 1 - slope
        if math.log(u) < power * math.log1p(x / edge) - slope * x:
            return law.a * x, stream


@routine
def draw_rest(law: Any, age: float, stream: Stream) -> tuple[float, Stream]:
    """What is left of a life that has lasted to an age. It is 0 beyond the law's end."""
    if (
        age == 0
        or law.family == Family.EXPONENTIAL
        or law.family == Family.NEVER
        or law.family == Family.CHANCE
    ):
        return draw(law, stream)
    if law.family == Family.GAMMA:
        return _gamma_rest(law, age, stream)
    if law.family == Family.SELF_EXCITING:  # the same law, with what is left of the jump
        x, stream = exponential(stream)
        return self_exciting_time(law.a, law.b * math.exp(-law.c * age), law.c, x), stream
    life = law.a
    if law.family == Family.CONSTANT_WEAR:
        x, stream = exponential(stream)
        u, stream = exponential(stream)
        life = min(law.a * ((age / law.a) ** (1 / law.b) + x) ** law.b, age + u / law.c)
    elif law.family == Family.WEIBULL:  # its table holds one over the shape
        x, stream = exponential(stream)
        life = law.c + law.a * ((max(age - law.c, 0.0) / law.a) ** (1 / law.b) + x) ** law.b
    elif law.family == Family.LOGNORMAL or law.family == Family.NORMAL:
        is_logarithmic = law.family == Family.LOGNORMAL
        x, stream = _normal_beyond(((math.log(age) if is_logarithmic else age) - law.a) / law.b, stream)
        life = math.exp(law.a + law.b * x) if is_logarithmic else law.a + law.b * x
    elif law.family == Family.UNIFORM:
        u, stream = uniform(stream)
        life = law.b - u * max(law.b - max(age, law.a), 0.0)
    elif law.family == Family.TRIANGULAR:
        u, stream = uniform(stream)
        rise, fall, start = (
            (law.c - law.a) * (law.b - law.a),
            (law.c - law.a) * (law.c - law.b),
            min(max(age, law.a), law.c),
        )
        left = u * (
            1 - (start - law.a) ** 2 / rise if start < law.b else (law.c - start) ** 2 / max(fall, 1e-300)
        )
        is_falling = left * (law.c - law.a) <= law.c - law.b
        life = law.c - math.sqrt(left * fall) if is_falling else law.a + math.sqrt((1 - left) * rise)
    return max(life - age, 0.0), stream


@routine
def draw_longer(law: Any, tilt: float, share: float, stream: Stream) -> tuple[float, float, Stream]:
    """For a lognormal, exponential or Weibull law: a draw that leans to the tail, and its likelihood ratio.

    Only a share of the draws lean, which bounds the ratio.
    """
    u, stream = uniform(stream)
    if law.family == Family.LOGNORMAL:
        shift = tilt * max(law.b, 1.0)
        x, stream = normal(stream)
        x += shift * (u < share)
        time, leaning = math.exp(law.a + law.b * x), math.exp(shift * (x - shift / 2))
    else:
        stretch = 3.0**tilt
        x, stream = exponential(stream)
        x *= stretch if u < share else 1.0
        time = law.a * x if law.family == Family.EXPONENTIAL else law.c + law.a * x**law.b
        leaning = math.exp(x - x / stretch) / stretch
    return time, 1 / (1 - share + share * leaning), stream
