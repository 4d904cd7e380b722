"""The availability polynomial and the critical states, from the truth vector (Kvassay, Levashenko and Zaitseva)."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances, DecisionDiagram
from meantime.compute.results.result import Cell, Table

MAX_EVENTS = 10


def small_system_tables(diagram: DecisionDiagram, labels: list[str], context: RunContext) -> dict[str, Table]:
    """In a state's number, bit i is set while part i is up."""
    states = np.arange(2 ** len(labels))
    is_up = (states[:, None] >> np.arange(len(labels)) & 1).astype(float)
    works = diagram.chances(Chances(1 - is_up, is_up), context).false.astype(int)

    def named(bits: int) -> list[str]:
        return [label for index, label in enumerate(labels) if bits >> index & 1]

    coefficients = works.copy()
    critical: list[list[Cell]] = []
    for index, label in enumerate(labels):
        up = states[states >> index & 1 == 1]
        coefficients[up] -= coefficients[up - (1 << index)]
        changes = dict(zip(up.tolist(), (works[up] - works[up - (1 << index)]).tolist(), strict=True))
        for state in sorted(changes, key=lambda state: -state.bit_count()):
            if changes[state]:
                effect = "fails the system" if changes[state] > 0 else "mends the system"
                critical.append([label, effect, ", ".join(named(~state)) or "nothing else"])
    terms = sorted(np.flatnonzero(coefficients).tolist(), key=int.bit_count)
    return {
        "polynomial": Table(
            label="Polynomial",
            columns=["Coefficient", "Times the availabilities of"],
            rows=[[int(coefficients[term]), " × ".join(named(term))] for term in terms],
        ),
        "critical_states": Table(
            label="Critical states",
            columns=["Failure of", "Effect", "While exactly these are down"],
            rows=critical,
        ),
    }
