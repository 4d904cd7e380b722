"""An axis whose numbers have the digits that tell them apart, and never run into each other."""

import math

import numpy as np
import pyqtgraph as pg

_PIXELS_A_LABEL = {"left": 20, "right": 20, "bottom": 62}
Ticks = list[tuple[float | None, list[float]]]  # by level: the spacing, and the places


def _label(value: float, step: float) -> str:
    if abs(value) < step / 1000:
        return "0"
    size, places = math.floor(math.log10(abs(value))), -math.floor(math.log10(step) + 1e-9)
    places += not math.isclose(step * 10**places, round(step * 10**places))  # a step such as 2.5
    if -5 < size < 9:
        text = f"{value:,.{min(max(places, 0), 16)}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return (
        f"{value:.{min(max(size + places + 1, 1), 16)}g}".replace("e-0", "e-")
        .replace("e+0", "e")
        .replace("e+", "e")
    )


class Axis(pg.AxisItem):
    def logTickValues(self, low: float, high: float, size: float, usual: Ticks) -> Ticks:
        """Labelled are the densest round numbers that fit."""
        low, high = max(low, -300), min(high, 300)
        room, decades = size / _PIXELS_A_LABEL[self.orientation], range(math.floor(low), math.ceil(high) + 1)
        if high - low < 0.7:
            step = self.tickSpacing(10**low, 10**high, size)[0][0]
            multiples = np.arange(math.ceil(10**low / step), math.floor(10**high / step) + 1)
            return [(None, np.log10(step * multiples[multiples > 0]).tolist())]
        every = math.ceil((high - low) / room) if room else 1
        factors = next(
            (each for gap, each in ((0.3, (1, 2, 5)), (0.47, (1, 3))) if gap * room >= high - low), (1,)
        )
        labelled = [each + math.log10(factor) for each in decades if each % every == 0 for factor in factors]
        fine = [each + math.log10(factor) for each in decades for factor in range(1, 10)] * (high - low < 6)
        self.style["maxTextLevel"] = 0
        return [(None, [each for each in level if low <= each <= high]) for level in (labelled, fine)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.logMode:
            return [_label(each, spacing) for each in values]
        numbers = [10.0**each for each in values]
        gap = (
            float(np.diff(numbers).min(initial=math.inf))
            if values and values[-1] - values[0] < 0.7
            else math.inf
        )
        return [_label(each, float(f"{min(gap, each):.2g}")) for each in numbers]
