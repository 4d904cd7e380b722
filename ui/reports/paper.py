"""A page of HTML as a PDF, in A4."""

from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QFont,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from meantime.models.storage.atomic import write_bytes
from meantime.ui.theme import LIGHT

WIDTH, HEIGHT = 680, 990  # of the text, in pixels of a 96th of an inch
_MARGIN, _ROOM_UNDER_A_HEADING = 56, 70


def _lay_out(document: QTextDocument) -> None:
    """All of it, since Qt's partial layout after an edit loses blocks."""
    document.setPageSize(QSizeF(WIDTH, HEIGHT))
    document.documentLayout().documentSize()


def _keep_headings_with_their_text(document: QTextDocument) -> Iterator[None]:
    """Qt knows no such rule."""
    layout, block = document.documentLayout(), document.begin()
    while block.isValid():
        if block.blockFormat().headingLevel():
            below = block.next()
            while below.isValid() and below.blockFormat().headingLevel():
                below = below.next()
            top, box = layout.blockBoundingRect(block).top(), layout.blockBoundingRect(below)
            if (
                top // HEIGHT < max(box.bottom() - 1, top + _ROOM_UNDER_A_HEADING) // HEIGHT
                and top % HEIGHT > 60
            ):
                style = block.blockFormat()
                style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(style)
                _lay_out(document)
                yield
        block = block.next()


def write_pdf(html: str, title: str, path: Path) -> Iterator[None]:
    """It pauses now and then. The file appears at the end."""
    buffer, document, font = QBuffer(), QTextDocument(), QFont()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setResolution(96)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(title)
    writer.setCreator("Meantime")
    font.setPointSizeF(9)
    document.setDefaultFont(font)
    document.setUseDesignMetrics(True)
    document.setDocumentMargin(0)
    document.documentLayout().setPaintDevice(writer)
    document.setHtml(html)
    _lay_out(document)
    yield from _keep_headings_with_their_text(document)
    pages, context = document.pageCount(), QAbstractTextDocumentLayout.PaintContext()
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.setFont(font)
        painter.setPen(LIGHT.muted)
        for page in range(pages):
            if page:
                writer.newPage()
            foot = QRectF(_MARGIN, _MARGIN + HEIGHT + 16, WIDTH, 20)
            painter.drawText(
                foot, painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, WIDTH - 90)
            )
            painter.drawText(foot, Qt.AlignmentFlag.AlignRight, f"{page + 1} of {pages}")
            painter.save()
            painter.translate(_MARGIN, _MARGIN - page * HEIGHT)
            context.clip = QRectF(0, page * HEIGHT, WIDTH, HEIGHT)
            painter.setClipRect(context.clip)
            document.documentLayout().draw(painter, context)
            painter.restore()
            yield
    write_bytes(path, bytes(buffer.data().data()))
