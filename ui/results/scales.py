"""Where values lie along a plot's axes."""

from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meantime.compute.results.result import Plot

if TYPE_CHECKING:
    import pyqtgraph as pg

_normal_score = np.vectorize(NormalDist().inv_cdf, otypes=[float])
# The second row is labelled only where there is room.
_PAPER_TICKS = (
    (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.5, 0.9, 0.999),
    (0.002, 0.005, 0.02, 0.05, 0.2, 0.3, 0.7, 0.99),
)


class Scale(NamedTuple):
    kind: str = ""  # or "log", or a probability paper

    def places(self, values: np.ndarray) -> np.ndarray:
        """NaN for a value that has none."""
        if not self.kind:
            return np.where(np.isfinite(values), values, np.nan)
        is_placed = (values > 0) & (values < (np.inf if self.kind == "log" else 1))
        inside = np.where(is_placed, values, 0.5)
        if self.kind == "log":
            return np.where(is_placed, np.log10(inside), np.nan)
        return np.where(
            is_placed, _normal_score(inside) if self.kind == "normal" else np.log(-np.log1p(-inside)), np.nan
        )

    def mark(self, axis: "pg.AxisItem") -> None:
        axis.setLogMode(self.kind == "log")
        if self.kind not in ("", "log"):
            axis.setTicks(
                [
                    [
                        (place, f"{100 * share:g} %")
                        for place, share in zip(self.places(np.array(row)), row, strict=True)
                    ]
                    for row in _PAPER_TICKS
                ]
            )


def has_free_scales(plot: Plot) -> bool:
    return not (plot.y_ticks or plot.is_drawing or plot.paper)


def scales_of(plot: Plot, log_y: bool, log_x: bool | None = None) -> tuple[Scale, Scale]:
    log_x = plot.log_x if log_x is None else log_x
    return Scale("log" * log_x), Scale(plot.paper or "log" * (log_y and has_free_scales(plot)))
