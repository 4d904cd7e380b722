"""Crude and importance sampling. A block's words are shared out among the laws of a mixture.

Each failed sample is weighted by its true probability over its probability under the whole mixture, so one law
that suits it is enough to keep its weight small.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meantime.compute.decisions.diagram import Chances
from meantime.compute.kernels import inline, kernel, private_array, routine
from meantime.compute.rare_events.likely_cuts import Cut, log_chances
from meantime.compute.rare_events.sliced import ALL, NONE, Circuit, evaluate, fill
from meantime.compute.rare_events.weights import SAMPLES, record
from meantime.compute.sampling.streams import (
    Stream,
    exponential,
    next_lane_word,
    next_word,
    open_stream,
    uniform,
)

_DIGITS = 8  # of the part of a probability that is drawn a word at a time
_LEAST_DENSE = 1 / 256  # below it, skipping to each failure costs less
_ONE = np.uint64(1)
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_BIT_NUMBERS = np.argsort((_ONE << np.arange(64, dtype=np.uint64)) * _DE_BRUIJN >> np.uint64(58))


class Mixture(NamedTuple):
    """By event, then by law. An event is down if its dense or its sparse draw says so."""

    first_words: np.ndarray  # by law, and the end of the last
    dense: np.ndarray  # in 256ths
    sparse_spacing: np.ndarray  # the mean distance between failures
    log_odds: np.ndarray  # what being down adds to the logarithm of the law's probability over the true one
    log_rest: np.ndarray  # by law: that logarithm with nothing down
    biased_events: np.ndarray
    # If there are cuts, each sample of the last law has one of them down, chosen by its true probability.
    cut_offsets: np.ndarray
    cut_events: np.ndarray
    cut_shares: np.ndarray  # added up

    @property
    def block_samples(self) -> int:
        return 64 * int(self.first_words[-1])


class BlockScratch(NamedTuple):
    block: np.ndarray
    lanes: np.ndarray  # the state of a generator for each word of a row
    logs: np.ndarray  # by sample and law
    weights: np.ndarray  # by sample
    found: np.ndarray


def rounded(probabilities: np.ndarray) -> np.ndarray:
    """To four binary digits, which are cheaper to draw. The weights make up for it exactly."""
    fractions, powers = np.frexp(np.minimum(probabilities, 1 - probabilities))
    nearer = np.maximum(np.ldexp(np.round(16 * fractions) / 16, powers), 0)
    return np.where(probabilities <= 0.5, nearer, 1 - nearer)


def mixture_of(
    circuit: Circuit,
    truth: Chances,
    laws: Sequence[np.ndarray],
    shares: Sequence[float],
    cuts: Sequence[Cut] = (),
) -> Mixture:
    words = 64 if circuit.rows < 2000 else 32
    chances, true, false = np.array(laws).T.copy(), truth.true[:, None], truth.false[:, None]
    is_biased = chances != true
    dense = np.where(chances >= _LEAST_DENSE, np.floor(chances * 2**_DIGITS), 0) / 2**_DIGITS
    with np.errstate(divide="ignore", invalid="ignore"):
        spacing = -1 / np.log1p(-np.where(dense < 1, (chances - dense) / (1 - dense), 0))
        log_up = np.where(is_biased, np.log1p(-chances) - np.log(false), 0)
        log_odds = np.where(is_biased, np.log(chances) - np.log(true), 0) - log_up
    first_words = np.round(words * np.cumsum([0, *shares])).astype(np.int64)
    log_rest, cut_logs = log_up.sum(0), log_chances(list(cuts), truth.true)
    log_rest[-1] -= np.logaddexp.reduce(cut_logs) if cuts else 0.0
    return Mixture(
        first_words,
        (dense * 2**_DIGITS).astype(np.int64),
        np.abs(spacing),
        log_odds,
        log_rest,
        np.flatnonzero(is_biased.any(1)).astype(np.uint64),
        np.cumsum([0, *map(len, cuts)]),
        np.array([event for cut in cuts for event in cut], np.int32),
        np.exp(np.logaddexp.accumulate(cut_logs) + log_rest[-1]),
    )


def block_scratch(circuit: Circuit, mixture: Mixture) -> BlockScratch:
    samples = mixture.block_samples
    return BlockScratch(
        private_array((circuit.rows, samples // 64), np.uint64),
        private_array((2, samples // 64), np.uint64),
        private_array((samples, len(mixture.log_rest))),
        private_array(samples),
        private_array((circuit.events, 2), np.uint64),
    )


@inline
def _lowest_bit(word: np.uint64) -> int:
    return _BIT_NUMBERS[((word & (~word + _ONE)) * _DE_BRUIJN) >> np.uint64(58)]


@inline
def _draw_dense(row: np.ndarray, dense: int, firsts: np.ndarray, seconds: np.ndarray) -> None:
    """From its lowest binary digit up, a 1 in the probability ORs a random word in and a 0 ANDs one."""
    for word in range(len(row)):
        bits, first, second = NONE, firsts[word], seconds[word]
        for digit in range(_DIGITS):
            random, first, second = next_lane_word(first, second)
            bits = (bits & random) | ((bits | random) & np.uint64(-(dense >> digit & 1)))
        row[word], firsts[word], seconds[word] = bits, first, second


@inline
def _add_sparse(row: np.ndarray, spacing: float, stream: Stream) -> Stream:
    sample = -1.0
    while spacing < math.inf:
        gap, stream = exponential(stream)
        sample += 1 + np.floor(gap * spacing)
        if sample >= 64 * len(row):
            break
        row[int(sample) >> 6] |= _ONE << np.uint64(int(sample) & 63)
    return stream


@routine
def _draw_block(
    circuit: Circuit, mixture: Mixture, scratch: BlockScratch, stream: Stream, count: int
) -> None:
    """The last row then holds the failed samples among the first `count`."""
    block, bounds = scratch.block, mixture.first_words
    for word in range(block.shape[1]):
        scratch.lanes[0, word], stream = next_word(stream)
        scratch.lanes[1, word], stream = next_word(stream)
    for law in range(len(bounds) - 1):
        start, end = bounds[law], bounds[law + 1]
        for event in range(circuit.events):
            row, dense = block[event, start:end], mixture.dense[event, law]
            if 0 < dense < 1 << _DIGITS:
                _draw_dense(row, dense, scratch.lanes[0, start:end], scratch.lanes[1, start:end])
            else:
                fill(row, ALL if dense else NONE)
            stream = _add_sparse(row, mixture.sparse_spacing[event, law], stream)
    for sample in range(64 * bounds[len(bounds) - 2], 64 * block.shape[1] if len(mixture.cut_shares) else 0):
        share, stream = uniform(stream)
        cut, last = 0, len(mixture.cut_shares) - 1
        while cut < last and mixture.cut_shares[cut] < share:  # the likeliest come first
            cut += 1
        for index in range(mixture.cut_offsets[cut], mixture.cut_offsets[cut + 1]):
            block[mixture.cut_events[index], sample >> 6] |= _ONE << np.uint64(sample & 63)
    evaluate(circuit, block)
    failed = block[len(block) - 1]
    for word in range(count >> 6, len(failed)):
        failed[word] &= (_ONE << np.uint64(max(count - 64 * word, 0))) - _ONE


@routine
def _count_cuts(mixture: Mixture, scratch: BlockScratch, failed: np.ndarray) -> None:
    """Into the last column of the logarithms, which the law of cuts does not need."""
    whole = scratch.block[len(scratch.block) - 2]
    for cut in range(len(mixture.cut_shares)):
        fill(whole, ALL)
        for index in range(mixture.cut_offsets[cut], mixture.cut_offsets[cut + 1]):
            row = scratch.block[mixture.cut_events[index]]
            for word in range(len(whole)):
                whole[word] &= row[word]
        for word in range(len(whole)):
            bits = whole[word] & failed[word]
            while bits:
                scratch.logs[64 * word + _lowest_bit(bits), len(mixture.log_rest) - 1] += 1
                bits &= bits - _ONE


@inline
def _add_log_odds(mixture: Mixture, scratch: BlockScratch, word: int, failed: np.uint64) -> None:
    """Events that are down in none of the word's failed samples are weeded out first, without a branch to guess."""
    found, count = scratch.found, NONE
    for event in mixture.biased_events:
        down = scratch.block[event, np.uint64(word)] & failed
        found[count, 0], found[count, 1] = down, event
        count += np.uint64(down != NONE)
    for index in range(count):
        down, event = found[index, 0], found[index, 1]
        while down:
            sample = np.uint64(64 * word + _lowest_bit(down))
            for law in range(len(mixture.log_rest)):
                scratch.logs[sample, law] += mixture.log_odds[event, law]
            down &= down - _ONE


@routine
def _weigh(
    mixture: Mixture,
    scratch: BlockScratch,
    failed: np.ndarray,
    count: int,
    log_scale: float,
    sums: np.ndarray,
) -> None:
    logs, laws, bounds = scratch.logs, len(mixture.log_rest), mixture.first_words
    by_cut = math.exp(mixture.log_rest[laws - 1] + log_scale)
    _count_cuts(mixture, scratch, failed)
    for word in range(len(failed)):
        bits = failed[word]
        if bits:
            _add_log_odds(mixture, scratch, word, bits)
        while bits:
            sample, density = np.uint64(64 * word + _lowest_bit(bits)), 0.0
            for law in range(laws):
                drawn = min(count, 64 * bounds[law + 1]) - 64 * bounds[law]
                if drawn > 0 and law == laws - 1 and len(mixture.cut_shares):
                    density += drawn * logs[sample, law] * by_cut
                elif drawn > 0:
                    density += drawn * math.exp(logs[sample, law] + mixture.log_rest[law] + log_scale)
                logs[sample, law] = 0.0
            scratch.weights[sample] = count / density
            record(sums, count / density)
            bits &= bits - _ONE


@kernel
def sample_blocks(
    circuit: Circuit,
    mixture: Mixture,
    scratch: BlockScratch,
    seed: int,
    first: int,
    count: int,
    log_scale: float,
    sums: np.ndarray,
    down_sums: np.ndarray,
) -> None:
    """`first` is a whole number of blocks. `down_sums`, unless empty, gets the weight with each event down."""
    size = 64 * mixture.first_words[len(mixture.first_words) - 1]
    failed = scratch.block[len(scratch.block) - 1]
    for start in range(first, first + count, size):
        used = min(size, first + count - start)
        _draw_block(circuit, mixture, scratch, open_stream(seed, start // size), used)
        sums[SAMPLES] += used
        if mixture.log_rest.size > 1 or len(mixture.biased_events) or log_scale:
            _weigh(mixture, scratch, failed, used, log_scale, sums)
        else:
            for word in range(len(failed)):
                bits = failed[word]
                while bits:
                    record(sums, 1.0)
                    bits &= bits - _ONE
        for event in range(len(down_sums)):
            for word in range(len(failed)):
                bits = scratch.block[event, word] & failed[word]
                while bits:
                    down_sums[event] += scratch.weights[64 * word + _lowest_bit(bits)]
                    bits &= bits - _ONE
