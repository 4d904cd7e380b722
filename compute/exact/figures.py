"""The measures and curves of an exact study."""

import math

import numpy as np

from meantime.compute.decisions.diagram import DecisionDiagram
from meantime.compute.exact.timeline import PartsOverTime, Timeline, long_run_of
from meantime.compute.results.result import Curve, Measure, Plot
from meantime.compute.sampling.intervals import Estimate
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR, time_text
from meantime.models.structures.parts import Behaviour


def probability_label(parts: PartsOverTime) -> str:
    return "Probability of failure" if parts.is_constant else f"Probability at {time_text(parts.horizon)}"


def probability_at_end(timeline: Timeline, down: float | None = None) -> Measure:
    end, label = np.array([timeline.parts.horizon]), probability_label(timeline.parts)
    down = float(timeline.at(end).true[0]) if down is None else down
    if (errors := timeline.errors(end, np.array([down]))) is None:
        return Measure(value=down, label=label)
    return Estimate(down, down - errors[0], down + errors[0]).clipped(0, 1).measure(label)


def mission_measures(timeline: Timeline, down: float, up: float, is_coherent: bool) -> dict[str, Measure]:
    """Given the probabilities at the mission time."""
    parts = timeline.parts
    measures = {"probability": probability_at_end(timeline, down).model_copy(update={"headline": True})}
    has_reliability = is_coherent and parts.is_unrepaired
    if parts.is_constant:
        measures["availability"] = Measure(value=up, label="Availability")
        measures["mean_unavailability"] = Measure(value=down, label="Unavailability")
    else:
        mean = timeline.mean_down()
        leads = not (has_reliability or parts.is_tested)
        if parts.is_tested:
            measures = {"average_pfd": mean.measure("Average PFD", headline=True)} | measures
        averages = {
            "availability": mean.complement().measure("Mean availability", headline=leads),
            "mean_unavailability": mean.measure("Mean unavailability", headline=leads),
        }
        measures = averages | measures if leads else measures | averages
    if has_reliability:
        measures["reliability"] = Measure(value=up, label="Reliability", headline=True)
        measures["unreliability"] = Measure(value=down, label="Unreliability")
        if not parts.is_constant:
            mttf = timeline.mean_time_to_failure()
            bounded = mttf.measure("MTTF", "h", headline=True)
            measures["mttf"] = (
                bounded if math.isfinite(mttf.value) else Measure(value=math.inf, label="MTTF", unit="h")
            )
    return measures


def long_run_measures(
    diagram: DecisionDiagram, behaviours: list[Behaviour], is_coherent: bool
) -> dict[str, Measure]:
    if (settled := long_run_of(behaviours)) is None:
        return {}
    events, frequencies = settled
    down, up = diagram.chance(events)
    measures = {
        "long_run_availability": Measure(value=up, label="Long-run availability", headline=True),
        "long_run_unavailability": Measure(value=down, label="Long-run unavailability"),
    }
    if is_coherent:
        failures = float(diagram.slopes(events) @ frequencies)
        measures["long_run_failure_frequency"] = Measure(
            value=failures * HOURS_PER_YEAR, unit="/yr", label="Long-run failure frequency", headline=True
        )
        for name, share in (("up", up), ("down", down)) if failures > 0 else ():
            label = f"Long-run mean {name} time"
            measures[f"long_run_mean_{name}_time"] = Measure(value=share / failures, unit="h", label=label)
    return measures


def curves_over_time(timeline: Timeline, points: int, is_coherent: bool) -> dict[str, Curve]:
    parts = timeline.parts
    if parts.is_constant:
        return {}
    times = timeline.curve_times(points)
    down, up = timeline.at(times)
    errors = timeline.errors(times, down)

    def curve(label: str, values: np.ndarray) -> Curve:
        band = (
            {}
            if errors is None
            else {"low": np.maximum(values - errors, 0), "high": np.minimum(values + errors, 1)}
        )
        return Curve(label=label, plot=Plot(title=label, y_label=label), x=times, y=values, **band)

    curves = {"availability": curve("Availability", up), "unavailability": curve("Unavailability", down)}
    if is_coherent and parts.is_unrepaired:
        return {"reliability": curve("Reliability", up)} | curves
    return dict(reversed(curves.items())) if parts.is_tested else curves
