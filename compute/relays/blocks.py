"""Simulated transmission blocks."""

from dataclasses import dataclass, field

import numpy as np

from meantime.compute.relays.formulas import Figures
from meantime.compute.relays.link import Link

LOST, CARRIED, ERGODIC = range(3)


@dataclass
class BlockSums:
    samples: int = 0
    sums: np.ndarray = field(default_factory=lambda: np.zeros(3))
    squares: np.ndarray = field(default_factory=lambda: np.zeros(3))

    def add(self, other: "BlockSums") -> None:
        self.samples += other.samples
        self.sums += other.sums
        self.squares += other.squares


def fading(link: Link, seed: int, first: int, count: int) -> np.ndarray:
    """Rows with mean 1: the first hop, the second, the echo, and each interferer."""
    return np.random.default_rng([seed, first]).standard_exponential((3 + len(link.interferers), count))


def _first_hop(link: Link, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Its SINR, the relay's power and the useful share of each block."""
    signal, interference = link.signal * gains[0], np.array(link.interferers) @ gains[3:]
    power, useful = link.sending(signal + interference)
    disturbance = interference + power * link.self_interference * gains[2] + link.relay_noise
    return signal / np.maximum(disturbance, 1e-150), power, useful


def simulated(link: Link, gains: np.ndarray) -> BlockSums:
    first, power, useful = _first_hop(link, gains)
    second = power * link.reach * gains[1]
    sinr = second / (1 + (second + 1) / first) if link.amplifies else np.minimum(first, second)
    lost = sinr < link.threshold
    values = np.array([lost, useful * ~lost, useful * np.log2(1 + sinr)])
    return BlockSums(len(lost), values.sum(axis=1), np.sum(values**2, axis=1))


def smoothed(link: Link, gains: np.ndarray) -> Figures:
    """With the second hop averaged exactly, which makes curves smooth enough to search."""
    first, power, useful = _first_hop(link, gains)
    kept = np.exp(-link.second_hop_hazard(first, power))
    return Figures(float(np.mean(1 - kept)), float(np.mean(useful * kept)))
