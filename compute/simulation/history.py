"""One sample history to look at: the first of the study."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.results.result import Cell, Curve, Plot, Table
from meantime.compute.simulation.event_loop import Plan, simulate
from meantime.compute.simulation.system import System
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
    simulate(
        system.tables,
        system.new_scratch(),
        plan._replace(max_events=MAX_EVENTS),
        0,
        1,
        tally,
        context.stop_flag,
    )
    trace = tally.trace[: tally.counts[TRACED]]
    title = "Sample history" + (f" (first {MAX_EVENTS:,} events)" if len(trace) == MAX_EVENTS else "")
    return _curves(system, trace, title), _events(system, trace, title)


def _curves(system: System, trace: np.ndarray, title: str) -> dict[str, Curve]:
    times, causes = trace[:, TRACE_TIME], trace[:, TRACE_CAUSE].astype(int)
    changes = np.bincount(causes[causes >= 0], minlength=len(system.parts))[: len(system.parts)]
    busiest = np.sort(np.argsort(-changes, kind="stable")[:MAX_LANES])
    lanes = {"history.system": ("System", times, trace[:, TRACE_LOST] == 0)}
    for part in busiest:
        own = np.r_[times[0], times[causes == part], times[-1]]
        is_up = np.minimum(np.arange(len(own)), len(own) - 2) % 2 == 0
        lanes[f"history.part.{system.parts[part].label}"] = (system.parts[part].label, own, is_up)
    floors = dict(zip(lanes, range(len(lanes) - 1, -1, -1), strict=True))
    states = Plot(
        title="States"
        if len(busiest) == len(system.parts)
        else f"States of the {MAX_LANES} busiest components",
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
        delivery = system.tables.network.demand * (1 - trace[:, TRACE_LOST])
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


def _events(system: System, trace: np.ndarray, title: str) -> Table:
    failed: set[int] = set()
    rows: list[list[Cell]] = []
    for entry in trace.tolist():
        cause, levels = int(entry[TRACE_CAUSE]), entry[TRACE_LEVELS:]
        if cause < 0:
            item, event = "", "end" if rows else "start"
        elif cause < len(system.parts):
            failed ^= {cause}
            item, event = system.parts[cause].label, "fails" if cause in failed else "is repaired"
        else:
            tank = cause - len(system.parts)
            item, event = system.tank_names[tank], "is full" if levels[tank] > 0 else "is empty"
        lost = entry[TRACE_LOST]
        state = system.tables.network.demand * (1 - lost) if system.is_plant else "down" if lost else "up"
        rows.append([entry[TRACE_TIME], item, event, state, *levels])
    state_column = f"Delivery ({system.flow_unit})" if system.is_plant else "System"
    return Table(
        label=title, columns=["Time (h)", "Item", "Event", state_column, *system.tank_names], rows=rows
    )
