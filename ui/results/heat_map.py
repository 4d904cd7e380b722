"""A field as an image, with a colour bar."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF

from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Field
from meantime.ui.results.scales import scales_of
from meantime.ui.theme import Theme

_DECADES = 6
_PIXELS = 600  # along an axis whose cells differ in width


def _places(field: Field) -> tuple[np.ndarray, np.ndarray]:
    across, up = scales_of(field.plot, field.plot.log_y)
    return across.places(field.x), up.places(field.y)


def _pixels(centres: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The cell that each pixel shows, and where they begin and end."""
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    start, end = centres[0] - gaps[0] / 2, centres[-1] + gaps[-1] / 2
    if np.allclose(gaps, gaps[0], atol=0):
        return np.arange(len(centres)), start, end
    return np.searchsorted(centres[:-1] + gaps / 2, np.linspace(start, end, _PIXELS)), start, end


def _density_levels(values: np.ndarray, is_logarithmic: bool) -> tuple[float, float]:
    """Mass on a point or a line would take the whole scale, so the top is cut off."""
    top = float(np.quantile(values[values > 1e-6 * values.max()], 0.99)) if values.max() > 0 else 1.0
    return (np.log10(top) - _DECADES, np.log10(top)) if is_logarithmic else (0, top)


class HeatMap:
    def __init__(self, axes: pg.PlotItem, theme: Theme, is_logarithmic: bool) -> None:
        self._is_logarithmic, self._text_colour = is_logarithmic, theme.text
        self.image = pg.ImageItem(axisOrder="col-major")
        axes.addItem(self.image)
        self._bar = pg.ColorBarItem(colorMap="viridis", interactive=False, width=14, colorMapMenu=False)
        self._bar.setImageItem(self.image, insert_in=axes)
        self._bar.axis.setPen(theme.rule)
        self._bar.axis.setTextPen(theme.muted)
        self._bar.axis.setLogMode(is_logarithmic)
        self._bar.axis.enableAutoSIPrefix(False)
        self._bar.axis.setWidth(76)

    def show(self, field: Field) -> None:
        """A density's empty cells stay clear."""
        values = np.array(field.values)
        is_shown = np.isfinite(values) & ((values > 0) | (not field.is_density and not self._is_logarithmic))
        shown = np.where(is_shown, values, np.nan)
        shown = np.log10(shown) if self._is_logarithmic else shown
        (columns, left, right), (rows, foot, head) = map(_pixels, _places(field))
        self.image.setImage(shown[np.ix_(columns, rows)], autoLevels=False)
        self.image.setRect(QRectF(left, foot, right - left, head - foot))
        if field.is_density:
            self._bar.setLevels(_density_levels(values, self._is_logarithmic))
        else:
            least, most = (np.nanmin(shown), np.nanmax(shown)) if is_shown.any() else (0, 1)
            self._bar.setLevels((least, most if most > least else least + 1))
            self._bar.axis.setLabel(escape(field.label), color=self._text_colour)


def value_at(field: Field, place: QPointF) -> str:
    x, y = _places(field)
    column, row = int(np.abs(x - place.x()).argmin()), int(np.abs(y - place.y()).argmin())
    return f"At {field.x[column]:,.6g} and {field.y[row]:,.6g}: {number_text(field.values[column][row])}"
