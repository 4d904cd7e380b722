"""One sample history of a hybrid system to look at: the first of the study."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.hybrid.simulator import Simulator
from meantime.compute.hybrid.support import TRACE_CAUSE, TRACE_VALUES, Plan
from meantime.compute.results.result import Cell, Curve, Plot, Replay, Result, Table

MAX_ROWS = 6000
_STOPS = 500  # so that curved flows look curved


def sample_history(simulator: Simulator, plan: Plan, context: RunContext) -> Result:
    system, equations = simulator.system, simulator.equations
    traced = plan._replace(stops=np.linspace(0, plan.stops[-1], _STOPS + 1), most_turns=4 * MAX_ROWS)
    output, is_whole = simulator.run(traced, 0, 1, context.stop_flag, MAX_ROWS)
    trace = np.vstack([[-1, *simulator.tables.initial], output.trace[: output.counts[0]]])
    title = "Sample history" + ("" if is_whole and len(trace) <= MAX_ROWS else " (its start)")
    values, is_on = np.hsplit(trace[:, TRACE_VALUES:], [len(equations.variables)])
    times, curves, ticks = values[:, 0], {}, list[tuple[float, str]]()
    components, nodes = system.components(), system.nodes_by_id()
    lanes = {}
    for start, states in reversed(components.items()):
        floor = ticks[-1][0] + 1.5 if ticks else 0.0
        states = [state for state in states if is_on[:, equations.states.index(state)].any()]
        own = is_on[:, [equations.states.index(state) for state in states]]
        if len(states) > 1:
            ticks += [(floor + index, state.name) for index, state in enumerate(states)]
            lanes[start] = times[own.any(1)], floor + own.argmax(1)[own.any(1)]
    modes = Plot(title="States", group=title, y_ticks=tuple(ticks))
    for start, (x, y) in reversed(lanes.items()):
        label = nodes[start].component or nodes[start].name
        curves[f"history.state.{nodes[start].name}"] = Curve(
            label=label, plot=modes, x=np.r_[x, times[-1]], y=np.r_[y, y[-1]], style="steps"
        )
    for index, variable in enumerate(system.variables, 1):
        plot = Plot(
            title=variable.name,
            y_label=f"{variable.name} ({variable.unit})" if variable.unit else variable.name,
            group=title,
        )
        curves[f"history.variable.{variable.name}"] = Curve(
            label=variable.name, plot=plot, x=times, y=values[:, index]
        )
    labels, events = (
        list(system.transition_labels().values()),
        np.flatnonzero(trace[:, TRACE_CAUSE] >= 0).tolist(),
    )
    rows: list[list[Cell]] = []
    lit = []
    for row in [0, *events]:
        link = int(trace[row, TRACE_CAUSE])
        rows.append([float(times[row]), labels[link] if row else "start", *values[row, 1:].tolist()])
        states_on = [state.id for state, on in zip(equations.states, is_on[row], strict=True) if on]
        lit.append(states_on + ([system.links[link].target] if row else []))
    table = Table(label=title, columns=["Time (h)", "Transition", *equations.variables[1:]], rows=rows)
    return Result(
        method="",
        curves=curves,
        tables={"history": table},
        replay=Replay(title=title, times=times[[0, *events]], lit=lit),
    )
