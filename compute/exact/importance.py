"""How much each event matters. docs/exact.md defines the measures."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances, DecisionDiagram
from meantime.compute.results.result import Cell, Overlay, Table
from meantime.models.structures.parts import Part

CRITICALITY = "Criticality"
_RATIOS = ("RAW", "RRW")
# A difference that is smaller than this share of its terms has too few digits left.
_CANCELLED = 1e-5


def _given(
    diagram: DecisionDiagram, events: Chances, slopes: np.ndarray, state: bool, context: RunContext
) -> np.ndarray:
    """The top's probability with each event in turn made true, or false."""
    top = diagram.chance(events)[0]
    given = top + (events.false if state else -events.true) * slopes
    for event in np.flatnonzero(given < _CANCELLED * top).tolist():
        context.raise_if_cancelled()
        true, false = events.true.copy(), events.false.copy()
        true[event], false[event] = state, not state
        given[event] = diagram.chance(Chances(true, false))[0]
    return given


def importances(diagram: DecisionDiagram, events: Chances, context: RunContext) -> dict[str, np.ndarray]:
    """By column heading. NaN where a measure has no value."""
    top, slopes = np.float64(diagram.chance(events)[0]), diagram.slopes(events)
    if_down, if_up = (_given(diagram, events, slopes, state, context) for state in (True, False))
    even = Chances(*np.full((2, diagram.event_count), 0.5))
    structural = diagram.slopes(even)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return {
            "Probability": events.true,
            CRITICALITY: slopes * events.true / top,
            "Birnbaum": slopes,
            "Diagnostic": events.true * if_down / top,
            "RAW": if_down / top,
            "RRW": top / if_up,
            "Structural": structural,
            "Modified structural": structural / (diagram.chance(even)[1] + structural / 2),
        }


def cell(value: float) -> Cell:
    return None if math.isnan(value) else value


def importance_table(label: str, parts: list[Part], columns: dict[str, np.ndarray]) -> Table:
    values = np.array(list(columns.values())).T.tolist()
    order = np.argsort(-np.nan_to_num(columns[CRITICALITY]), kind="stable").tolist()
    rows = [[parts[event].label, *map(cell, values[event])] for event in order]
    return Table(label=label, columns=["Event", *columns], rows=rows)


def overlay(label: str, parts: list[Part], values: np.ndarray, is_logarithmic: bool = False) -> Overlay:
    """A component takes the greatest value among its copies and common causes."""
    rising = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    pairs = list(zip(rising.tolist(), values[rising].tolist(), strict=True))
    elements = {parts[event].element: value for event, value in pairs if parts[event].element}
    greatest = {component: value for event, value in pairs for component in parts[event].components}
    return Overlay(label=label, values=greatest, elements=elements, is_logarithmic=is_logarithmic)


def importance_overlays(parts: list[Part], columns: dict[str, np.ndarray]) -> dict[str, Overlay]:
    headings = sorted(columns, key=lambda heading: heading != CRITICALITY)
    return {heading: overlay(heading, parts, columns[heading], heading in _RATIOS) for heading in headings}
