"""The canvas of one diagram: it turns mouse and keys into gestures and edits."""

from functools import partial

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent

from meantime.models.diagrams.diagram import ItemNode, NamedNode, Node
from meantime.models.diagrams.layout import GRID, TREE_COLUMN, TREE_ROW, Point, snapped
from meantime.models.editing.diagrams import can_splice, kinds_to_become
from meantime.ui.canvas.colouring import ColourKey, shades
from meantime.ui.canvas.edits import DiagramEdits
from meantime.ui.canvas.figures import Shade
from meantime.ui.canvas.gestures import DrawLink, Gesture, MoveNodes, Pan, RubberBand
from meantime.ui.canvas.name_editor import NameEditor
from meantime.ui.canvas.symbols import symbol_icon
from meantime.ui.canvas.view import CanvasView
from meantime.ui.search_menu import Entry, SearchMenu
from meantime.ui.settings import settings
from meantime.ui.theme import current_theme
from meantime.ui.workspace import Workspace

_REACH_PIXELS = 10
_EXTENDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_ARROWS: dict[int, Point] = {
    Qt.Key.Key_Left: (-GRID, 0),
    Qt.Key.Key_Right: (GRID, 0),
    Qt.Key.Key_Up: (0, -GRID),
    Qt.Key.Key_Down: (0, GRID),
}


class DiagramEditor(CanvasView):
    def __init__(self, workspace: Workspace, model: str) -> None:
        super().__init__()
        self.workspace, self.edits = workspace, DiagramEdits(workspace, model)
        self.name_editor = NameEditor(self)
        self.colour_key = ColourKey(self)
        self.colour_key.chosen.connect(self.show_result)
        self._gesture: Gesture | None = None
        self._pointer: QPoint | None = None
        self._stays_fitted = True  # until the user does anything
        self.refresh()

    @property
    def reach(self) -> float:
        """How near the pointer must come, in the scene's units."""
        return _REACH_PIXELS / self.zoom

    def refresh(self) -> None:
        self.cancel_gesture()
        self.drawing.mirror(self.workspace.project, self.edits.diagram)
        self.make_room()
        self.show_selection()
        self.show_problems()
        self.show_result()

    def show_result(self, moment: float | None = None) -> None:
        """Colours come only from a current result of this model."""
        workspace = self.workspace
        study = workspace.project.named("studies").get(workspace.study or "")
        is_current = (
            study is not None
            and study.model_in(workspace.project) == self.edits.model
            and not workspace.is_stale(study.name)
        )
        self.colour_key.offer(workspace.result.result.overlays if is_current and workspace.result else {})
        overlay = self.colour_key.overlay
        by_component, by_element = shades(overlay)
        if (
            is_current
            and moment is not None
            and workspace.result
            and (replay := workspace.result.result.replay)
        ):
            by_element = dict.fromkeys(replay.lit_at(moment), Shade(1.0, ""))
        self.drawing.show_shades(by_component, by_element)

    def show_selection(self) -> None:
        self.drawing.show_selection(self.edits.selected)

    def show_problems(self) -> None:
        self.drawing.show_problems(self.edits.model, self.workspace.problems)

    def reveal(self, element: str) -> None:
        if self.drawing.figure(element) is None:
            self.edits.unfold(element)
        if figure := self.drawing.figure(element):
            self._stays_fitted = False
            self.bring_into_view(figure.item.sceneBoundingRect())

    def snap(self, point: QPointF) -> Point:
        exact = point.x(), point.y()
        return snapped(exact) if settings().snaps else exact

    def free_spot(self) -> QPointF:
        """Under the pointer or else in the middle, but not on top of a node."""
        point = self.centre() if self._pointer is None else self.mapToScene(self._pointer)
        while self.drawing.node_at(point, 30):
            point += QPointF(0, 2 * GRID)
        return point

    def place(
        self,
        kind: type[Node],
        point: QPointF,
        into_link: str | None = None,
        joined: tuple[str, bool] | None = None,
    ) -> None:
        self._stays_fitted = False
        self.setFocus()
        if (node := self.edits.add(kind, self.snap(point), into_link, joined)) is not None:
            self.reveal(node)
            self.rename()

    def place_nearby(self, kind: type[Node], point: QPointF | None = None) -> None:
        """Into the selected link, or under the selected gate of a tree. Otherwise at a free spot."""
        lines = [self.drawing.links.get(each) for each in self.edits.selected]
        if len(lines) == 1 and lines[0] is not None and can_splice(kind):
            middle = lines[0].item.path().pointAtPercent(0.45) if point is None else point
            self.place(kind, middle, into_link=lines[0].element.id)
        elif point is None and (gate := self.edits.gate_to_feed()):
            self.place(kind, self._spot_under(gate), joined=(gate.id, False))
        else:
            self.place(kind, self.free_spot() if point is None else point)

    def _spot_under(self, node: Node) -> QPointF:
        point = QPointF(node.x, node.y + TREE_ROW)
        while self.drawing.node_at(point, TREE_ROW / 3):
            point += QPointF(TREE_COLUMN, 0)
        return point

    def offer_kinds(self) -> None:
        """For the selected node to become, such as an AND gate in place of an OR gate."""
        for node in self.edits.selected_nodes()[:1]:
            entries = [
                Entry(kind.title, symbol_icon(kind.kind_name()), partial(self.edits.change_kind, node, kind))
                for kind in kinds_to_become(self.edits.diagram, node)
            ]
            if not entries:
                self.workspace.refused.emit("Only gates, and the nodes of a network, can change their kind")
                return
            SearchMenu(self, "Change to…", entries).pop_up(
                self.viewport().mapToGlobal(self.mapFromScene(node.x, node.y))
            )

    def offer_nodes(self, position: QPoint, joined: tuple[str, bool] | None = None) -> None:
        point, entries = self.mapToScene(position), []
        for kind in self.edits.diagram.node_kinds:
            if kind.purpose and (joined is None or (kind.has_input if joined[1] else kind.has_output)):
                linked, loose = (
                    partial(self.place, kind, point, None, joined),
                    partial(self.place_nearby, kind, point),
                )
                entries.append(Entry(kind.title, symbol_icon(kind.kind_name()), linked if joined else loose))
        SearchMenu(self, "Add…", entries).pop_up(self.viewport().mapToGlobal(position))

    def rename(self) -> None:
        nodes = self.edits.selected_nodes()
        if len(nodes) == 1 and isinstance(node := nodes[0], ItemNode | NamedNode):
            height = self.drawing.nodes[node.id].symbol.label_at or 0
            centre = self.mapFromScene(node.x, node.y + height)
            self.name_editor.begin(node.label, centre, partial(self.edits.relabel, node.id))

    def paste(self, same_components: bool = False) -> None:
        self.edits.paste(self.snap(self.free_spot()), same_components)

    async def lay_out(self) -> None:
        await self.edits.lay_out()
        self.fit()

    def cancel_gesture(self) -> None:
        if self._gesture is not None:
            self._gesture.erase()
            self._gesture = None
            self.viewport().unsetCursor()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.cancel_gesture()
        self._stays_fitted = False
        self.setFocus()
        position = self._pointer = event.position().toPoint()
        point, is_extending = self.mapToScene(position), bool(event.modifiers() & _EXTENDING)
        if event.button() == Qt.MouseButton.MiddleButton:
            self._gesture = Pan(self, position, click_deselects=False)
            return
        is_left = event.button() == Qt.MouseButton.LeftButton
        if is_left and (collapsed := self.drawing.expander_at(point)):
            self.edits.set_collapsed([collapsed.element.id], False)
            return
        if is_left and not is_extending and (found := self.drawing.port_at(point, self.reach)):
            self._gesture = DrawLink(self, position, *found)
            return
        node = self.drawing.node_at(point)
        figure = node or self.drawing.link_at(point, self.reach / 2)
        if figure is None:
            if is_left:
                self._gesture = RubberBand(self, position) if is_extending else Pan(self, position, True)
        elif is_extending:
            self.edits.select(self.edits.selected ^ {figure.element.id})
        else:
            if figure.element.id not in self.edits.selected:
                self.edits.select([figure.element.id])
            if node is not None and is_left:
                self._gesture = MoveNodes(self, position, node)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position().toPoint()
        if self._gesture is not None:
            self._gesture.follow(self._pointer)
        elif self.drawing.port_at(self.mapToScene(self._pointer), self.reach):
            self.viewport().setCursor(Qt.CursorShape.CrossCursor)
        else:
            self.viewport().unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (gesture := self._gesture) is not None:
            position = event.position().toPoint()
            gesture.follow(position)
            self.cancel_gesture()
            gesture.finish(position, self.mapToScene(position))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        position = event.position().toPoint()
        if event.button() != Qt.MouseButton.LeftButton or event.modifiers() & _EXTENDING:
            self.mousePressEvent(event)
        elif (figure := self.drawing.node_at(self.mapToScene(position))) is None:
            self.offer_nodes(position)
        elif inner := figure.element.leads_to(self.workspace.project, self.edits.model):
            self.workspace.revealed.emit(inner)
        else:
            self.edits.select([figure.element.id])
            self.rename()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, typed = event.key(), event.text().upper()
        kinds = [kind for kind in self.edits.diagram.node_kinds if typed and kind.shortcut == typed]
        if key == Qt.Key.Key_Escape and self._gesture is not None:
            self.cancel_gesture()
        elif key == Qt.Key.Key_Escape:
            self.edits.select([])
        elif key == Qt.Key.Key_Space:
            self.offer_nodes(self.mapFromScene(self.free_spot()))
        elif key in (Qt.Key.Key_PageDown, Qt.Key.Key_PageUp):
            self._step(1 if key == Qt.Key.Key_PageDown else -1, bool(event.modifiers() & _EXTENDING))
        elif key in _ARROWS and (nodes := self.edits.selected_nodes()):
            self.edits.move([node.id for node in nodes], _ARROWS[key])
        elif kinds:
            self.place_nearby(kinds[0])
        else:
            super().keyPressEvent(event)

    def _step(self, step: int, is_extending: bool) -> None:
        """Select the next or the previous element: nodes from left to right, then links."""
        diagram, selected = self.edits.diagram, self.edits.selected
        order = [node.id for node in sorted(diagram.nodes, key=lambda node: (node.x, node.y))]
        order = (order + [link.id for link in diagram.links])[::step]
        if order:
            last = max((index for index, each in enumerate(order) if each in selected), default=-1)
            following = order[(last + 1) % len(order)]
            self.edits.select({following} | (selected if is_extending else set()))
            self.reveal(following)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._stays_fitted = False
        self.name_editor.finish()
        super().wheelEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._stays_fitted:
            self.fit()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.drawing.theme is not current_theme():
            self.cancel_gesture()
            self.replace_scene()
            self.refresh()
        super().changeEvent(event)
