"""When each part next changes: a tournament tree, so that an event costs the logarithm of their number."""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, int64, private_array

_ONE = np.uint64(1)


class Calendar(NamedTuple):
    """Leaves fill the second half; each node above holds the earlier of its two. Node 1 is the next event."""

    when: np.ndarray
    # The same memory. Times are never negative, so they compare as integers, which needs no branch.
    when_bits: np.ndarray
    who: np.ndarray


def new_calendar(parts: int) -> Calendar:
    leaves = 1 << max(parts - 1, 0).bit_length()
    when, who = private_array(2 * leaves), private_array(2 * leaves, np.uint32)
    when[:] = np.inf
    who[leaves:] = np.arange(leaves)
    return Calendar(when, when.view(np.int64), who)


@inline
def leaf_of(calendar: Calendar, part: int) -> np.uint64:
    return (np.uint64(len(calendar.when)) >> _ONE) + np.uint64(part)


@inline
def rank_all(calendar: Calendar) -> None:
    """After all leaves were set."""
    node = leaf_of(calendar, 0) - _ONE
    while node:
        left = node << _ONE
        winner = left + np.uint64(calendar.when_bits[left + _ONE] < calendar.when_bits[left])
        calendar.when_bits[node] = calendar.when_bits[winner]
        calendar.who[node] = calendar.who[winner]
        node -= _ONE


@inline
def schedule(calendar: Calendar, part: int, time: float) -> None:
    """In a tie, the part that was scheduled last comes first."""
    node = leaf_of(calendar, part)
    calendar.when[node] = time
    earliest, winner = calendar.when_bits[node], np.int64(part)
    while node > _ONE:
        rival = calendar.when_bits[node ^ _ONE]
        beaten = (rival - earliest) >> 63  # all ones or all zeros
        earliest ^= (earliest ^ rival) & beaten
        winner ^= (winner ^ np.int64(calendar.who[node ^ _ONE])) & beaten
        node >>= _ONE
        calendar.when_bits[node] = earliest
        calendar.who[node] = winner


@inline
def first_event(calendar: Calendar) -> tuple[float, int]:
    return calendar.when[1], int64(calendar.who[1])


@inline
def schedule_and_peek(calendar: Calendar, part: int, time: float) -> tuple[float, int]:
    """The next event. Among few parts it is mostly this one's repair, which the processor foresees.

    The tree is then left as it is, so that part must be the next to be scheduled.
    """
    node = leaf_of(calendar, part)
    best = node ^ _ONE
    earliest = calendar.when_bits[best]
    while node > np.uint64(3):
        node >>= _ONE
        rival = calendar.when_bits[node ^ _ONE]
        best = node ^ _ONE if rival < earliest else best
        earliest = min(earliest, rival)
    if time <= calendar.when[best]:
        return time, part
    schedule(calendar, part, time)
    return calendar.when[best], int64(calendar.who[best])
