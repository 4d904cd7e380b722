"""The pictures of nodes and links.

They are made of Qt's own items, with no painting in Python, so that thousands of them pan smoothly.
"""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QGraphicsSimpleTextItem

from meantime.models.declarations import Problem
from meantime.models.diagrams.diagram import Element, Link, Node
from meantime.ui.canvas.routes import PORT_RADIUS, port, route, with_arrow
from meantime.ui.canvas.symbols import circle, symbols
from meantime.ui.text import tooltip
from meantime.ui.theme import Theme

ID_KEY = 0  # of the item's data


class Caption:
    """One line of text, centred on a point of its parent."""

    def __init__(self, parent: QGraphicsItem, pixels: int, colour: str, bold: bool = False) -> None:
        font = QFont()
        font.setPixelSize(pixels)
        font.setBold(bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # widths hold at any zoom
        self._metrics = QFontMetricsF(font)
        self.item = QGraphicsSimpleTextItem(parent)
        self.item.setFont(font)
        self.item.setBrush(QColor(colour))

    def show(self, text: str, centre: QPointF, width: float) -> None:
        self.item.setText(self._metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width))
        self.item.setPos(centre - self.item.boundingRect().center())


class Figure:
    element: Element

    def __init__(self, element: Element, theme: Theme, colour: str) -> None:
        self.theme, self.colour = theme, colour
        self.item = QGraphicsPathItem()
        self.item.setData(ID_KEY, element.id)
        # All that is too small to see from afar hangs on this one item.
        self.fine_print = QGraphicsPathItem(self.item)
        self.fine_print.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        self.detail = ""
        self.problems: list[Problem] = []
        self.is_selected = False

    def restyle(self) -> None:
        colour, width = self.colour, 1.5
        if self.problems:
            colour = self.theme.error if self.problems[0].is_error else self.theme.warning
        if self.is_selected:
            colour, width = self.theme.accent, 3.5
        self.item.setPen(QPen(QColor(colour), width, j=Qt.PenJoinStyle.RoundJoin))
        messages = (problem.message for problem in self.problems)
        self.item.setToolTip(tooltip(self.heading(), self.detail, *messages))

    def heading(self) -> str:
        return self.element.title


class NodeFigure(Figure):
    element: Node

    def __init__(self, node: Node, direction: str, theme: Theme) -> None:
        self.symbol = symbols()[node.kind]
        super().__init__(node, theme, self.symbol.tint)
        self.element, self.direction = node, direction
        self._outline = self.symbol.outline.boundingRect()
        self.item.setPath(self.symbol.outline)
        self.item.setBrush(theme.tinted(self.symbol.tint))
        self.item.setZValue(1)
        if not self.symbol.marks.isEmpty():
            QGraphicsPathItem(self.symbol.marks, self.fine_print).setPen(QPen(QColor(self.colour), 1.2))
        dots = QPainterPath()
        for point in self.ports().values():
            dots.addEllipse(point, PORT_RADIUS, PORT_RADIUS)
        self._dots = QGraphicsPathItem(dots, self.fine_print)
        self._dots.setPen(QPen(QColor(self.colour), 1.2))
        self._dots.setBrush(QColor(theme.paper))
        self._label = Caption(self.fine_print, 13, theme.text, bold=True)
        is_alone = self.symbol.label_at is None
        self._detail = Caption(self.fine_print, *((14, theme.text) if is_alone else (11, theme.muted)))
        self._badge: QGraphicsPathItem | None = None
        self._tag: Caption | None = None
        self._shown: tuple[str, str, int] | None = None

    def heading(self) -> str:
        return self.element.label

    def bounds(self) -> QRectF:
        return self._outline.translated(self.item.pos())

    def ports(self) -> dict[bool, QPointF]:
        """By whether each is the output."""
        present = {False: self.element.has_input, True: self.element.has_output}
        return {side: port(self.direction, self.bounds(), side) for side in present if present[side]}

    def show(self, node: Node, detail: str, times_shown: int) -> None:
        self.element, self.detail = node, detail
        self.item.setPos(node.x, node.y)
        if self._shown == (node.label, detail, times_shown):
            return
        self._shown = node.label, detail, times_shown
        label_at, detail_at, width = self.symbol.label_at, self.symbol.detail_at, self.symbol.text_width
        if label_at is not None:
            middle = label_at if detail or detail_at is None else (label_at + detail_at) / 2
            self._label.show(node.label, QPointF(0, middle), width)
        if detail_at is not None:
            self._detail.show(detail, QPointF(0, detail_at), width)
        if times_shown > 1 or self._tag:
            self._tag = self._tag or Caption(self.fine_print, 10, self.theme.muted)
            text = f"shown {times_shown}×" if times_shown > 1 else ""
            self._tag.show(text, self._outline.topLeft() + QPointF(26, -8), 80)
        self.restyle()

    def restyle(self) -> None:
        super().restyle()
        if self.problems and self._badge is None:
            self._badge = QGraphicsPathItem(circle(8), self.item)
            self._badge.setPos(self._outline.topRight())
            self._badge.setPen(Qt.PenStyle.NoPen)
            Caption(self._badge, 12, self.theme.paper, bold=True).show("!", QPointF(), 16)
        if self._badge is not None:
            is_error = any(problem.is_error for problem in self.problems)
            self._badge.setBrush(QBrush(QColor(self.theme.error if is_error else self.theme.warning)))
            self._badge.setVisible(bool(self.problems))


class LinkFigure(Figure):
    element: Link

    def __init__(self, link: Link, theme: Theme) -> None:
        super().__init__(link, theme, theme.muted)
        self.element = link
        self._caption: Caption | None = None
        self.restyle()

    def show(self, link: Link, detail: str) -> None:
        self.element = link
        if detail != self.detail:
            self.detail = detail
            self.restyle()

    def reroute(self, source: NodeFigure, target: NodeFigure) -> None:
        path = route(source.direction, source.bounds(), target.bounds())
        self.item.setPath(with_arrow(path) if self.element.has_arrow else path)
        if self.detail or self._caption:
            self._caption = self._caption or Caption(self.fine_print, 11, self.theme.muted)
            self._caption.show(self.detail, path.pointAtPercent(0.5) - QPointF(0, 10), 160)
