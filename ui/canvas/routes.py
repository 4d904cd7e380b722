"""Where ports are, and the way that a link takes between two of them."""

import math

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

_ARROW_LENGTH, _ARROW_HALF_WIDTH = 8.0, 4.0
_BAR_BELOW_GATE, _AROUND = 22.0, 70.0
_LANE_WIDTH = 64.0
PORT_RADIUS = 3.5


def port(direction: str, bounds: QRectF, is_output: bool) -> QPointF:
    if direction == "up":
        return QPointF(bounds.center().x(), bounds.top() if is_output else bounds.bottom())
    return QPointF(bounds.right() if is_output else bounds.left(), bounds.center().y())


def route(direction: str, source: QRectF, target: QRectF, lane: int = 0) -> QPainterPath:
    """From one node's bounds to another's."""
    if direction == "free" and source == target:
        return _loop(source, lane)
    if direction == "free":
        return _between_circles(source, target, lane)
    start, end = port(direction, source, True), port(direction, target, False)
    return (_upwards if direction == "up" else _rightwards)(start, end)


def _loop(bounds: QRectF, lane: int) -> QPainterPath:
    centre, radius, reach = bounds.center(), bounds.width() / 2, 3.4 + 1.4 * lane
    up, down = QPointF(-0.9, -0.44) * radius, QPointF(-0.9, 0.44) * radius
    path = QPainterPath(centre + up)
    path.cubicTo(centre + up * reach, centre + down * reach, centre + down * 1.3)
    path.lineTo(centre + down)
    return path


def _between_circles(source: QRectF, target: QRectF, lane: int) -> QPainterPath:
    def unit(step: QPointF) -> QPointF:
        return step / (math.hypot(step.x(), step.y()) or 1.0)

    start, end = source.center(), target.center()
    along = unit(end - start) * (1 if start.toTuple() < end.toTuple() else -1)  # the same from either end
    bend = (start + end) / 2 + QPointF(-along.y(), along.x()) * (
        _LANE_WIDTH * ((lane + 1) // 2) * (-1) ** lane
    )
    inwards = unit(bend - end)
    tip = end + inwards * (target.width() / 2)
    path = QPainterPath(start + unit(bend - start) * (source.width() / 2))
    if lane:
        path.quadTo(bend, tip + inwards * _ARROW_LENGTH)
    path.lineTo(tip)
    return path


def _upwards(start: QPointF, end: QPointF) -> QPainterPath:
    """At right angles, by a bar under the gate that its inputs share."""
    path, bar = QPainterPath(start), end.y() + _BAR_BELOW_GATE
    if start.y() < bar:  # the input is not below its gate, so the link goes around it
        side = start.x() + math.copysign(_AROUND, end.x() - start.x())
        path.lineTo(start.x(), start.y() - 10)
        path.lineTo(side, start.y() - 10)
    path.lineTo(path.currentPosition().x(), bar)
    path.lineTo(end.x(), bar)
    path.lineTo(end)
    return path


def _rightwards(start: QPointF, end: QPointF) -> QPainterPath:
    end -= QPointF(PORT_RADIUS, 0)
    path = QPainterPath(start)
    gap = end.x() - start.x()
    reach = QPointF(max(gap / 2, 24) if gap > 0 else min(60 - gap / 4, 160), 0)
    # A link that runs backwards swings wide, so that it does not hide behind its nodes.
    swing = QPointF(0, 90 if gap < 0 and abs(end.y() - start.y()) < 60 else 0)
    before_arrow = end - QPointF(_ARROW_LENGTH, 0)
    path.cubicTo(start + reach + swing, before_arrow - reach + swing, before_arrow)
    path.lineTo(end)
    return path


def with_arrow(path: QPainterPath) -> QPainterPath:
    last, before = (path.elementAt(path.elementCount() - back) for back in (1, 2))
    tip = QPointF(last.x, last.y)
    along = tip - QPointF(before.x, before.y)
    along /= math.hypot(along.x(), along.y()) or 1.0
    base, across = tip - along * _ARROW_LENGTH, QPointF(-along.y(), along.x()) * _ARROW_HALF_WIDTH
    path = QPainterPath(path)
    path.moveTo(base + across)
    path.lineTo(tip)
    path.lineTo(base - across)
    return path
