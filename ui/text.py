"""Users' text stays text: Qt would read markup in labels and tooltips, and & in menus and tabs."""

from html import escape

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QLabel, QSizePolicy

from meantime.ui.theme import current_theme


def tooltip(*lines: str) -> str:
    shown = [escape(line).replace("\n", "<br>") for line in lines if line]
    return f"<qt>{'<br>'.join(shown)}</qt>" if shown else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&")


class Label(QLabel):
    """Plain text in one of the theme's colours. A wrapping label never widens its panel."""

    def __init__(
        self, text: str = "", tone: str = "text", size: float = 1.0, bold: bool = False, wrap: bool = False
    ) -> None:
        super().__init__()
        self._tone = tone
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * size)
        font.setBold(bold)
        self.setFont(font)
        if wrap:
            self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self.setWordWrap(True)
        self._recolour()

    def say(self, text: str, tone: str | None = None) -> None:
        """Show a text, or disappear if there is none."""
        self._tone = tone or self._tone
        self._recolour()
        self.setText(text)
        self.setVisible(bool(text))

    def _recolour(self) -> None:
        theme, palette = current_theme(), QPalette()
        self._theme = theme
        palette.setColor(QPalette.ColorRole.WindowText, QColor(getattr(theme, self._tone)))
        if self.autoFillBackground():
            palette.setColor(QPalette.ColorRole.Window, QColor(theme.warning_paper))
        self.setPalette(palette)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self._theme is not current_theme():
            self._recolour()
        super().changeEvent(event)


class Banner(Label):
    """A warning that is hard to miss."""

    def __init__(self) -> None:
        super().__init__(tone="warning", wrap=True)
        self.setAutoFillBackground(True)
        self.setMargin(5)
        self.say("")
