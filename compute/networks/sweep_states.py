"""What a sweep remembers of the links behind it, and how one more decision changes that.

Each node of the frontier has a slot. A step's child is a state of the next level, or one of two outcomes.
"""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, int64, kernel, routine

CONNECTED, CUT, _OPEN, FIRST_STATE = 0, 1, -1, 2
TOO_TANGLED = -1
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_ONES, _SEVENS, _NIBBLE = np.uint64(0x1111111111111111), np.uint64(0x7777777777777777), np.uint64(15)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Words of a one-way state. A row for each slot follows, and then the terminals that are still waiting.
_REACHED, _ROWS = 0, 1


class Move(NamedTuple):
    """Masks have a bit for each slot."""

    entering: int
    terminals: int  # among those entering
    source: int  # likewise
    failing: int  # the entering node that is decided, or 0 if a link is
    tail: int
    head: int
    is_two_way: bool
    can_fail: bool
    leaving: int
    has_all_terminals: bool
    has_source: bool


@inline
def _lowest(mask: np.uint64) -> np.uint64:
    return mask & (~mask + _ONE)


@inline
def _members(labels: np.uint64, label: np.uint64) -> np.uint64:
    """A 1 in each nibble that holds the label."""
    difference = labels ^ (label * _ONES)
    return (~(((difference & _SEVENS) + _SEVENS) | difference) >> np.uint64(3)) & _ONES


@inline
def _joined(move: Move, labels: np.uint64, marks: np.uint64) -> tuple[np.uint64, np.uint64]:
    first, second = (
        (labels >> np.uint64(4 * move.tail)) & _NIBBLE,
        (labels >> np.uint64(4 * move.head)) & _NIBBLE,
    )
    kept, gone = min(first, second), max(first, second)
    if not kept or kept == gone:
        return labels, marks
    return labels ^ (_members(labels, gone) * (kept ^ gone)), (marks & ~(_ONE << gone)) | (
        ((marks >> gone) & _ONE) << kept
    )


@inline
def _without(slot: np.uint64, labels: np.uint64, marks: np.uint64) -> tuple[np.uint64, np.uint64, bool]:
    """The last says whether a terminal is cut off for good."""
    label = (labels >> (np.uint64(4) * slot)) & _NIBBLE
    labels &= ~(_NIBBLE << (np.uint64(4) * slot))
    if label != slot + _ONE:
        return labels, marks, False
    others, mark = _members(labels, label), (marks >> label) & _ONE
    if others == _ZERO:
        return labels, marks, mark != _ZERO
    heir = ((((_lowest(others) - _ONE) & _ONES) * _ONES) >> np.uint64(60)) + _ONE
    return labels ^ (others * (label ^ heir)), (marks & ~(_ONE << label)) | (mark << heir), False


@kernel
def expand_two_way(
    move: Move, states: np.ndarray, following: np.ndarray, table: np.ndarray, children: np.ndarray
) -> int:
    """A state is a label for each slot, and the labels that hold a terminal. Returns the next level's size.

    Nodes that are joined share a label: their lowest slot plus one. A node that is down has none.
    """
    new_labels, own_label, first_leaving, second_leaving = _ZERO, _ZERO, -1, -1
    for slot in range(16):
        new_labels |= np.uint64((move.entering >> slot & 1) * (slot + 1)) << np.uint64(4 * slot)
        own_label |= np.uint64((move.failing >> slot & 1) * (slot + 1)) << np.uint64(4 * slot)
        if move.leaving >> slot & 1:
            first_leaving, second_leaving = slot, first_leaving
    count, mask = 0, np.uint64(len(table) - 1)
    for index in range(len(states)):
        for is_down in range(1 + move.can_fail):
            labels, marks = states[index, 0] | new_labels, states[index, 1] | np.uint64(2 * move.terminals)
            if is_down:
                labels ^= own_label
            elif not move.failing:
                labels, marks = _joined(move, labels, marks)
            is_whole, is_cut = move.has_all_terminals and marks == _lowest(marks), False
            if first_leaving >= 0:
                labels, marks, is_cut = _without(np.uint64(first_leaving), labels, marks)
            if second_leaving >= 0 and not is_cut:
                labels, marks, is_cut = _without(np.uint64(second_leaving), labels, marks)
            if is_down and move.failing & move.terminals:
                child = CUT
            elif is_whole or is_cut:
                child = CONNECTED if is_whole else CUT
            else:
                mixed = (labels ^ (labels >> np.uint64(29)) ^ (marks * _GOLDEN)) * _GOLDEN
                place = (mixed >> np.uint64(34)) & mask
                child = int64(table[place])
                while child and (
                    following[np.uint64(child - FIRST_STATE), 0] != labels
                    or following[np.uint64(child - FIRST_STATE), 1] != marks
                ):
                    place = (place + _ONE) & mask
                    child = int64(table[place])
                if not child:
                    following[count, 0], following[count, 1] = labels, marks
                    child = table[place] = count + FIRST_STATE
                    count += 1
            children[index, is_down] = children[index, 1] = child
    return count


@routine
def _open_way(state: np.ndarray, width: int, tail: int, head: int) -> None:
    """Rows hold only nodes that are up and not yet reached, each of them its own bit too."""
    beyond = int64(state[_ROWS + head])
    if state[_REACHED] >> tail & 1:
        _reach(state, width, beyond)
    elif beyond:
        before = 0
        for slot in range(width):
            if state[_ROWS + slot] >> tail & 1:
                state[_ROWS + slot] |= beyond
                before |= 1 << slot
        for word in range(_ROWS + width, len(state)):
            state[word] |= before if state[word] >> head & 1 else 0


@routine
def _reach(state: np.ndarray, width: int, slots: int) -> None:
    state[_REACHED] |= slots
    for slot in range(width):
        state[_ROWS + slot] &= ~slots
    for word in range(_ROWS + width, len(state)):
        state[word] = 0 if state[word] & slots else state[word]


@routine
def _tidy_waiting(waiting: np.ndarray) -> None:
    """Drops each set that holds another, and sorts the rest so that empty places come last."""
    for word in range(len(waiting)):
        for other in range(len(waiting)):
            if other != word and waiting[other] and waiting[other] & ~waiting[word] == 0:
                waiting[word] = 0
    for word in range(1, len(waiting)):
        while word and waiting[word] > waiting[word - 1]:
            waiting[word], waiting[word - 1] = waiting[word - 1], waiting[word]
            word -= 1


@routine
def _moved(move: Move, state: np.ndarray, width: int, is_down: bool) -> int:
    waiting, entering = state[_ROWS + width :], move.entering & ~(move.failing if is_down else 0)
    if move.terminals & ~entering:
        return CUT
    free = len(waiting) - 1
    for slot in range(width):
        state[_ROWS + slot] |= entering & 1 << slot
        if move.terminals >> slot & 1:
            waiting[free] = 1 << slot
            free -= 1
    _reach(state, width, move.source)
    if not is_down and not move.failing:
        _open_way(state, width, move.tail, move.head)
        if move.is_two_way:
            _open_way(state, width, move.head, move.tail)
    _tidy_waiting(waiting)
    if move.has_all_terminals and not waiting[0]:
        return CONNECTED
    for word in range(len(state)):
        if word >= _ROWS + width and state[word] and not state[word] & ~move.leaving:
            return CUT
        state[word] &= (
            0 if _ROWS <= word < _ROWS + width and move.leaving >> (word - _ROWS) & 1 else ~move.leaving
        )
    _tidy_waiting(waiting)
    return CUT if move.has_source and not state[_REACHED] else _OPEN


@kernel
def expand_one_way(
    move: Move, width: int, states: np.ndarray, following: np.ndarray, table: np.ndarray, children: np.ndarray
) -> int:
    """A state holds the slots that the source reaches, those that each other slot reaches, and for each
    terminal that is still waiting the slots that reach it. Its last two words stay free for newcomers.
    """
    count, mask = 0, np.uint64(len(table) - 1)
    for index in range(len(states)):
        for is_down in range(1 + move.can_fail):
            state = following[count]
            for word in range(len(state)):
                state[word] = states[index, word]
            child = _moved(move, state, width, is_down == 1)
            if child == _OPEN:
                if state[len(state) - 2]:
                    return TOO_TANGLED
                mixed = _ZERO
                for word in range(len(state)):
                    mixed = (mixed + np.uint64(state[word])) * _GOLDEN
                place = (mixed >> np.uint64(34)) & mask
                while table[place] and not _are_equal(following[table[place] - FIRST_STATE], state):
                    place = (place + _ONE) & mask
                if not table[place]:
                    table[place] = count + FIRST_STATE
                    count += 1
                child = int64(table[place])
            children[index, is_down] = children[index, 1] = child
    return count


@inline
def _are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    difference = 0
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return difference == 0
