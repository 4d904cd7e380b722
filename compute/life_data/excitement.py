"""Whether a self-exciting law fits better than a constant rate by more than chance.

The decay has no meaning without a jump, so the likelihood ratio has no χ² law, and is simulated.
"""

import numpy as np

from meantime.compute.life_data.families import Family
from meantime.compute.life_data.sample import Points, Sample
from meantime.compute.results.result import Measure
from meantime.compute.sampling.intervals import proportion_band
from meantime.models.laws.hazards import self_exciting_hazard

_TRIALS, _CELLS = 1999, 80
_JUMPS = np.array([-0.99, -0.8, -0.6, -0.4, -0.25, -0.1, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30, 100])


def excitement_test(family: Family, sample: Sample, seed: int) -> Measure:
    """At a constant rate, failures fall into cells of age in proportion to the time spent in each."""
    failed = sample.failure_points
    edges = np.r_[
        0.0, np.geomspace(family.typical / np.exp(family.box[1, 2]) / 4, sample.longest * 1.001, _CELLS)
    ]

    def time_in_cells(points: Points) -> np.ndarray:
        cells = np.searchsorted(edges, points.times, "right") - 1
        counts = np.bincount(cells, points.counts, _CELLS)
        beyond = counts.sum() - np.cumsum(counts)
        return beyond * np.diff(edges) + np.bincount(
            cells, points.counts * (points.times - edges[cells]), _CELLS
        )

    spent = np.maximum(
        time_in_cells(failed) + time_in_cells(sample.running) - time_in_cells(sample.entered), 0
    )
    spent /= spent.sum()
    decays = np.exp(np.linspace(family.box[0, 2], family.box[1, 2], 16)) / family.typical
    totals = self_exciting_hazard(1.0, _JUMPS[:, None, None], decays[:, None], edges).reshape(-1, _CELLS + 1)
    hazards = np.diff(totals) / np.diff(edges)
    gains = np.log(hazards / (hazards @ spent)[:, None])
    trials = np.random.default_rng(seed).multinomial(round(sample.failures), spent, _TRIALS)
    seen = (gains @ np.histogram(failed.times, edges, weights=failed.counts)[0]).max()
    hits = int(((trials @ gains.T).max(1) >= seen).sum())
    _, low, high = proportion_band(np.array(hits), _TRIALS)
    return Measure(
        value=(hits + 1) / (_TRIALS + 1),
        low=float(low),
        high=float(high),
        label="p-value against a constant rate",
    )
