"""Block diagrams to fault trees, and back."""

from collections import Counter
from typing import Any

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.checks import require_sound
from meantime.models.dependencies import needed_by
from meantime.models.diagrams.layout import laid_out
from meantime.models.editing.diagrams import diagram_in, move_nodes
from meantime.models.editing.items import add_item, add_study, unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.exact.studies import ExactStudy
from meantime.models.fault_trees.drawing import GateLogic, Operand, drawn_tree
from meantime.models.fault_trees.tree import FaultTree, HouseEvent
from meantime.models.operations.dependence import operations_in
from meantime.models.places import replaced
from meantime.models.project import Project
from meantime.models.simulation.studies import MissionStudy
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part
from meantime.models.structures.structure import Structure

CONVERTIBLE = (BlockDiagram, FaultTree)


def add_conversion(project: Project, model: str) -> tuple[Project, str]:
    """Add the model in its other form, on the same components, with a study. Returns its name too."""
    original = project.model(model)
    if not isinstance(original, CONVERTIBLE):
        raise MeantimeError(f"{original.title} {quoted(model)} is neither a block diagram nor a fault tree")
    is_tree = isinstance(original, FaultTree)
    name = unused_name(f"{model[:170]} as {'blocks' if is_tree else 'fault tree'}", project.named("models"))
    project = (_add_blocks if is_tree else add_tree)(project, model, name)
    project = replaced(
        project, {("models", name, each): getattr(original, each) for each in ("restart_delay", "shutdowns")}
    )
    project, place = add_study(project, MissionStudy if operations_in(project, name) else ExactStudy, name)
    return replaced(project, {(*place, "horizon"): project.mission_time(model)}), name


def _logic(project: Project, model: str) -> Structure[Part]:
    require_sound(project, ("models", model))
    structure = structure_of(project, model, with_common_causes=False)
    if any(part.copy and project.component(part.component).duty for part in structure.events):
        raise MeantimeError(f"{quoted(model)} cannot be converted: it has a duty group in a separate copy")
    if structure.is_constant:
        raise MeantimeError(
            f"{quoted(model)} cannot be converted: its state does not depend on any component"
        )
    return structure


def add_tree(project: Project, model: str, name: str) -> Project:
    """Separate copies of subdiagrams get components of their own."""
    structure = _logic(project, model)
    operands = []
    for part in structure.events:
        component = part.component
        if part.copy:
            twin = project.component(component).changed(name=part.label[:200])
            project, (_, component) = add_item(project, "components", twin)
        operands.append(Operand("event", component))
    top, logic = f"{model[:190]} fails", structure.gates()
    gates = {}
    for number, (k, inputs) in enumerate(logic):
        gate = top if number == len(logic) - 1 else f"Gate {len(logic) - 1 - number}"
        kind = "or" if k == 1 else "and" if k == len(inputs) else "at-least"
        gates[gate] = GateLogic(kind, [operands[literal >> 1] for literal in inputs], k)
        operands.append(Operand("gate", gate))
    gates = gates or {top: GateLogic("or", [operands[structure.top >> 1]])}
    return add_item(project, "models", drawn_tree(name, gates))[0]


def _add_blocks(project: Project, model: str, name: str) -> Project:
    """A gate that is used more than once becomes a subdiagram."""
    structure = _logic(project, model)
    if not structure.is_coherent:
        raise MeantimeError(
            f"Fault tree {quoted(model)} cannot be a block diagram: with NOT or XOR, a failure can mend the system"
        )
    first_gate = len(structure.events)
    shared = sorted(
        node
        for node, uses in Counter((structure.inputs >> 1).tolist()).items()
        if uses > 1 and node >= first_gate
    )
    taken, names = {name, *project.named("models")}, {structure.top >> 1: name}
    for number, node in enumerate(shared, 1):
        names[node] = unused_name(f"{name[:180]}, part {number}", taken)
        taken.add(names[node])
    houses = [
        item for item in needed_by(project, project.model(model)).values() if isinstance(item, HouseEvent)
    ]
    states = ", ".join(f"{house.name} is {'true' if house.is_true else 'false'}" for house in houses)
    gates = structure.gates()
    for node, own_name in names.items():
        data = _BlockDrawing(structure.events, gates, names).drawn(node)
        diagram = BlockDiagram.model_validate(
            {"name": own_name, "notes": states and f"Holds while {states}.", **data}
        )
        project = add_item(project, "models", diagram)[0]
        project = move_nodes(project, own_name, laid_out(diagram_in(project, own_name)))
    return project


class _BlockDrawing:
    def __init__(
        self, parts: list[Part], gates: list[tuple[int, list[int]]], subdiagrams: dict[int, str]
    ) -> None:
        self._parts, self._gates, self._subdiagrams = parts, gates, subdiagrams
        self._nodes: list[dict[str, Any]] = []
        self._links: list[dict[str, str]] = []

    def _add(self, after: list[str], **node: Any) -> list[str]:
        self._nodes.append({"id": (added := f"n{len(self._nodes) + 1}"), **node})
        for source in after:
            self._links.append({"id": f"l{len(self._links) + 1}", "source": source, "target": added})
        return [added]

    def _joined(self, exits: list[str]) -> list[str]:
        return exits if len(exits) == 1 else self._add(exits, kind="vote", k=1)

    def drawn(self, top: int) -> dict[str, Any]:
        # For each open gate: its number, the nodes before it, and the exits of the inputs drawn so far.
        path: list[tuple[int, list[str], list[list[str]]]] = [(top, self._add([], kind="start"), [])]
        while path:
            node, entries, done = path[-1]
            if node < len(self._parts):
                exits = self._add(entries, kind="block", component=self._parts[node].component)
            elif node in self._subdiagrams and node != top:
                exits = self._add(entries, kind="subdiagram", diagram=self._subdiagrams[node])
            else:
                k, inputs = self._gates[node - len(self._parts)]
                if len(done) < len(inputs):
                    following = inputs[len(done)] >> 1
                    before = done[-1] if k == 1 and done else entries
                    path.append(
                        (following, before if following < len(self._parts) else self._joined(before), [])
                    )
                    continue
                if k == 1:
                    exits = done[-1]
                elif k == len(inputs):
                    exits = [each for branch in done for each in branch]
                else:
                    exits = self._add(
                        [self._joined(branch)[0] for branch in done], kind="vote", k=len(inputs) - k + 1
                    )
            path.pop()
            if path:
                path[-1][2].append(exits)
        self._add(exits, kind="end")
        return {"nodes": self._nodes, "links": self._links}
