"""The next failure in a regeneration cycle. Lives are exponential, so one draw serves all parts, and can be biased."""

import math
from typing import NamedTuple

from meantime.compute.kernels import inline, int64
from meantime.compute.operations import records as r
from meantime.compute.operations.jobs import draw_share
from meantime.compute.operations.records import Site
from meantime.compute.sampling.streams import exponential


class Bias(NamedTuple):
    forcing: float = 0.0  # the least chance of another failure before the next other event
    balance: float = 0.0  # the share of failures that fall on all parts alike
    tilt: float = 0.0  # how far repairs lean towards long ones


@inline
def _rate(site: Site, index: int) -> float:
    part = site.parts[index]
    return part.rate * part.pace if part.status == r.WORKING else 0.0


@inline
def total_rate(site: Site) -> tuple[float, int]:
    """And the number of parts that can fail."""
    total, count = 0.0, 0
    for index in range(len(site.parts)):
        total, count = total + _rate(site, index), count + (_rate(site, index) > 0)
    return total, count


@inline
def time_to_failure(site: Site, rate: float, span: float, forcing: float) -> float:
    """Infinite if there is none within the span. With nothing else to wait for, its mean will do."""
    if span == math.inf:
        return 1 / rate
    if forcing == 0:
        wait, site.streams[0] = exponential(site.streams[0])
        return wait / rate if wait < rate * span else math.inf
    chance = -math.expm1(-rate * span)
    if chance == 0:
        return math.inf
    forced, share = max(chance, forcing), draw_share(site, int64(0))
    if share < forced:
        site.state[0].weight *= chance / forced
        return -math.log1p(-share / forced * chance) / rate
    site.state[0].weight *= (1 - chance) / (1 - forced)
    return math.inf


@inline
def failing_part(site: Site, rate: float, count: int, balance: float) -> int:
    mark, chosen, ratio = draw_share(site, int64(0)), -1, 1.0
    for index in range(len(site.parts)):
        natural = _rate(site, index) / rate
        if natural > 0 and mark >= 0:
            biased = (1 - balance) * natural + balance / count
            mark, chosen, ratio = mark - biased, index, natural / biased
    site.state[0].weight *= ratio
    return chosen
