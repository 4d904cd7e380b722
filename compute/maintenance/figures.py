"""What the results of several maintenance studies share."""

from collections.abc import Sequence

import numpy as np

from meantime.compute.results.result import Curve, Measure, Plot
from meantime.models.components import Component
from meantime.models.errors import listed

SEARCHED = "found by a search"
_IGNORED = {
    "test_interval": "hidden failures",
    "failure_modes": "further failure modes",
    "imperfect": "imperfect repair",
    "ages": "ageing that pauses",
    "duty": "a duty group",
    "group": "a common cause",
}


def within(value: float, error: float, label: str, unit: str = "", headline: bool = False) -> Measure:
    """A figure that cannot be negative, with its numerical error."""
    low = max(value - error, 0)
    return Measure(value=value, low=low, high=value + error, label=label, unit=unit, headline=headline)


def marker(label: str, plot: Plot, x: float, y: float) -> Curve:
    return Curve(label=label, plot=plot, x=np.array([x]), y=np.array([y]), style="points")


def level(label: str, plot: Plot, span: Sequence[float], y: float) -> Curve:
    return Curve(label=label, plot=plot, x=np.array([span[0], span[-1]]), y=np.full(2, y))


def left_out(components: list[Component], is_repair_minimal: bool) -> list[str]:
    """Warnings of what these components have that the formulas do not."""

    def has(component: Component, field: str) -> bool:
        is_assumed = field == "imperfect" and is_repair_minimal and component.age_kept == 1
        return getattr(component, field) not in (None, ()) and not is_assumed

    having = {
        words: [each.name for each in components if has(each, field)] for field, words in _IGNORED.items()
    }
    return [
        f"This method leaves out {words}, of {listed(names)}." for words, names in having.items() if names
    ]
