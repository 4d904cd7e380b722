"""A result's curves and fields, sorted into what is shown together."""

from collections.abc import Sequence
from typing import NamedTuple

from meantime.compute.results.result import Curve, Field, Panel, Result


class View(NamedTuple):
    curves: list[Curve]
    fields: list[Field]  # they follow each other in time

    @property
    def is_logarithmic(self) -> bool:
        return any(each.plot.log_y for each in self.curves)


class Shown(NamedTuple):
    """What one chart draws."""

    curves: Sequence[Curve] = ()
    field: Field | None = None
    log_y: bool = False  # of a field: its colours
    log_x: bool | None = None
    earlier: Sequence[Sequence[Curve]] = ()  # the same curves in earlier runs, the latest first


def views_of(result: Result, panel: Panel | None = None) -> dict[str, View]:
    """By title: those of one panel, or all."""
    views: dict[str, View] = {}
    for curve in result.curves.values():
        if panel in (None, curve.plot.panel):
            views.setdefault(curve.plot.group or curve.plot.title, View([], [])).curves.append(curve)
    for field in result.fields.values():
        if panel in (None, field.plot.panel):
            views.setdefault(field.plot.title, View([], [])).fields.append(field)
    return views
