"""Draws a fleet's loss, with its shocks from normal mixtures in place of their own law."""

import math

import numpy as np

from meantime.compute.fleets.fleet import ALPHA, BAR, BETA, COUNT, GROUP, ON_GROUP, ON_SECTOR, SECTOR, STAKE
from meantime.compute.kernels import kernel, routine
from meantime.compute.laws.draws import _gamma
from meantime.compute.sampling.streams import Stream, exponential, normal, open_stream, uniform

WEIGHT, MEAN, DEVIATION = range(3)  # of a shock's normal parts; those without weight come last
SHOCK, FACTOR, SECTOR_LOSS = range(3)  # the rows of the scratch array
# Sums over the samples at or above a loss, by sector.
BLAME_WEIGHT, BLAME_LOSS, BLAME_FACTOR, BLAME_SQUARE = range(4)


@routine
def _draw_shocks(
    parts: np.ndarray, untilted: float, scratch: np.ndarray, stream: Stream
) -> tuple[float, Stream]:
    """Gives the sample's weight. The share drawn from the shocks' own law keeps it below 1 / `untilted`."""
    u, stream = uniform(stream)
    is_tilted = u >= untilted
    log_ratio = 0.0
    for shock in range(parts.shape[0]):
        z, stream = normal(stream)
        if parts[shock, 0, WEIGHT] == 1.0 and parts[shock, 0, DEVIATION] == 1.0:
            mean = parts[shock, 0, MEAN]
            if is_tilted:
                z += mean
            log_ratio += mean * (z - mean / 2)
        else:
            u, stream = uniform(stream)
            part = 0
            while part + 1 < parts.shape[1] and u > parts[shock, part, WEIGHT]:
                u -= parts[shock, part, WEIGHT]
                part += 1
            if is_tilted:
                z = parts[shock, part, MEAN] + parts[shock, part, DEVIATION] * z
            ratio = 0.0
            for part in range(parts.shape[1]):
                deviation = parts[shock, part, DEVIATION]
                score = (z - parts[shock, part, MEAN]) / deviation
                ratio += parts[shock, part, WEIGHT] / deviation * math.exp((z * z - score * score) / 2)
            log_ratio += math.log(ratio)
        scratch[SHOCK, shock] = z
    return 1 / (untilted + (1 - untilted) * math.exp(min(log_ratio, 700.0))), stream


@routine
def _set_factors(root: np.ndarray, parents: np.ndarray, inherited: np.ndarray, scratch: np.ndarray) -> None:
    for factor in range(parents.shape[0]):
        value = scratch[SHOCK, factor]
        if factor < root.shape[1]:
            value = 0.0
            for shock in range(root.shape[1]):
                value += root[factor, shock] * scratch[SHOCK, shock]
        elif parents[factor] >= 0:
            loading = inherited[factor]
            value = loading * scratch[FACTOR, parents[factor]] + math.sqrt(1 - loading * loading) * value
        scratch[FACTOR, factor] = value
        scratch[SECTOR_LOSS, factor] = 0.0


@routine
def _failures_among(count: int, bar: float, stream: Stream) -> tuple[int, Stream]:
    """Leaps from one of the rarer outcome to the next, so that the work does not grow with the count."""
    hazard = -math.log1p(-math.erfc(abs(bar) / math.sqrt(2.0)) / 2)
    found = 0
    left = float(count)
    while True:
        gap, stream = exponential(stream)
        if gap >= left * hazard:
            return (found if bar > 0 else count - found), stream
        left -= math.floor(gap / hazard) + 1.0
        found += 1


@routine
def _shares_lost(failures: int, alpha: float, beta: float, stream: Stream) -> tuple[float, Stream]:
    total = 0.0
    for _ in range(failures):
        lost, stream = _gamma(alpha, stream)
        kept, stream = _gamma(beta, stream)
        if lost + kept > 0:
            total += lost / (lost + kept)
        else:  # both underflow where nearly all or nothing is lost
            u, stream = uniform(stream)
            total += 1.0 if u * (alpha + beta) < alpha else 0.0
    return total, stream


@routine
def _draw_loss(items: np.ndarray, places: np.ndarray, scratch: np.ndarray, stream: Stream) -> float:
    loss = 0.0
    for item in range(items.shape[0]):
        sector = places[item, SECTOR]
        bar = items[item, BAR] - items[item, ON_SECTOR] * scratch[FACTOR, sector]
        bar -= items[item, ON_GROUP] * scratch[FACTOR, places[item, GROUP]]
        if places[item, COUNT] == 1:
            own, stream = normal(stream)
            failures = 1 if own > bar else 0
        else:
            failures, stream = _failures_among(places[item, COUNT], bar, stream)
        if failures > 0:
            shares = float(failures)
            if items[item, ALPHA] > 0:
                shares, stream = _shares_lost(failures, items[item, ALPHA], items[item, BETA], stream)
            loss += shares * items[item, STAKE]
            scratch[SECTOR_LOSS, sector] += shares * items[item, STAKE]
    return loss


@kernel
def draw_losses(
    first: int,
    count: int,
    seed: int,
    items: np.ndarray,
    places: np.ndarray,
    root: np.ndarray,
    parents: np.ndarray,
    inherited: np.ndarray,
    parts: np.ndarray,
    untilted: float,
    blamed_from: float,
    scratch: np.ndarray,
    rows: np.ndarray,
    blame: np.ndarray,
) -> None:
    """Gives each sample a row: its loss, its weight, and as many of its shocks as there is room for.

    Rows are binned outside, since the bins are far too many for each lane of a GPU to have its own.
    """
    for row in range(count):
        weight, stream = _draw_shocks(parts, untilted, scratch, open_stream(seed, first + row))
        _set_factors(root, parents, inherited, scratch)
        loss = _draw_loss(items, places, scratch, stream)
        rows[row, 0] = loss
        rows[row, 1] = weight
        for shock in range(rows.shape[1] - 2):
            rows[row, 2 + shock] = scratch[SHOCK, shock]
        if loss >= blamed_from:
            for sector in range(blame.shape[0]):
                factor = scratch[FACTOR, sector]
                blame[sector, BLAME_WEIGHT] += weight
                blame[sector, BLAME_LOSS] += weight * scratch[SECTOR_LOSS, sector]
                blame[sector, BLAME_FACTOR] += weight * factor
                blame[sector, BLAME_SQUARE] += weight * factor * factor
