"""Finds the probabilities to sample with: by cross-entropy with screening, while the true probabilities are
lowered step by step from a level at which failures are common (Domesová and Briš).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances
from meantime.compute.rare_events.biased import Mixture, block_scratch, mixture_of, rounded, sample_blocks
from meantime.compute.rare_events.likely_cuts import Cut
from meantime.compute.rare_events.sliced import Circuit
from meantime.compute.rare_events.weights import HITS, SQUARES, SUM, WeightSums, new_sums
from meantime.compute.sampling.chunks import in_chunks, per_thread

_SAMPLES_PER_ROUND, _SAMPLES_PER_CHUNK = 2**15, 2**13
_FIRST_INDEX = 2**60  # streams that no study reaches
_COMMON_ENOUGH = 0.01
_LOWERING = 1.3  # the factor on the logarithms of the probabilities from one round to the next
_LAST_ROUNDS = 3
_LIKELIEST = 15 / 16
# Of the samples: the tuned law, a flatter one that fails a few more components, and the law of the likely cuts.
SHARES = (0.375, 0.125, 0.5)
_SPARE_FAILURES = 2.0


@dataclass
class Round:
    power: float  # the true probabilities are raised to it
    estimate: float
    relative_variance: float
    biased: int


@dataclass
class Tuning:
    circuit: Circuit
    truth: Chances
    seed: int
    context: RunContext
    cuts: Sequence[Cut] = ()
    rounds: list[Round] = field(default_factory=list)
    samples: int = 0
    log_scale: float = 0.0

    def __post_init__(self) -> None:
        # For each event: the share of failures in which it is down beyond what chance would give.
        self.blame = np.zeros(self.circuit.events)

    def _raised(self, power: float) -> Chances:
        true = self.truth.true
        raised = np.where(true > 0, np.maximum(np.minimum(true**power, _LIKELIEST), true), 0.0)
        return Chances(raised, np.where(raised == true, self.truth.false, 1 - raised))

    def laws(self, truth: Chances) -> list[np.ndarray]:
        """Screening: an event without blame keeps its true probability, and so stays out of the weights."""
        spare = np.maximum(np.sqrt(self.blame) / 2 - self.blame, 0)
        flatter = self.blame + spare * _SPARE_FAILURES / max(spare.sum(), _SPARE_FAILURES)
        raised = (
            rounded(np.minimum(truth.true + truth.false * each, _LIKELIEST)) for each in (self.blame, flatter)
        )
        return [
            *(np.where(self.blame > 0, np.maximum(each, truth.true), truth.true) for each in raised),
            truth.true,
        ]

    def mixture(self, truth: Chances) -> Mixture:
        return mixture_of(self.circuit, truth, self.laws(truth), SHARES, self.cuts)

    def _sample(self, mixture: Mixture, count: int) -> tuple[WeightSums, np.ndarray]:
        start = _FIRST_INDEX + self.samples
        scratch = per_thread(lambda: block_scratch(self.circuit, mixture))

        def work(first: int, count: int) -> tuple[WeightSums, np.ndarray]:
            own, down = new_sums(self.log_scale), np.zeros(self.circuit.events * (len(mixture.log_rest) > 1))
            sample_blocks(
                self.circuit,
                mixture,
                scratch(),
                self.seed,
                start + first,
                count,
                self.log_scale,
                own.sums,
                down,
            )
            return own, down

        total, down_sums = new_sums(self.log_scale), np.zeros(self.circuit.events)
        for sums, down in in_chunks(self.context, count, _SAMPLES_PER_CHUNK, work):
            total.add(sums)
            down_sums[: len(down)] += down
        self.context.raise_if_cancelled()
        self.samples += count
        return total, down_sums

    def _first_power(self) -> float:
        """The greatest at which failures are common, or else at which most were seen."""
        powers, hits = [1.0], []
        least = self.truth.true.min(initial=1.0, where=self.truth.true > 0)
        while True:
            self.context.report(None, "Tuning: looking for failures")
            truth = self._raised(powers[-1])
            crude = mixture_of(self.circuit, truth, [truth.true], [1.0])
            hits.append(self._sample(crude, _SAMPLES_PER_CHUNK)[0].sums[HITS])
            if hits[-1] >= _COMMON_ENOUGH * _SAMPLES_PER_CHUNK or least ** powers[-1] >= _LIKELIEST:
                return powers[int(np.argmax(hits))]
            powers.append(powers[-1] / _LOWERING)

    def run(self, tell: Callable[[float], None]) -> None:
        first = self._first_power()
        steps = round(-math.log(first) / math.log(_LOWERING))
        powers = [first, *(_LOWERING**-step for step in range(steps, 0, -1)), *[1.0] * _LAST_ROUNDS]
        for index, power in enumerate(powers):
            tell(index / len(powers))
            if self.rounds:
                self.log_scale = math.log(self.rounds[-1].estimate) * power / self.rounds[-1].power
            truth = self._raised(power)
            sums, down_sums = self._sample(self.mixture(truth), _SAMPLES_PER_ROUND)
            if sums.sums[SQUARES] > 0 and (estimate := sums.estimate().value) > 0:
                self._learn(truth, down_sums / sums.sums[SUM], sums.sums[SUM] ** 2 / sums.sums[SQUARES])
                self.rounds.append(
                    Round(power, estimate, sums.relative_variance, int(np.count_nonzero(self.blame)))
                )

    def _learn(self, truth: Chances, down_shares: np.ndarray, effective_samples: float) -> None:
        excess = down_shares - truth.true
        noise = np.sqrt(truth.true * truth.false / effective_samples)
        is_bottleneck = (excess > 3.5 * noise) | ((excess > 2 * truth.true) & (self.blame > 0))
        blame = np.divide(
            excess, truth.false, out=np.zeros_like(excess), where=is_bottleneck & (truth.false > 0)
        )
        # Blame fades and is never dropped at once: one round may miss a way to fail.
        self.blame = np.where(
            blame + self.blame / 8 > truth.true / 100, np.clip(np.maximum(blame, self.blame / 8), 0, 1), 0.0
        )
