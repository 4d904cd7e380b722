"""Permutation Monte Carlo (Elperin, Gertsbakh and Lomonosov, 1991).

All components start down, and each comes up at the rate −ln q, so that it is still down at time 1 with its
probability q. A sample is the order in which they do; its value is the chance that the system is still down then.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from meantime.compute.decisions.diagram import Chances
from meantime.compute.kernels import inline, int64, kernel, private_array, routine
from meantime.compute.networks.routes import HEAD, HEAD_CAUSE, LINK_CAUSE
from meantime.compute.rare_events.convolution import log_tail
from meantime.compute.rare_events.sliced import Circuit
from meantime.compute.rare_events.weights import SAMPLES, record, rescale
from meantime.compute.sampling.streams import Stream, exponential, open_stream, uniform
from meantime.compute.structures.tracking import (
    Gates,
    GateState,
    gate_state,
    gates_of,
    is_top_true,
    reset_gates,
    set_event,
)
from meantime.models.structures.structure import Structure


class Repairs(NamedTuple):
    gates: Gates
    rates: np.ndarray  # by event
    uncertain: np.ndarray  # the events that may be up or down
    always_down: np.ndarray
    log_tails: np.ndarray  # by the number of repairs needed, where all rates are equal; otherwise empty


class OrderScratch(NamedTuple):
    order: np.ndarray
    times: np.ndarray
    ranks: np.ndarray  # by the structure's node: after how many repairs it is up
    gates: GateState
    parked: np.ndarray  # by rank: the first arc that waits for it
    next_parked: np.ndarray  # by arc
    is_reached: np.ndarray


def repairs_of(structure: Structure[Any], truth: Chances) -> Repairs:
    uncertain = np.flatnonzero((truth.true > 0) & (truth.false > 0)).astype(np.int32)
    with np.errstate(divide="ignore"):
        rates = -np.where(truth.true < 0.5, np.log(truth.true), np.log1p(-truth.false))
    log_tails = np.zeros(0)
    if len(np.unique(rates[uncertain])) == 1:  # then fewer than c repairs is a binomial event
        count, up = len(uncertain), np.arange(len(uncertain))
        ways = special.gammaln(count + 1) - special.gammaln(up + 1) - special.gammaln(count - up + 1)
        terms = ways + up * math.log(truth.false[uncertain[0]]) - (count - up) * rates[uncertain[0]]
        log_tails = np.minimum(np.r_[-math.inf, np.logaddexp.accumulate(terms)], 0)
    always_down = np.flatnonzero(truth.false == 0).astype(np.int32)
    return Repairs(gates_of(structure), rates, uncertain, always_down, log_tails)


def order_scratch(circuit: Circuit, repairs: Repairs) -> OrderScratch:
    count, routes = len(repairs.uncertain), circuit.routes
    sizes = circuit.events + len(circuit.thresholds), count + 2, len(routes.arcs), len(routes.is_terminal)
    ranks, parked, next_parked, is_reached = (private_array(size, np.int32) for size in sizes)
    return OrderScratch(
        private_array(count, np.int32),
        private_array(count),
        ranks,
        gate_state(repairs.gates),
        parked,
        next_parked,
        is_reached,
    )


@inline
def _sift(times: np.ndarray, order: np.ndarray, node: int, size: int) -> None:
    time, event = times[node], order[node]
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and times[child + 1] > times[child]
        if times[child] <= time:
            break
        times[node], order[node] = times[child], order[child]
        node = child
    times[node], order[node] = time, event


@routine
def draw_order(repairs: Repairs, scratch: OrderScratch, stream: Stream) -> None:
    order, times = scratch.order, scratch.times
    if len(repairs.log_tails):
        for index in range(len(order)):
            share, stream = uniform(stream)
            other = int(share * (index + 1))
            order[index] = order[other]
            order[other] = repairs.uncertain[index]
        return
    for index in range(len(order)):
        wait, stream = exponential(stream)
        order[index], times[index] = repairs.uncertain[index], wait / repairs.rates[repairs.uncertain[index]]
    for node in range(len(order) // 2 - 1, -1, -1):  # heap sort
        _sift(times, order, node, len(order))
    for size in range(len(order) - 1, 0, -1):
        times[0], times[size], order[0], order[size] = times[size], times[0], order[size], order[0]
        _sift(times, order, int64(0), size)


@inline
def repairs_needed(
    circuit: Circuit, repairs: Repairs, scratch: OrderScratch, order: np.ndarray, held_down: np.ndarray
) -> int:
    """How many of the order bring the system up, or more than it has. Other events are up unless always down."""
    if len(circuit.routes.terminals):
        return _repairs_for_routes(circuit, repairs, scratch, order, held_down)
    return _repairs_for_gates(repairs, scratch, order, held_down)


@routine
def _repairs_for_gates(
    repairs: Repairs, scratch: OrderScratch, order: np.ndarray, held_down: np.ndarray
) -> int:
    """Fails the events in the reverse order, since few are needed."""
    reset_gates(repairs.gates, scratch.gates)
    for events in (repairs.always_down, held_down):
        for event in events:
            set_event(repairs.gates, scratch.gates, int64(event), True)
    needed = len(order) + 1
    while needed and not is_top_true(repairs.gates, scratch.gates):
        needed -= 1
        if needed:
            set_event(repairs.gates, scratch.gates, int64(order[needed - 1]), True)
    return needed


@routine
def _repairs_for_routes(
    circuit: Circuit, repairs: Repairs, scratch: OrderScratch, order: np.ndarray, held_down: np.ndarray
) -> int:
    """One flood from the source, in which each arc waits for its own repair."""
    routes, ranks, parked = circuit.routes, scratch.ranks, scratch.parked[: len(order) + 2]
    for event in range(circuit.events):
        ranks[event] = 0
    for events in (repairs.always_down, held_down):
        for event in events:
            ranks[event] = len(order) + 1
    for index in range(len(order)):
        ranks[order[index]] = index + 1
    for gate in range(len(circuit.thresholds)):
        ranks[circuit.events + gate] = 0
        for literal in circuit.inputs[circuit.offsets[gate] : circuit.offsets[gate + 1]]:
            ranks[circuit.events + gate] = max(ranks[circuit.events + gate], ranks[literal >> 1])
    for rank in range(len(parked)):
        parked[rank] = -1
    for node in range(len(scratch.is_reached)):
        scratch.is_reached[node] = 0
    now, newest, missing = int64(ranks[routes.source_cause]), int64(0), len(routes.terminals)
    while missing and now < len(parked) - 1:
        if not scratch.is_reached[newest]:
            scratch.is_reached[newest] = 1
            missing -= routes.is_terminal[newest]
            for arc in range(routes.first_arc[newest], routes.first_arc[newest + 1]):
                if not scratch.is_reached[routes.arcs[arc, HEAD]]:
                    due = max(now, ranks[routes.arcs[arc, LINK_CAUSE]], ranks[routes.arcs[arc, HEAD_CAUSE]])
                    scratch.next_parked[arc], parked[due] = parked[due], arc
        elif parked[now] < 0:
            now += 1
        else:
            newest, parked[now] = int64(routes.arcs[parked[now], HEAD]), scratch.next_parked[parked[now]]
    return now


@kernel
def sample_orders(
    circuit: Circuit,
    repairs: Repairs,
    scratch: OrderScratch,
    seed: int,
    first: int,
    count: int,
    sums: np.ndarray,
) -> float:
    """Returns the logarithm of the greatest value, to which the sums are relative."""
    order, log_scale = scratch.order, -math.inf
    for sample in range(first, first + count):
        draw_order(repairs, scratch, open_stream(seed, sample))
        needed = repairs_needed(circuit, repairs, scratch, order, order[:0])
        sums[SAMPLES] += 1
        if needed == 0:
            continue
        if needed > len(order):
            logarithm = 0.0
        elif len(repairs.log_tails):
            logarithm = repairs.log_tails[needed]
        else:
            slowest = gap = 0.0
            for index in range(needed - 1, len(order)):
                slowest += repairs.rates[order[index]]
            for index in range(needed):
                scratch.times[index] = gap
                gap += repairs.rates[order[max(needed - 2 - index, 0)]]
            logarithm = log_tail(scratch.times[:needed], slowest)
        if logarithm > log_scale:
            rescale(sums, math.exp(log_scale - logarithm))
            log_scale = logarithm
        record(sums, math.exp(logarithm - log_scale))
    return log_scale
