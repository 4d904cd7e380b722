"""What the user can do to one diagram, each as one undo step."""

from collections.abc import Collection
from itertools import pairwise

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QGuiApplication

from meantime.models.diagrams.diagram import Diagram, Node
from meantime.models.diagrams.graphs import reachable
from meantime.models.diagrams.layout import Point, laid_out
from meantime.models.editing import diagrams
from meantime.models.editing.clipboard import Clipping, copy_elements, paste
from meantime.models.fault_trees.tree import Gate
from meantime.models.project import Project
from meantime.ui.tasks import in_thread
from meantime.ui.workspace import Workspace

_CLIPPING_TYPE = "application/x-meantime-clipping"


class DiagramEdits:
    def __init__(self, workspace: Workspace, model: str) -> None:
        self.workspace, self.model = workspace, model

    @property
    def diagram(self) -> Diagram:
        return diagrams.diagram_in(self.workspace.project, self.model)

    @property
    def selected(self) -> set[str]:
        places = self.workspace.selection
        return {place[3] for place in places if len(place) == 4 and place[:2] == ("models", self.model)}

    def selected_nodes(self) -> list[Node]:
        selected = self.selected
        return [node for node in self.diagram.nodes if node.id in selected]

    def select(self, ids: Collection[str]) -> None:
        """Selecting nothing selects the diagram itself."""
        ids = set(ids)
        elements = self.diagram.nodes + self.diagram.links
        places = [diagrams.place_of(self.model, element) for element in elements if element.id in ids]
        self.workspace.select(places or [("models", self.model)])

    def select_all(self) -> None:
        self.select([node.id for node in self.diagram.nodes])

    def add(
        self, kind: type[Node], at: Point, into_link: str | None, joined: tuple[str, bool] | None
    ) -> str | None:
        """`joined` is a node to link with, and whether the link leaves it."""
        added = []

        def change(project: Project) -> Project:
            project, node = diagrams.add_node(project, self.model, kind, at)
            added.append(node)
            if joined is not None:
                ends = (joined[0], node) if joined[1] else (node, joined[0])
                project = diagrams.add_link(project, self.model, *ends)
            elif into_link is not None:
                project = diagrams.splice(project, self.model, node, into_link)
            else:
                return project
            return diagrams.with_room_for(project, self.model, [node], node)

        if not self.workspace.edit(f"Add {kind.title.lower()}", change):
            return None
        self.select(added)
        return added[0]

    def gate_to_feed(self) -> Node | None:
        """In a tree: the selected gate, or the gate that the selected event feeds."""
        diagram, nodes = self.diagram, self.selected_nodes()
        if diagram.direction != "up" or len(nodes) != 1:
            return None
        by_id = diagram.nodes_by_id()
        near = [nodes[0], *(by_id[each] for each in diagram.successors()[nodes[0].id])]
        return next((node for node in near if node.has_input and not node.is_collapsed), None)

    def change_kind(self, node: Node, kind: type[Node]) -> None:
        self.workspace.edit(
            "Change node", lambda project: diagrams.change_kind(project, self.model, node, kind)
        )

    def set_collapsed(self, ids: Collection[str], is_collapsed: bool) -> None:
        if ids:
            label = "Collapse" if is_collapsed else "Expand"
            self.workspace.edit(
                label, lambda project: diagrams.set_collapsed(project, self.model, ids, is_collapsed)
            )

    def switch_collapsed(self) -> None:
        gates = [node for node in self.selected_nodes() if isinstance(node, Gate)]
        self.set_collapsed([gate.id for gate in gates], not any(gate.collapsed for gate in gates))

    def expand_all(self) -> None:
        self.set_collapsed([node.id for node in self.diagram.nodes if node.is_collapsed], False)

    def unfold(self, element: str) -> None:
        """Expand the gates on one way from an element to the top."""
        diagram = self.diagram
        nodes, outputs = diagram.nodes_by_id(), diagram.successors()
        above = outputs.get(element, [link.target for link in diagram.links if link.id == element])
        way = reachable(above[:1], {node: targets[:1] for node, targets in outputs.items()})
        self.set_collapsed([node for node in nodes if node in way and nodes[node].is_collapsed], False)

    def link(self, source: str, target: str) -> None:
        self.workspace.edit("Link", lambda project: diagrams.add_link(project, self.model, source, target))

    def link_selected(self) -> None:
        """For the keyboard: link the selected nodes in a row, in the diagram's direction."""
        is_upward = self.diagram.direction == "up"
        nodes = sorted(self.selected_nodes(), key=lambda node: -node.y if is_upward else node.x)

        def change(project: Project) -> Project:
            for source, target in pairwise(nodes):
                project = diagrams.add_link(project, self.model, source.id, target.id)
            return project

        self.workspace.edit("Link", change)

    def move(self, ids: Collection[str], shift: Point, into_link: str | None = None) -> None:
        nodes, moved = self.diagram.nodes_by_id(), self.diagram.with_folded(ids)
        positions = {each: (nodes[each].x + shift[0], nodes[each].y + shift[1]) for each in moved}

        def change(project: Project) -> Project:
            project = diagrams.move_nodes(project, self.model, positions)
            if into_link is None:
                return project
            return diagrams.splice(project, self.model, next(iter(ids)), into_link)

        self.workspace.edit("Move" if into_link is None else "Splice", change)

    def align(self, axis: str) -> None:
        """Give the selected nodes the least x, or the least y."""
        nodes = self.selected_nodes()
        least = min((getattr(node, axis) for node in nodes), default=0.0)
        positions = {node.id: (least, node.y) if axis == "x" else (node.x, least) for node in nodes}
        self.workspace.edit("Align", lambda project: diagrams.move_nodes(project, self.model, positions))

    async def lay_out(self) -> None:
        diagram = self.diagram
        positions = await in_thread(laid_out, diagram)
        if self.workspace.project.named("models").get(self.model) is diagram:
            self.workspace.edit("Layout", lambda project: diagrams.move_nodes(project, self.model, positions))

    def relabel(self, node: str, label: str) -> None:
        if shown := self.diagram.nodes_by_id().get(node):
            self.workspace.edit("Rename", lambda project: diagrams.relabel(project, self.model, shown, label))

    def delete(self, label: str = "Delete") -> None:
        ids = self.diagram.with_folded(self.selected)
        self.workspace.edit(label, lambda project: diagrams.remove_elements(project, self.model, ids))

    def copy(self, cut: bool = False) -> None:
        if clipping := copy_elements(
            self.workspace.project, self.model, self.diagram.with_folded(self.selected), cut
        ):
            content = QMimeData()
            content.setData(_CLIPPING_TYPE, clipping.model_dump_json().encode())
            QGuiApplication.clipboard().setMimeData(content)
            if cut:
                self.delete("Cut")

    def paste(self, at: Point, same_components: bool) -> None:
        content = QGuiApplication.clipboard().mimeData()
        data = bytes(content.data(_CLIPPING_TYPE).data()) if content else b""
        self._paste("Paste", data, at, same_components)

    def duplicate(self) -> None:
        """A copy just below the original."""
        if clipping := copy_elements(
            self.workspace.project, self.model, self.diagram.with_folded(self.selected)
        ):
            nodes = [node for node in self.selected_nodes() if not node.is_permanent]
            at = min(node.x for node in nodes), max(node.y for node in nodes) + 100
            self._paste("Duplicate", clipping.model_dump_json().encode(), at, False)

    def _paste(self, label: str, data: bytes, at: Point, same_components: bool) -> None:
        added = []

        def change(project: Project) -> Project:
            project, ids = paste(project, self.model, Clipping.from_bytes(data), at, same_components)
            added.extend(ids)
            return project

        if self.workspace.edit(label, change):
            self.select(added)
