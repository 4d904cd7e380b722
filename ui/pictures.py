"""A scene as a PNG, SVG or PDF file."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QImageWriter, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsScene

from meantime.models.diagrams.diagram import Diagram
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.storage.atomic import naming_file, write_bytes
from meantime.ui.canvas.scene import DiagramScene
from meantime.ui.theme import LIGHT

PICTURE_FORMATS = {"PNG image": (".png",), "SVG drawing": (".svg",), "PDF document": (".pdf",)}
_LONGEST_SIDE = 30_000
_LONGEST_PAGE = 14_400  # points; PDF readers show no more
_SCREEN_DPI = 96


def diagram_scene(project: Project, diagram: Diagram) -> DiagramScene:
    scene = DiagramScene(LIGHT)
    scene.mirror(project, diagram)
    return scene


def write_diagram(project: Project, diagram: Diagram, path: Path) -> None:
    scene = diagram_scene(project, diagram)
    write_picture(scene, scene.content_bounds(), path)


def write_picture(scene: QGraphicsScene, area: QRectF, path: Path) -> None:
    with naming_file(path):
        content = picture_bytes(scene, area, path.suffix.lower())
    write_bytes(path, content)


def picture_bytes(scene: QGraphicsScene, area: QRectF, suffix: str, most_pixels: float = 40e6) -> bytes:
    buffer, size = QBuffer(), area.size()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    longest = max(size.width(), size.height())

    def paint(device: QPaintDevice, scale: float) -> None:
        target = QRectF(0, 0, scale * size.width(), scale * size.height())
        with QPainter(device) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
            painter.fillRect(target, Qt.GlobalColor.white)
            scene.render(painter, target, area)

    if suffix == ".png":
        scale = min(2.0, (most_pixels / (size.width() * size.height())) ** 0.5, _LONGEST_SIDE / longest)
        image = QImage((size * scale).toSize(), QImage.Format.Format_RGB32)
        image.fill(Qt.GlobalColor.white)
        paint(image, scale)
        QImageWriter(buffer, b"png").write(image)
    elif suffix == ".svg":
        drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        drawing.setOutputDevice(buffer)
        drawing.setResolution(_SCREEN_DPI)
        drawing.setSize(size.toSize())
        drawing.setViewBox(QRectF(0, 0, size.width(), size.height()))
        paint(drawing, 1.0)
    elif suffix == ".pdf":
        scale, document = min(1.0, _LONGEST_PAGE / longest), QPdfWriter(buffer)
        document.setResolution(_SCREEN_DPI)
        points = QSizeF(size * scale * 72 / _SCREEN_DPI)
        document.setPageSize(
            QPageSize(points, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch)
        )
        document.setPageMargins(QMarginsF())
        paint(document, scale)
    else:
        raise MeantimeError(f"cannot write {quoted(suffix)} pictures; use .png, .svg or .pdf")
    return bytes(buffer.data().data())
