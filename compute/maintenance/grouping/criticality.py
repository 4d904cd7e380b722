"""Whether stopping some components stops the system, and which others it makes critical."""

from collections.abc import Iterator
from functools import reduce
from operator import and_, or_

from meantime.models.structures.parts import Part
from meantime.models.structures.structure import Structure


def members(bits: int) -> Iterator[int]:
    """Sets of components, and of jobs, are the bits of an integer."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class Criticality:
    def __init__(self, structure: Structure[Part]) -> None:
        self._count, self._top = len(structure.events), structure.top
        self._gates = structure.gates()
        self.critical = self._fatal(0)

    def _fatal(self, stopped: int) -> int:
        """Bit i is set if the system is down with component i stopped as well; the last bit, with no other."""
        every = (2 << self._count) - 1
        values = []  # by literal
        for event in range(self._count):
            value = every if stopped >> event & 1 else 1 << event
            values += [value, value ^ every]
        for needed, literals in self._gates:
            value = _at_least(needed, [values[each] for each in literals], every)
            values += [value, value ^ every]
        return values[self._top]

    def effect(self, stopped: int) -> tuple[bool, int]:
        """Whether the system stops; if not, the components that have become critical."""
        if stopped & self.critical:
            return True, 0
        fatal = self._fatal(stopped)
        return (True, 0) if fatal >> self._count else (False, fatal & ~self.critical)


def _at_least(needed: int, inputs: list[int], every: int) -> int:
    if needed in (1, len(inputs)):
        return reduce(or_, inputs, 0) if needed == 1 else reduce(and_, inputs)
    reached = [every] + [0] * needed
    for value in inputs:
        for count in range(needed, 0, -1):
            reached[count] |= reached[count - 1] & value
    return reached[needed]
