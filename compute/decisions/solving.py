"""The decision diagram of any structure."""

from typing import Any

from meantime.compute.decisions.builder import build_from_gates
from meantime.compute.decisions.diagram import DecisionDiagram
from meantime.compute.decisions.work import Budget
from meantime.compute.networks.frontier import build_from_graph
from meantime.models.structures.structure import Structure


def build_diagram(structure: Structure[Any], budget: Budget, splits: bool = True) -> DecisionDiagram:
    """Without splitting into modules, every condition is an event."""
    if structure.graph is None:
        return build_from_gates(structure, budget, splits)
    return build_from_graph(structure, structure.graph, budget)
