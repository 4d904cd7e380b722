"""Draws a report's pictures, and writes its page and its PDF."""

import sys
from collections.abc import Generator
from pathlib import Path

from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QApplication, QGraphicsScene

from meantime.compute.reports.page import Picture, html_of
from meantime.compute.reports.report import Report
from meantime.compute.results.views import Shown, views_of
from meantime.models.editing.diagrams import with_undrawn_laid_out
from meantime.models.storage.atomic import write_text
from meantime.ui.pictures import diagram_scene, picture_bytes
from meantime.ui.reports import paper
from meantime.ui.results.chart import Chart
from meantime.ui.theme import prepare_look

_PLOT_SIZE = (760, 315)
_MOST_PIXELS = 8e6


def _picture(title: str, scene: QGraphicsScene, area: QRectF) -> Picture:
    scale = min(paper.WIDTH / area.width(), 0.85 * paper.HEIGHT / area.height(), 1)
    png = picture_bytes(scene, area, ".png", _MOST_PIXELS)
    return Picture(title, png, max(int(scale * area.width()), 1), max(int(scale * area.height()), 1))


def write_pages(report: Report, path: Path) -> Generator[str, None, None]:
    """NAME.pdf, then NAME.html. It says what it is about to do, so that a window can look up in between."""
    project, diagrams, plots = (
        with_undrawn_laid_out(report.project.with_parameters(report.result.linked)),
        [],
        [],
    )
    for diagram in map(project.named("models").__getitem__, report.diagram_names):
        yield f"Drawing {diagram.name}"
        scene = diagram_scene(project, diagram)
        remark = ", with some branches collapsed" * bool(diagram.folded_away())
        diagrams.append(_picture(f"{diagram.title} {diagram.name}{remark}", scene, scene.content_bounds()))
    for title, view in views_of(report.result).items():
        yield f"Drawing {title}"
        field = view.fields[-1] if view.fields else None
        with Chart.on_paper(Shown(view.curves, field, view.is_logarithmic), _PLOT_SIZE) as chart:
            plots.append(
                _picture(f"{title}: {field.label}" if field else title, chart.scene(), chart.sceneRect())
            )
    yield "Laying out the pages"
    for _ in paper.write_pdf(html_of(report, diagrams, plots, True), report.title, path.with_suffix(".pdf")):
        yield "Laying out the pages"
    write_text(path.with_suffix(".html"), html_of(report, diagrams, plots))


def write_pages_without_a_window(report: Report, path: Path) -> None:
    if QApplication.instance() is None:
        platform = ["-platform", "offscreen"] * (sys.platform == "linux")  # elsewhere it would find no fonts
        prepare_look(QApplication(["meantime", *platform]), "light")
    for _ in write_pages(report, path):
        pass
