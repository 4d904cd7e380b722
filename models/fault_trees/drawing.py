"""Draws gates that are known only by their logic, as after an import or a conversion."""

from collections import deque
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from meantime.models.diagrams.layout import tree_positions
from meantime.models.fault_trees.tree import FaultTree

_MOST_COLUMNS_SHOWN = 12
_MOST_ROWS_SHOWN = 6


class Operand(NamedTuple):
    kind: Literal["gate", "event", "house"]
    name: str
    tree: str | None = None  # of a gate in another tree


class GateLogic(NamedTuple):
    kind: str
    inputs: list[Operand]
    k: int = 0
    notes: str = ""


def drawn_tree(
    name: str, gates: Mapping[str, GateLogic], notes: str = "", top: str | None = None
) -> FaultTree:
    """Each gate is drawn once, as near the top as it occurs; elsewhere a transfer stands for it.

    Branches are collapsed so that what shows fits a screen.
    """
    used = {
        each.name for gate in gates.values() for each in gate.inputs if each.kind == "gate" and not each.tree
    }
    nodes: dict[str, dict[str, Any]] = {}
    below: dict[str, list[str]] = {}
    drawn: set[str] = set()
    pending: deque[tuple[str, str, int, bool]] = deque()
    columns = 0

    def add(operand: Operand, row: int, is_shown: bool) -> str:
        node = f"n{len(nodes) + 1}"
        if operand.kind != "gate":
            field = "component" if operand.kind == "event" else "house"
            nodes[node] = {"kind": operand.kind, field: operand.name}
        elif operand.tree or operand.name in drawn:
            nodes[node] = {"kind": "transfer", "tree": operand.tree, "gate": operand.name}
        else:
            gate = gates[operand.name]
            nodes[node] = {"kind": gate.kind, "name": operand.name, "notes": gate.notes}
            if gate.kind == "at-least":
                nodes[node]["k"] = gate.k
            drawn.add(operand.name)
            pending.append((node, operand.name, row, is_shown))
        return node

    roots = []
    # Gates on a cycle have no root above them. They are drawn too, for the checks to report.
    for start in [*(gate for gate in gates if gate not in used), *gates]:
        if start not in drawn:
            roots.append(add(Operand("gate", start), 1, True))
            columns += 1
        while pending:
            node, gate, row, is_shown = pending.popleft()
            inputs = gates[gate].inputs
            fits = columns + len(inputs) - 1 <= _MOST_COLUMNS_SHOWN or len(inputs) == 1
            is_open = is_shown and (row == 1 or (fits and row < _MOST_ROWS_SHOWN))
            columns += is_open * (len(inputs) - 1)
            nodes[node]["collapsed"] = not is_open
            below[node] = [add(operand, row + 1, is_open) for operand in inputs]

    positions = tree_positions(roots, below, {node for node in below if nodes[node]["collapsed"]})
    links = [(source, target) for target, sources in below.items() for source in sources]
    return FaultTree.model_validate(
        {
            "name": name,
            "notes": notes,
            "top": top,
            "nodes": [
                {"id": node, "x": x, "y": y, **nodes[node]} for node in nodes for x, y in [positions[node]]
            ],
            "links": [{"id": f"l{index}", "source": a, "target": b} for index, (a, b) in enumerate(links, 1)],
        }
    )
