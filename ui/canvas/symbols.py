"""What each kind of node looks like, centred on its position."""

from dataclasses import dataclass, field
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

BLUE, GREEN, ORANGE, GREY, PURPLE = "#2f86d6", "#12a37f", "#e08a00", "#7d8a9c", "#a565c9"
RED = "#d6453a"


@dataclass(frozen=True)
class Symbol:
    outline: QPainterPath
    tint: str
    marks: QPainterPath = field(default_factory=QPainterPath)  # lines drawn over the outline
    label_at: float | None = -9.0  # the height of the text's middle; None hides it
    detail_at: float | None = 10.0
    text_width: float = 108.0
    spills_over: bool = False  # a label that does not fit inside goes above
    emblem: QPainterPath | None = (
        None  # the part of the outline that tells the kind, below a box of two lines
    )


def box(width: float, height: float, radius: float = 0.0, y: float = 0.0) -> QPainterPath:
    path = QPainterPath()
    path.addRoundedRect(QRectF(-width / 2, y - height / 2, width, height), radius, radius)
    return path


def circle(radius: float, x: float = 0.0, y: float = 0.0) -> QPainterPath:
    path = QPainterPath()
    path.addEllipse(QPointF(x, y), radius, radius)
    return path


def lines(*strokes: list[tuple[float, float]]) -> QPainterPath:
    path = QPainterPath()
    for points in strokes:
        path.addPolygon(QPolygonF([QPointF(*point) for point in points]))
    return path


def polygon(*points: tuple[float, float]) -> QPainterPath:
    path = lines(list(points))
    path.closeSubpath()
    return path


def _tank() -> Symbol:
    outline, rim = QPainterPath(QPointF(-50, -30)), QPainterPath(QPointF(-50, -30))
    top, bottom = QRectF(-50, -40, 100, 20), QRectF(-50, 20, 100, 20)
    outline.arcTo(top, 180, -180)
    outline.arcTo(bottom, 0, -180)
    outline.closeSubpath()
    rim.arcTo(top, 180, 180)
    return Symbol(outline, GREEN, rim, label_at=-3, detail_at=16, text_width=92)


def _boxed(
    emblem: QPainterPath, tint: str, marks: QPainterPath | None = None, detail_at: float = 47
) -> Symbol:
    """As in IEC 61025: the event's description in a box, and its kind below."""
    outline, stem = box(124, 36, 3, -22), lines([(0, -4), (0, 2)])
    outline.addPath(emblem)
    stem.addPath(marks or QPainterPath())
    return Symbol(outline, tint, stem, label_at=-22, detail_at=detail_at, text_width=118, emblem=emblem)


def _fault_tree_symbols() -> dict[str, Symbol]:
    def shield(foot: float) -> QPainterPath:
        path = QPainterPath(QPointF(-18, foot))
        path.cubicTo(-18, 16, -12, 8, 0, 2)
        path.cubicTo(12, 8, 18, 16, 18, foot)
        path.quadTo(0, foot - 10, -18, foot)
        return path

    dome = QPainterPath(QPointF(-18, 38))
    dome.arcTo(QRectF(-18, 2, 36, 36), 180, -180)
    dome.lineTo(18, 38)
    dome.closeSubpath()
    foot, inverter = lines([(0, 33), (0, 38)]), polygon((0, 10), (16, 38), (-16, 38))
    inverter.addPath(circle(4, 0, 6))
    exclusive = shield(33)
    exclusive.moveTo(-18, 38)
    exclusive.quadTo(0, 28, 18, 38)
    exclusive.quadTo(0, 28, -18, 38)
    return {
        "or": _boxed(shield(38), ORANGE, foot),
        "and": _boxed(dome, PURPLE),
        "at-least": _boxed(shield(38), ORANGE, foot, detail_at=21),
        "not": _boxed(inverter, GREY),
        "xor": _boxed(exclusive, ORANGE, foot),
        "event": _boxed(circle(16, 0, 18), BLUE, detail_at=44),
        "house": _boxed(polygon((0, 2), (16, 14), (16, 34), (-16, 34), (-16, 14)), GREEN, detail_at=44),
        "transfer": _boxed(polygon((0, 2), (18, 34), (-18, 34)), GREY, detail_at=44),
    }


@cache
def symbols() -> dict[str, Symbol]:
    terminal = Symbol(box(70, 36, 18), GREY, label_at=0, detail_at=None, text_width=60)
    arrow = polygon((-55, -26), (40, -26), (55, 0), (40, 26), (-55, 26))
    return {
        "start": terminal,
        "end": terminal,
        "block": Symbol(box(120, 52, 6), BLUE),
        "vote": Symbol(circle(24), ORANGE, label_at=None, detail_at=0, text_width=44),
        "subdiagram": Symbol(box(120, 52), PURPLE, lines([(-55, -26), (-55, 26)], [(55, -26), (55, 26)])),
        "supply": Symbol(arrow, GREY, text_width=92),
        "unit": Symbol(box(120, 52, 6), BLUE),
        "package": Symbol(box(120, 52, 6), PURPLE, lines([(-55, -26), (-55, 26)], [(55, -26), (55, 26)])),
        "tank": _tank(),
        "junction": Symbol(circle(14), GREY, label_at=None, detail_at=None),
        "demand": Symbol(box(110, 52, 26), ORANGE, text_width=92),
        "node": Symbol(circle(20), BLUE, label_at=0, detail_at=30, spills_over=True),
        "terminal": Symbol(circle(20), ORANGE, circle(16), label_at=0, detail_at=30, spills_over=True),
        "source": Symbol(circle(20), GREEN, circle(16), label_at=0, detail_at=30, spills_over=True),
        "state": Symbol(circle(30), BLUE, label_at=0, detail_at=40, text_width=140, spills_over=True),
        "initial": Symbol(
            circle(30), GREEN, circle(26), label_at=0, detail_at=40, text_width=140, spills_over=True
        ),
        "top-event": Symbol(
            circle(30), RED, circle(26), label_at=0, detail_at=40, text_width=140, spills_over=True
        ),
        "branch": Symbol(polygon((-16, 0), (0, -16), (16, 0), (0, 16)), GREY, label_at=None, detail_at=None),
        **_fault_tree_symbols(),
    }


def symbol_icon(kind: str) -> QIcon:
    symbol, pixmap = symbols()[kind], QPixmap(96, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    outline = symbol.emblem or symbol.outline
    bounds = outline.boundingRect()
    scale = min(88 / bounds.width(), 56 / bounds.height(), 1.5)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(48, 32)
        painter.scale(scale, scale)
        painter.translate(-bounds.center())
        painter.setPen(QPen(QColor(symbol.tint), 4 / scale))
        painter.fillPath(outline, QColor(f"#40{symbol.tint[1:]}"))
        painter.drawPath(outline)
        if symbol.emblem is None:
            painter.drawPath(symbol.marks)
    return QIcon(pixmap)
