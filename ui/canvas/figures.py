"""The pictures of nodes and links.

They are made of Qt's own items, with no painting in Python, so that thousands of them pan smoothly.
"""

from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QGraphicsSimpleTextItem

from meantime.models.declarations import Problem
from meantime.models.diagrams.diagram import Element, Link, Node
from meantime.ui.canvas.routes import PORT_RADIUS, port, route, with_arrow
from meantime.ui.canvas.symbols import box, circle, symbols
from meantime.ui.text import tooltip
from meantime.ui.theme import Theme

ID_KEY = 0  # of the item's data
_HEAT = "#e8590c"


class Shade(NamedTuple):
    """How a result colours an element."""

    strength: float
    text: str


def heat(theme: Theme, strength: float) -> QColor:
    return theme.tinted(_HEAT, 0.7 * strength)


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

    def width_of(self, text: str) -> float:
        return self._metrics.horizontalAdvance(text)

    def wrapped(self, text: str, width: float) -> tuple[str, str]:
        """The words that fit, and the rest."""
        words = text.split(" ")
        count = len(words)
        while count > 1 and self._metrics.horizontalAdvance(" ".join(words[:count])) > width:
            count -= 1
        return " ".join(words[:count]), " ".join(words[count:])

    def show(self, text: str, centre: QPointF, width: float, is_prose: bool = False) -> None:
        mode = Qt.TextElideMode.ElideRight if is_prose else Qt.TextElideMode.ElideMiddle
        self.item.setText(self._metrics.elidedText(text, mode, width))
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
        self.detail = self.remark = ""
        self.shade: Shade | None = None
        self.problems: list[Problem] = []
        self.is_selected = False

    def restyle(self) -> None:
        colour, width = self.colour, 1.5
        if self.shade is not None and isinstance(self.element, Link):
            colour, width = (
                self.theme.tinted(_HEAT, self.shade.strength, self.theme.muted).name(),
                1.5 + 4.5 * self.shade.strength,
            )
        if self.problems:
            colour = self.theme.error if self.problems[0].is_error else self.theme.warning
        if self.is_selected:
            colour, width = self.theme.accent, 3.5
        self.item.setPen(QPen(QColor(colour), width, j=Qt.PenJoinStyle.RoundJoin))
        messages = (problem.message for problem in self.problems)
        self.item.setToolTip(
            tooltip(
                self.heading(), self.remark, self.detail, self.shade.text if self.shade else "", *messages
            )
        )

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
        self.item.setZValue(1)
        if not self.symbol.marks.isEmpty():
            QGraphicsPathItem(self.symbol.marks, self.fine_print).setPen(QPen(QColor(self.colour), 1.2))
        dots = QPainterPath()
        for point in self.ports().values():
            dots.addEllipse(point, PORT_RADIUS, PORT_RADIUS)
        self._dots = QGraphicsPathItem(dots, self.fine_print)
        self._dots.setPen(QPen(QColor(self.colour), 1.2))
        self._dots.setBrush(QColor(theme.paper))
        is_boxed = self.symbol.emblem is not None
        self._label = Caption(self.fine_print, 12 if is_boxed else 13, theme.text, bold=True)
        self._second_line: Caption | None = None
        self._value: Caption | None = None
        self._more: QGraphicsPathItem | None = None
        is_alone = self.symbol.label_at is None
        self._detail = Caption(self.fine_print, *((14, theme.text) if is_alone else (11, theme.muted)))
        self._badge: QGraphicsPathItem | None = None
        self._tag: Caption | None = None
        self._shown: tuple[str, str, str, int] | None = None

    def heading(self) -> str:
        return self.element.label

    def bounds(self) -> QRectF:
        return self._outline.translated(self.item.pos())

    def ports(self) -> dict[bool, QPointF]:
        """By whether each is the output."""
        present = {False: self.element.has_input and self.direction != "free", True: self.element.has_output}
        return {side: port(self.direction, self.bounds(), side) for side in present if present[side]}

    def is_on_expander(self, point: QPointF) -> bool:
        return self._more is not None and self._more.sceneBoundingRect().contains(point)

    def _show_expander(self, is_shown: bool) -> None:
        if is_shown and self._more is None:
            self._more = QGraphicsPathItem(box(30, 16, 8), self.item)
            self._more.setPos(0, self._outline.bottom() + 14)
            self._more.setPen(QPen(QColor(self.colour), 1.2))
            self._more.setBrush(self.theme.tinted(self.colour, 0.35))
            self._more.setToolTip("Collapsed. Click to expand.")
            Caption(self._more, 13, self.theme.text, bold=True).show("+", QPointF(0, -1), 20)
        elif not is_shown and self._more is not None:
            self.item.scene().removeItem(self._more)
            self._more = None

    def _show_two_lines(self, middle: float, width: float) -> None:
        """The label, and the rest of it or else the start of the notes."""
        first, rest = self._label.wrapped(self.element.label, width)
        self._label.show(first, QPointF(0, middle - 7 * bool(rest or self.remark)), width)
        if self._second_line is not None:
            self.item.scene().removeItem(self._second_line.item)
            self._second_line = None
        if rest or self.remark:
            style = (12, self.theme.text, True) if rest else (10, self.theme.muted, False)
            self._second_line = Caption(self.fine_print, *style)
            self._second_line.show(rest or self.remark, QPointF(0, middle + 8), width, is_prose=not rest)

    def show(self, node: Node, detail: str, remark: str, times_shown: int) -> None:
        self.element, self.detail, self.remark = node, detail, remark
        self.item.setPos(node.x, node.y)
        self._show_expander(node.is_collapsed)
        if self._shown == (node.label, detail, remark, times_shown):
            return
        self._shown = node.label, detail, remark, times_shown
        label_at, detail_at, width = self.symbol.label_at, self.symbol.detail_at, self.symbol.text_width
        if label_at is not None and self.symbol.emblem is not None:
            self._show_two_lines(label_at, width)
        elif self.symbol.spills_over:
            fits = self._label.width_of(node.label) < self._outline.width() - 8
            self._label.show(node.label, QPointF(0, 0 if fits else self._outline.top() - 10), width)
        elif label_at is not None:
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
        shade = self.shade
        self.item.setBrush(
            self.theme.tinted(self.colour) if shade is None else heat(self.theme, shade.strength)
        )
        if shade or self._value:
            self._value = self._value or Caption(self.fine_print, 11, self.theme.text, bold=True)
            self._value.show(
                shade.text if shade else "",
                self._outline.topRight()
                + QPointF(20 if self.symbol.spills_over else -26, 4 if self.symbol.spills_over else -8),
                70,
            )
        if self.problems and self._badge is None:
            self._badge = QGraphicsPathItem(circle(8), self.item)
            self._badge.setPos(self._outline.topRight())
            self._badge.setPen(Qt.PenStyle.NoPen)
            Caption(self._badge, 12, self.theme.paper, bold=True).show("!", QPointF(), 16)
        if self._badge is not None:
            is_error = any(problem.is_error for problem in self.problems)
            self._badge.setBrush(QBrush(QColor(self.theme.error if is_error else self.theme.warning)))
            self._badge.setVisible(bool(self.problems))


def _off_line(path: QPainterPath, text_width: float) -> QPointF:
    """A caption goes above a level link, and beside a steep one."""
    is_steep = 50 < path.angleAtPercent(0.5) % 180 < 130
    return QPointF(-min(text_width, 160) / 2 - 8, 0) if is_steep else QPointF(0, 10)


class LinkFigure(Figure):
    element: Link

    def __init__(self, link: Link, theme: Theme) -> None:
        super().__init__(link, theme, theme.muted)
        self.element = link
        self.lane = 0
        self._caption: Caption | None = None
        self.restyle()

    def show(self, link: Link, detail: str) -> None:
        self.element = link
        if detail != self.detail:
            self.detail = detail
            self.restyle()

    def reroute(self, source: NodeFigure, target: NodeFigure) -> None:
        path = route(source.direction, source.bounds(), target.bounds(), self.lane)
        self.item.setPath(with_arrow(path) if self.element.has_arrow else path)
        if self.detail or self._caption:
            self._caption = self._caption or Caption(self.fine_print, 11, self.theme.muted)
            self._caption.show(
                self.detail,
                path.pointAtPercent(0.5) - _off_line(path, self._caption.width_of(self.detail)),
                160,
            )
