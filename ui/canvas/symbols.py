"""What each kind of node looks like, centred on its position."""

from dataclasses import dataclass, field
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

BLUE, GREEN, ORANGE, GREY, PURPLE = "#2f86d6", "#12a37f", "#e08a00", "#7d8a9c", "#a565c9"


@dataclass(frozen=True)
class Symbol:
    outline: QPainterPath
    tint: str
    marks: QPainterPath = field(default_factory=QPainterPath)  # lines drawn over the outline
    label_at: float | None = -9.0  # the height of the text's middle; None hides it
    detail_at: float | None = 10.0
    text_width: float = 108.0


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
        "tank": _tank(),
        "junction": Symbol(circle(14), GREY, label_at=None, detail_at=None),
        "demand": Symbol(box(110, 52, 26), ORANGE, text_width=92),
    }


def symbol_icon(kind: str) -> QIcon:
    symbol, pixmap = symbols()[kind], QPixmap(96, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    bounds = symbol.outline.boundingRect()
    scale = min(88 / bounds.width(), 56 / bounds.height(), 1.2)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(48, 32)
        painter.scale(scale, scale)
        painter.translate(-bounds.center())
        painter.setPen(QPen(QColor(symbol.tint), 4 / scale))
        painter.fillPath(symbol.outline, QColor(f"#40{symbol.tint[1:]}"))
        painter.drawPath(symbol.outline)
        painter.drawPath(symbol.marks)
    return QIcon(pixmap)
