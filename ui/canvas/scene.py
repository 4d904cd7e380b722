"""A scene that mirrors one diagram. It never edits."""

from collections import Counter
from collections.abc import Collection, Iterable

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainterPath, QPainterPathStroker
from PySide6.QtWidgets import QGraphicsScene

from meantime.models.declarations import Place, Problem
from meantime.models.dependencies import linked_parameters
from meantime.models.diagrams.diagram import Diagram, Element
from meantime.models.errors import MeantimeError
from meantime.models.expressions.evaluation import Scope
from meantime.models.project import Project
from meantime.ui.canvas.figures import ID_KEY, Figure, LinkFigure, NodeFigure, Shade
from meantime.ui.theme import Theme


def _detail(element: Element, project: Project, scope: Scope) -> str:
    if linked_parameters(project, element):  # their values are known only in a run
        return "from a study"
    try:
        return element.detail(project, scope)
    except (MeantimeError, ArithmeticError, ValueError):
        return "?"  # the problem is reported by the checks


class DiagramScene(QGraphicsScene):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.nodes: dict[str, NodeFigure] = {}
        self.links: dict[str, LinkFigure] = {}
        self.selected: set[str] = set()
        self._links_at: dict[str, list[str]] = {}
        self._shows_fine_print = True
        self._data: object = None

    def figures(self) -> dict[str, Figure]:
        return {**self.nodes, **self.links}

    def figure(self, element: str) -> Figure | None:
        return self.nodes.get(element) or self.links.get(element)

    def mirror(self, project: Project, diagram: Diagram) -> None:
        """Touches only what changed: an edited project shares the rest with the one before."""
        scope, data = project.scope(), (project.parameters, project.components, project.houses)
        has_new_data, self._data = data != self._data, data
        folded = diagram.folded_away()
        nodes = [node for node in diagram.nodes if node.id not in folded]
        closed = folded | {node.id for node in nodes if node.is_collapsed}
        links = [link for link in diagram.links if link.source not in folded and link.target not in closed]
        kinds = {element.id: type(element) for element in (*nodes, *links)}
        for element, figure in self.figures().items():
            if kinds.get(element) is not type(figure.element):
                self.removeItem(figure.item)
                (self.nodes if element in self.nodes else self.links).pop(element)
                self.selected.discard(element)

        uses = Counter(element.shown for element in diagram.nodes + diagram.links)
        moved = set()
        for node in nodes:
            drawn = self.nodes.get(node.id)
            if is_new := drawn is None or drawn.element is not node:
                moved.add(node.id)
            if drawn is None:
                drawn = self.nodes[node.id] = NodeFigure(node, diagram.direction, self.theme)
                self._add(drawn)
            is_due = is_new or has_new_data
            texts = (
                (_detail(node, project, scope), node.remark(project))
                if is_due
                else (drawn.detail, drawn.remark)
            )
            drawn.show(node, *texts, uses[node.shown] if node.shown else 1)

        self._links_at = {node: [] for node in self.nodes}
        lanes = Counter[frozenset[str]]()
        for link in links:
            self._links_at[link.source].append(link.id)
            self._links_at[link.target].append(link.id)
            line = self.links.get(link.id)
            is_new = line is None or line.element is not link
            if line is None:
                line = self.links[link.id] = LinkFigure(link, self.theme)
                self._add(line)
            before = line.detail, line.lane
            # Links between the same two nodes of a network bow apart.
            line.lane = lanes[pair := frozenset((link.source, link.target))]
            lanes[pair] += 1
            if is_new or has_new_data:
                line.show(link, _detail(link, project, scope))
            if is_new or (line.detail, line.lane) != before or link.source in moved or link.target in moved:
                line.reroute(self.nodes[link.source], self.nodes[link.target])

    def _add(self, figure: Figure) -> None:
        figure.fine_print.setVisible(self._shows_fine_print)
        self.addItem(figure.item)

    def show_selection(self, ids: Iterable[str]) -> None:
        before, self.selected = self.selected, set(ids)
        for element in before ^ self.selected:
            if figure := self.figure(element):
                figure.is_selected = element in self.selected
                figure.restyle()

    def show_problems(self, model: str, problems: list[Problem]) -> None:
        """An element shows its own problems and those of its component."""
        own: dict[str, list[Problem]] = {}
        of_component: dict[Place | None, list[Problem]] = {}
        for problem in problems:
            if problem.place[:2] == ("models", model) and len(problem.place) > 3:
                own.setdefault(problem.place[3], []).append(problem)
            elif problem.place[:1] == ("components",):
                of_component.setdefault(problem.place[:2], []).append(problem)
        for element, figure in self.figures().items():
            found = own.get(element, []) + of_component.get(figure.element.shown, [])
            if found != figure.problems:
                figure.problems = found
                figure.restyle()

    def show_shades(self, by_component: dict[str, Shade], by_element: dict[str, Shade]) -> None:
        for figure in self.figures().values():
            shown = figure.element.shown
            shade = (
                by_component.get(shown[1])
                if shown and shown[0] == "components"
                else by_element.get(figure.element.id)
            )
            if shade != figure.shade:
                figure.shade = shade
                figure.restyle()

    def expander_at(self, point: QPointF) -> NodeFigure | None:
        near = (self.nodes[each] for each in self._near(point, 30) if each in self.nodes)
        return next((figure for figure in near if figure.is_on_expander(point)), None)

    def show_fine_print(self, is_shown: bool) -> None:
        if is_shown != self._shows_fine_print:
            self._shows_fine_print = is_shown
            for figure in self.figures().values():
                figure.fine_print.setVisible(is_shown)

    def displace(self, nodes: Collection[str], shift: QPointF) -> None:
        """Show nodes away from their positions, as during a drag."""
        for node in nodes:
            figure = self.nodes[node]
            figure.item.setPos(QPointF(figure.element.x, figure.element.y) + shift)
        for link in {link for node in nodes for link in self._links_at[node]}:
            line = self.links[link]
            line.reroute(self.nodes[line.element.source], self.nodes[line.element.target])

    def is_linked(self, node: str) -> bool:
        return bool(self._links_at[node])

    def ids_in(self, area: QRectF) -> list[str]:
        """Topmost first."""
        return [element for item in self.items(area) if (element := item.data(ID_KEY)) is not None]

    def _near(self, point: QPointF, reach: float) -> list[str]:
        return self.ids_in(QRectF(point.x() - reach, point.y() - reach, 2 * reach, 2 * reach))

    def node_at(self, point: QPointF, reach: float = 1.0) -> NodeFigure | None:
        return next((self.nodes[each] for each in self._near(point, reach) if each in self.nodes), None)

    def port_at(self, point: QPointF, reach: float) -> tuple[NodeFigure, bool] | None:
        """A node, and whether the port is its output."""
        if self._shows_fine_print and (figure := self.node_at(point, reach)):
            for is_output, where in figure.ports().items():
                if QLineF(point, where).length() <= min(reach, figure.bounds().width() / 4):
                    return figure, is_output
        return None

    def link_at(self, point: QPointF, reach: float) -> LinkFigure | None:
        stroker = QPainterPathStroker()
        stroker.setWidth(2 * reach)

        def passes_by(path: QPainterPath) -> bool:
            # Qt takes a curve's shape for the whole area that it encloses.
            return stroker.createStroke(path).contains(point)

        near = (self.links[each] for each in self._near(point, reach) if each in self.links)
        return next((line for line in near if passes_by(line.item.path())), None)

    def content_bounds(self) -> QRectF:
        return self.itemsBoundingRect().adjusted(-24, -24, 24, 24)
