"""The mission and the long-run study of a hybrid system."""

import math
from collections.abc import Callable

import numpy as np

from meantime.compute.backends.lanes import LaneWork
from meantime.compute.context import RunContext
from meantime.compute.hybrid.history import sample_history
from meantime.compute.hybrid.lanes import lanes_of
from meantime.compute.hybrid.simulator import Simulator
from meantime.compute.hybrid.sums import add_rows, new_sums
from meantime.compute.hybrid.support import Plan
from meantime.compute.hybrid.totals import Totals, frame_of, label_of
from meantime.compute.results.result import Curve, Plot, Result
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate, mean_band, proportion_band
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.hybrid.equations import Equations
from meantime.models.hybrid.system import HybridSystem, Observer, TopEvent
from meantime.models.project import Project
from meantime.models.simulation.studies import LongRunStudy, MissionStudy, SimulationStudy

_PILOT_FIRST_INDEX = 2**61  # streams that no study reaches
_PILOT_SAMPLES, _PILOT_TURNS = 2000, 2_000_000
_FEWEST_PILOT_CYCLES = 20
_TURNS_PER_CHUNK, _MOST_SAMPLES_PER_CHUNK = 300_000, 20_000
TOP_EVENTS = Plot(title="Top events", y_label="Probability so far")


def _simulator(project: Project, study: SimulationStudy, context: RunContext) -> Simulator:
    system = project.model(study.model)
    assert isinstance(system, HybridSystem)
    context.report(None, "Generating and compiling the simulator")
    return Simulator(system, project.scope())


def _pilot(simulator: Simulator, plan: Plan, context: RunContext) -> tuple[np.ndarray, int]:
    """Its rows, and the turns that they took. It has its own seed, so that it depends on the model alone."""
    pilot, rows, turns = (
        plan._replace(seed=0, most_turns=_PILOT_TURNS if plan.is_cycle else 2**62),
        list[np.ndarray](),
        0,
    )
    done = 0
    while done < _PILOT_SAMPLES and turns < _PILOT_TURNS:
        output, is_whole = simulator.run(pilot, _PILOT_FIRST_INDEX + done, done + 1, context.stop_flag)
        context.raise_if_cancelled()
        if not is_whole:
            break
        rows.append(output.rows)
        done, turns = 2 * done + 1, turns + int(output.counts[1])
    return np.concatenate(rows or [output.rows[:0]]), turns


def _collect(
    project: Project,
    study: SimulationStudy,
    simulator: Simulator,
    plan: Plan,
    times: np.ndarray,
    context: RunContext,
    summarise: Callable[[Totals], Result],
) -> Result:
    system, goal = simulator.system, goal_of(study, project.scope(), context)
    rows, turns = _pilot(simulator, plan, context)
    if plan.is_cycle and len(rows) < _FEWEST_PILOT_CYCLES:
        raise MeantimeError(
            f"Study {quoted(study.name)}: the system does not come back often to its initial states and values with no "
            "delay under way, so it has no regeneration cycles. Start it in a state that recurs, or use a long mission"
        )
    frame = frame_of(
        simulator.equations,
        [index for index, node in enumerate(system.nodes) if isinstance(node, TopEvent)],
        times,
        rows,
    )

    def work(first: int, count: int) -> Totals | None:
        output, is_whole = simulator.run(plan, first, count, context.stop_flag)
        if not is_whole:
            return None
        add_rows(output.rows, frame.ruler, sums := new_sums(frame.ruler, output.curves))
        return Totals(frame, sums, count)

    def lane_work() -> LaneWork:
        return lanes_of(simulator, plan, frame, turns / len(rows))

    size = max(min(_TURNS_PER_CHUNK * len(rows) // turns, _MOST_SAMPLES_PER_CHUNK, goal.samples // 16), 1)
    return accumulate(
        context,
        goal,
        size,
        work,
        Totals(frame, new_sums(frame.ruler, np.zeros(1))),
        Totals.precision,
        summarise,
        lane_work,
    )


def moments_of(observers: list[Observer], scope: Scope, horizon: float) -> list[float]:
    moments = [scope.optional(each.at, horizon) if each.is_momentary else horizon for each in observers]
    for observer, moment in zip(observers, moments, strict=True):
        if moment > horizon:
            raise MeantimeError(
                f"Observer {quoted(observer.name)}: it is taken at {moment:,g} h, after the mission time"
            )
    return moments


def run_mission(project: Project, study: MissionStudy, context: RunContext) -> Result:
    scope, simulator = project.scope(), _simulator(project, study, context)
    observers, horizon = simulator.system.observers, scope(study.horizon)
    times = np.linspace(0, horizon, study.points)
    moments = moments_of(simulator.equations.observers, scope, horizon)
    has_curves = any(each.measure in ("probability", "mean") for each in observers)
    stops = np.unique([horizon, *moments, *(times if has_curves else ())])
    plan = Plan(context.seed_or(study.seed), False, stops, np.searchsorted(stops, moments))
    history = sample_history(simulator, plan, context)

    def summarise(totals: Totals) -> Result:
        result = Result(
            method=f"Monte Carlo, {simulator.method}",
            seed=plan.seed,
            samples=totals.samples,
            warnings=totals.warnings(),
            replay=history.replay,
        )
        for node, ends in zip(totals.frame.ruler.top_events, totals.sums.ends, strict=True):
            name, band = simulator.system.nodes[node].label, proportion_band(np.cumsum(ends), totals.samples)
            result.measures[name] = Estimate(*(float(each[-1]) for each in band)).measure(
                label_of(name), headline=True
            )
            result.curves[name] = Curve(
                label=label_of(name), plot=TOP_EVENTS, x=times, y=band[0], low=band[1], high=band[2]
            )
        for index, observer in enumerate(observers):
            result.measures[observer.name] = totals.measure(index)
            if observer.is_momentary:
                result.curves[observer.name] = _observer_curve(
                    totals, index, stops, moments[index], result.warnings
                )
        result.curves.update(history.curves)
        result.tables.update(history.tables)
        return result

    return _collect(project, study, simulator, plan, times, context, summarise)


def _observer_curve(
    totals: Totals, index: int, stops: np.ndarray, moment: float, warnings: list[str]
) -> Curve:
    observer, (sums, squares) = totals.frame.observers[index], totals.sums.curves[:, index].T
    label = label_of(observer.name)
    if observer.measure != "distribution":
        if (given := totals.frame.conditions.get(index)) is not None:
            counts = totals.sums.curves[:, given, 0]
            stops, sums, squares, counts = (each[counts > 1] for each in (stops, sums, squares, counts))
        y, low, high = (
            proportion_band(sums, totals.samples)
            if observer.measure == "probability"
            else mean_band(sums, squares, totals.samples if given is None else counts)
        )
        return Curve(
            label=label,
            plot=Plot(title=label, y_label=observer.measure.capitalize()),
            x=stops,
            y=y,
            low=low,
            high=high,
        )
    counts = totals.sums.histograms[index]
    if (outside := (counts[0] + counts[-1]) / totals.samples) > 0.01:
        warnings.append(f"{100 * outside:.2g} % of {observer.name} lies outside its histogram.")
    y, low, high = proportion_band(np.r_[counts[1:-1], counts[-2]], totals.samples)
    plot = Plot(title=f"{label} at {moment:,g} h", x_label=label, y_label="Share of histories in each bin")
    return Curve(
        label=label, plot=plot, x=totals.frame.ruler.edges[index], y=y, low=low, high=high, style="steps"
    )


def require_long_run(equations: Equations, study: str, advice: str) -> None:
    has_top_event = any(isinstance(node, TopEvent) for node in equations.system.nodes)
    if has_top_event or equations.depends_on_time():
        cause = "a top event ends the history" if has_top_event else "the system depends on time"
        raise MeantimeError(f"Study {quoted(study)}: {cause}, so there is no long run. {advice}")


def run_long_run(project: Project, study: LongRunStudy, context: RunContext) -> Result:
    simulator, where = _simulator(project, study, context), f"Study {quoted(study.name)}"
    system, equations = simulator.system, simulator.equations
    require_long_run(equations, study.name, "Use a mission study")
    lasting = [
        index for index, each in enumerate(system.observers) if each.measure in ("time-average", "frequency")
    ]
    if not lasting:
        raise MeantimeError(
            f"{where}: only time averages and frequencies have a long run, and no observer is one"
        )
    stops = np.array([math.inf])
    plan = Plan(
        context.seed_or(study.seed),
        True,
        stops,
        np.zeros(len(equations.observers), np.int64),
    )

    def summarise(totals: Totals) -> Result:
        measures = {system.observers[index].name: totals.measure(index) for index in lasting}
        hours, squares = totals.sums.moments[lasting[0], :2]
        cycle = Estimate(*map(float, mean_band(hours, squares, totals.samples)))
        measures.setdefault("mean_cycle", cycle.clipped().measure("Mean cycle", "h"))
        warnings = totals.warnings(lasting)
        if left_out := [each.name for each in system.observers if each.name not in measures]:
            warnings.append(
                f"Only time averages and frequencies have a long run; left out: {', '.join(left_out)}."
            )
        return Result(
            method=f"regenerative Monte Carlo, {simulator.method}",
            seed=plan.seed,
            samples=totals.samples,
            measures=measures,
            warnings=warnings,
        )

    return _collect(project, study, simulator, plan, stops, context, summarise)
