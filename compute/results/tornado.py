"""Bars to either side of a middle value, the longest on top."""

from collections.abc import Mapping, Sequence

import numpy as np

from meantime.compute.results.result import Curve, Plot

MOST_BARS = 20


def tornado(
    names: Sequence[str], x_label: str, sides: Mapping[str, tuple[str, np.ndarray]], middle: float = 0.0
) -> dict[str, Curve]:
    """Each side has a label, and where its bars end."""
    places = np.arange(len(names), 0, -1)
    plot = Plot(title="Tornado", x_label=x_label, y_ticks=tuple(zip(map(float, places), names, strict=True)))
    start = np.full(len(names), middle) if middle else None
    return {
        f"tornado.{key}": Curve(label=label, plot=plot, x=ends, y=places, start=start, style="bars")
        for key, (label, ends) in sides.items()
        if names
    }
