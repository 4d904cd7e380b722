"""One sample history to look at: the first of the study."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.results.result import Cell, Curve, Plot, Table
from meantime.compute.simulation.plan import Plan
from meantime.compute.simulation.system import Happening, System
from meantime.compute.simulation.tally import (
    TRACE_CAUSE,
    TRACE_LEVELS,
    TRACE_LOST,
    TRACE_TIME,
    TRACED,
    new_tally,
)

MAX_EVENTS = 2000
MAX_LANES = 12
_LANE_HEIGHT = 0.6


def sample_history(system: System, plan: Plan, context: RunContext) -> tuple[dict[str, Curve], Table]:
    tally = new_tally(trace_shape=(MAX_EVENTS, TRACE_LEVELS + len(system.tank_names)))
    system.simulate(
        system.new_scratch(), plan._replace(max_events=MAX_EVENTS), 0, 1, tally, context.stop_flag
    )
    trace = tally.trace[: tally.counts[TRACED]]
    title = "Sample history" + (f" (first {MAX_EVENTS:,} events)" if len(trace) == MAX_EVENTS else "")
    happenings = list(system.happenings(trace[:, TRACE_CAUSE].astype(int).tolist(), trace[:, TRACE_LEVELS:]))
    causes = np.array([each.lane for each in happenings])
    return _curves(system, trace, causes, title), _events(system, trace, happenings, title)


def _curves(system: System, trace: np.ndarray, causes: np.ndarray, title: str) -> dict[str, Curve]:
    times, labels = trace[:, TRACE_TIME], system.lane_labels
    changes = np.bincount(causes[causes >= 0], minlength=len(labels))
    busiest = np.sort(np.argsort(-changes, kind="stable")[:MAX_LANES])
    lanes = {"history.system": ("System", times, trace[:, TRACE_LOST] == 0)}
    for part in busiest:
        own = np.r_[times[0], times[causes == part], times[-1]]
        is_up = np.minimum(np.arange(len(own)), len(own) - 2) % 2 == 0
        lanes[f"history.part.{labels[part]}"] = (labels[part], own, is_up)
    floors = dict(zip(lanes, range(len(lanes) - 1, -1, -1), strict=True))
    states = Plot(
        title="States" if len(busiest) == len(labels) else f"States of the {MAX_LANES} busiest components",
        y_label="Up or down",
        group=title,
        y_ticks=tuple((floors[name] + _LANE_HEIGHT / 2, lane[0]) for name, lane in lanes.items()),
    )
    curves = {
        name: Curve(label=label, plot=states, x=x, y=floors[name] + _LANE_HEIGHT * is_up, style="steps")
        for name, (label, x, is_up) in lanes.items()
    }
    if system.is_plant:
        plot = Plot(title="Delivery", y_label=f"Delivery ({system.flow_unit})", group=title)
        delivery = _delivery(system, trace)
        curves["history.delivery"] = Curve(label="Delivery", plot=plot, x=times, y=delivery, style="steps")
    plot = Plot(
        title="Tanks",
        y_label=f"Level ({system.product_unit})" if system.product_unit else "Level",
        group=title,
    )
    for index, name in enumerate(system.tank_names):
        key = (
            f"history.tank.{name}"
            if name not in system.tank_names[:index]
            else f"history.tank.{name}.{index}"
        )
        curves[key] = Curve(label=name, plot=plot, x=times, y=trace[:, TRACE_LEVELS + index])
    return curves


def _events(system: System, trace: np.ndarray, happenings: list[Happening], title: str) -> Table:
    rows: list[list[Cell]] = []
    for entry, delivery, (item, event, _) in zip(
        trace.tolist(), _delivery(system, trace).tolist(), happenings, strict=True
    ):
        state = delivery if system.is_plant else "down" if entry[TRACE_LOST] else "up"
        rows.append(
            [entry[TRACE_TIME], item, event or ("end" if rows else "start"), state, *entry[TRACE_LEVELS:]]
        )
    state_column = f"Delivery ({system.flow_unit})" if system.is_plant else "System"
    return Table(
        label=title, columns=["Time (h)", "Item", "Event", state_column, *system.tank_names], rows=rows
    )


def _delivery(system: System, trace: np.ndarray) -> np.ndarray:
    return system.demand_at(trace[:, TRACE_TIME]) * (1 - trace[:, TRACE_LOST])
