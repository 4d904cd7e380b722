"""Colours, light and dark, and icons."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import QApplication

# These two read on both backgrounds, so icons need no repainting when the theme changes.
_ICON_COLOUR, _DISABLED_ICON_COLOUR = "#6f819b", "#556f819b"
_ICON_SIZES = (16, 20, 32, 40)


@dataclass(frozen=True)
class Theme:
    window: str
    paper: str
    text: str
    muted: str
    rule: str
    grid: str
    accent: str
    error: str
    warning: str
    warning_paper: str
    series: tuple[str, ...]  # Okabe and Ito's colours, which colour-blind readers can tell apart

    def tinted(self, colour: str, strength: float = 0.16, base: str = "") -> QColor:
        """The paper or another base, with a little of a colour."""
        paper, tint = QColor(base or self.paper), QColor(colour)
        pairs = ((paper.red(), tint.red()), (paper.green(), tint.green()), (paper.blue(), tint.blue()))
        red, green, blue = (round(low + strength * (high - low)) for low, high in pairs)
        return QColor(red, green, blue)


LIGHT = Theme(
    *("#f2f4f7", "#ffffff", "#1c2430", "#5b6778", "#ccd3dd", "#eff2f6"),
    *("#1769c4", "#c2281d", "#8a5700", "#fff3d6"),
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"),
)
DARK = Theme(
    *("#262b33", "#1b1f25", "#e3e8ef", "#9ba7b8", "#434b58", "#242930"),
    *("#4d9df2", "#ff7b70", "#f2c261", "#43371b"),
    series=("#56b4e9", "#e69f00", "#1fbf92", "#cc79a7", "#f0e442", "#f07d35", "#bbbbbb"),
)


def current_theme() -> Theme:
    return DARK if QGuiApplication.palette().base().color().lightness() < 128 else LIGHT


def apply_theme(choice: str) -> None:
    """The choice is "light", "dark" or "system"."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "dark" or (choice == "system" and system_is_dark) else LIGHT
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    role = QPalette.ColorRole
    texts = (role.WindowText, role.Text, role.ButtonText)
    for roles, colour in (
        ((*texts, role.ToolTipText), theme.text),
        ((role.Base, role.ToolTipBase, role.HighlightedText), theme.paper),
        ((role.AlternateBase,), theme.grid),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.PlaceholderText,), theme.muted),
        ((role.Mid,), theme.rule),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, theme.tinted(theme.text, 0.42))
    QApplication.setPalette(palette)


def prepare_look(application: QApplication, choice: str) -> None:
    application.setStyle("Fusion")
    if application.font().pointSizeF() > 10:  # Qt's fall-back where the desktop names no font
        application.setFont(QFont(application.font().family(), 9))
    apply_theme(choice)


@cache
def _icon_font() -> tuple[str, dict[str, str]]:
    """Its family, and its glyphs by name. It comes with qtawesome, whose import would take a fifth of the start."""
    package = find_spec("qtawesome")
    assert package is not None and package.origin is not None
    font, names = (
        next(Path(package.origin).parent.glob(f"fonts/materialdesignicons6-*.{each}"))
        for each in ("ttf", "json")
    )
    (family, *_) = QFontDatabase.applicationFontFamilies(QFontDatabase.addApplicationFont(str(font)))
    return family, json.loads(names.read_bytes())


@cache
def icon(name: str, colour: str = _ICON_COLOUR, when_selected: str = "") -> QIcon:
    """A Material Design icon."""
    (family, glyphs), made = _icon_font(), QIcon()
    modes = {QIcon.Mode.Normal: colour, QIcon.Mode.Disabled: _DISABLED_ICON_COLOUR}
    if when_selected:
        modes[QIcon.Mode.Selected] = when_selected
    for size, (mode, ink) in product(_ICON_SIZES, modes.items()):
        picture, font = QPixmap(size, size), QFont(family)
        picture.fill(Qt.GlobalColor.transparent)
        font.setPixelSize(round(0.875 * size))
        font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        with QPainter(picture) as painter:
            painter.setFont(font)
            painter.setPen(QColor(ink))
            painter.drawText(picture.rect(), Qt.AlignmentFlag.AlignCenter, chr(int(glyphs[name], 16)))
        made.addPixmap(picture, mode)
    return made


def problem_icon(is_error: bool) -> QIcon:
    return icon("alert-circle", "#e0483c") if is_error else icon("alert", "#d9960d")
