"""Evaluates a structure for many samples at once: a bit for each sample, and loops over words that vectorise."""

from typing import Any, NamedTuple

import numpy as np

from meantime.compute.kernels import inline, routine
from meantime.compute.networks.routes import HEAD, HEAD_CAUSE, LINK_CAUSE, TAIL, Routes, routes_of
from meantime.models.structures.structure import Structure

ALL, NONE = np.uint64(2**64 - 1), np.uint64(0)


class Circuit(NamedTuple):
    """The rows of a block of samples: the structure's nodes, the network's nodes, spare ones, and the outcome."""

    events: int
    thresholds: np.ndarray
    offsets: np.ndarray
    inputs: np.ndarray
    top: int
    routes: Routes
    outward: np.ndarray  # the arcs that lead away from the source, nearest first
    inward: np.ndarray  # the others, farthest first

    @property
    def rows(self) -> int:
        spare = 2 + int(self.thresholds.max(initial=0)).bit_length()
        return self.events + len(self.thresholds) + len(self.routes.is_terminal) + spare + 1


def circuit_of(structure: Structure[Any]) -> Circuit:
    routes = routes_of(structure.graph)
    is_outward = routes.arcs[:, HEAD] > routes.arcs[:, TAIL]
    gates = structure.thresholds, structure.offsets, structure.inputs
    return Circuit(
        len(structure.events),
        *gates,
        structure.top,
        routes,
        routes.arcs[is_outward],
        routes.arcs[~is_outward][::-1].copy(),
    )


@inline
def fill(row: np.ndarray, word: np.uint64) -> None:
    for index in range(len(row)):
        row[index] = word


@inline
def _merge(into: np.ndarray, row: np.ndarray, flip: np.uint64) -> None:
    for word in range(len(into)):
        into[word] |= row[word] ^ flip


@routine
def evaluate(circuit: Circuit, block: np.ndarray) -> None:
    """From the events' rows to the last row, which is set where the system is down."""
    outcome, first_free = block[len(block) - 1], circuit.events + len(circuit.thresholds)
    for gate in range(len(circuit.thresholds)):
        row, k = block[circuit.events + gate], circuit.thresholds[gate]
        inputs = circuit.inputs[circuit.offsets[gate] : circuit.offsets[gate + 1]]
        fill(row, NONE)
        if k == 1 or k == len(inputs):
            flip = NONE if k == 1 else ALL
            for literal in inputs:
                _merge(row, block[literal >> 1], flip ^ (ALL if literal & 1 else NONE))
            for word in range(len(row)):
                row[word] ^= flip
        else:
            _count_to(k, inputs, block, block[first_free:], row)
    if len(circuit.routes.terminals):
        _flood(circuit, block, block[first_free:], outcome)
    else:
        fill(outcome, NONE)
        _merge(outcome, block[circuit.top >> 1], ALL if circuit.top & 1 else NONE)


@routine
def _count_to(k: int, inputs: np.ndarray, block: np.ndarray, spare: np.ndarray, reached: np.ndarray) -> None:
    """A binary counter that starts k short of overflowing."""
    carry, digits = spare[0], 0
    while k >> digits:
        digits += 1
    for digit in range(digits):
        fill(spare[1 + digit], ALL if ((1 << digits) - k) >> digit & 1 else NONE)
    for literal in inputs:
        fill(carry, NONE)
        _merge(carry, block[literal >> 1], ALL if literal & 1 else NONE)
        for digit in range(digits):
            bits = spare[1 + digit]
            for word in range(len(bits)):
                bits[word], carry[word] = bits[word] ^ carry[word], bits[word] & carry[word]
        _merge(reached, carry, NONE)


@inline
def _sweep(arcs: np.ndarray, block: np.ndarray, reached: np.ndarray, undecided: np.ndarray) -> np.uint64:
    news = NONE
    for arc in range(len(arcs)):
        tail, head = reached[arcs[arc, TAIL]], reached[arcs[arc, HEAD]]
        link_down, head_down = block[arcs[arc, LINK_CAUSE]], block[arcs[arc, HEAD_CAUSE]]
        for word in range(len(head)):
            fresh = tail[word] & undecided[word] & ~(link_down[word] | head_down[word] | head[word])
            head[word] |= fresh
            news |= fresh
    return news


@routine
def _flood(circuit: Circuit, block: np.ndarray, reached: np.ndarray, outcome: np.ndarray) -> None:
    """Outwards and inwards by turns, until no sample that is still cut gains a node."""
    for node in range(len(circuit.routes.is_terminal)):
        fill(reached[node], NONE)
    _merge(reached[0], block[circuit.routes.source_cause], ALL)
    fill(outcome, ALL)
    sweeps = 0
    while _sweep(circuit.inward if sweeps & 1 else circuit.outward, block, reached, outcome) or not sweeps:
        sweeps += 1
        fill(outcome, NONE)
        for terminal in circuit.routes.terminals:
            _merge(outcome, reached[terminal], ALL)
