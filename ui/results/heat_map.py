"""A field as an image, with a colour bar."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Field
from meantime.ui.theme import Theme

_DECADES = 6


class HeatMap:
    def __init__(self, axes: pg.PlotItem, theme: Theme, is_logarithmic: bool) -> None:
        self._is_logarithmic = is_logarithmic
        self.image = pg.ImageItem(axisOrder="col-major")
        axes.addItem(self.image)
        self._bar = pg.ColorBarItem(colorMap="viridis", interactive=False, width=14, colorMapMenu=False)
        self._bar.setImageItem(self.image, insert_in=axes)
        self._bar.axis.setPen(theme.rule)
        self._bar.axis.setTextPen(theme.muted)
        self._bar.axis.setLogMode(is_logarithmic)
        self._bar.axis.setWidth(64)

    def show(self, field: Field) -> None:
        """Empty cells stay clear. Mass on a point or a line would take the whole scale, so the top is cut off."""
        values = np.array(field.values)
        top = float(np.quantile(values[values > 1e-6 * values.max()], 0.99)) if values.max() > 0 else 1.0
        values = np.where(values > 0, values, np.nan)
        self.image.setImage(np.log10(values) if self._is_logarithmic else values, autoLevels=False)
        self._bar.setLevels((np.log10(top) - _DECADES, np.log10(top)) if self._is_logarithmic else (0, top))
        width, height = field.x[1] - field.x[0], field.y[1] - field.y[0]
        corner = field.x[0] - width / 2, field.y[0] - height / 2
        self.image.setRect(QRectF(*corner, width * len(field.x), height * len(field.y)))


def value_at(field: Field, x: float, y: float) -> str:
    column, row = int(np.abs(field.x - x).argmin()), int(np.abs(field.y - y).argmin())
    return f"At {field.x[column]:,.6g} and {field.y[row]:,.6g}: {number_text(field.values[column][row])}"
