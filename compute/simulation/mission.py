"""The mission study: many histories from new, over a given time."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.results.result import Curve, Plot, Result
from meantime.compute.sampling.chunks import goal_of
from meantime.compute.sampling.intervals import Estimate, proportion_band, share_band
from meantime.compute.simulation.history import sample_history
from meantime.compute.simulation.measures import sampling_warnings, shared_measures
from meantime.compute.simulation.plan import MISSION, Plan
from meantime.compute.simulation.sampler import collect, compile_system, require_resolvable
from meantime.compute.simulation.system import System
from meantime.compute.simulation.tally import (
    DOWN_COUNT,
    FIRST_FAILURES,
    LENGTH,
    LOST_SQUARES,
    LOST_SUM,
    Tally,
)
from meantime.models.project import Project
from meantime.models.simulation.studies import MissionStudy

Band = tuple[np.ndarray, np.ndarray, np.ndarray]


class Mission:
    def __init__(self, project: Project, study: MissionStudy, system: System, context: RunContext) -> None:
        self.system, self.plan = (
            system,
            Plan(MISSION, context.seed_or(study.seed), project.scope()(study.horizon)),
        )
        require_resolvable(system, self.plan.length)
        system.prepare(self.plan)
        self.events, self.goal = (
            system.events_per_hour * self.plan.length,
            goal_of(study, project.scope(), context),
        )
        self._times = np.linspace(0, self.plan.length, study.points)
        self._history = sample_history(system, self.plan, context)

    def result(self, tally: Tally) -> Result:
        system, times, (history_curves, history_events) = self.system, self._times, self._history
        down = proportion_band(tally.curves[DOWN_COUNT], tally.samples)
        has_failed = proportion_band(np.cumsum(tally.curves[FIRST_FAILURES]), tally.samples)
        unreliability = Estimate(*(float(each[-1]) for each in has_failed))
        measures = shared_measures(system, tally) | {
            "reliability": unreliability.complement().measure("Reliability", headline=not system.is_plant),
            "unreliability": unreliability.measure("Unreliability"),
        }
        curves = {
            "availability": _curve("Availability", times, _complement(down)),
            "unavailability": _curve("Unavailability", times, down),
            "reliability": _curve("Reliability", times, _complement(has_failed)),
        }
        if system.is_plant:
            curves |= _throughput_curves(system, tally, times)
        return Result(
            method="Monte Carlo",
            seed=self.plan.seed,
            samples=tally.samples,
            measures=measures,
            curves=curves | history_curves,
            tables={"history": history_events},
            warnings=sampling_warnings(system, tally),
        )


def run_mission(project: Project, study: MissionStudy, context: RunContext) -> Result:
    mission = Mission(project, study, compile_system(project, study), context)
    return collect(
        mission.system,
        mission.plan,
        context,
        goal=mission.goal,
        events_per_sample=mission.events,
        summarise=mission.result,
        points=study.points,
    )


def _complement(band: Band, scale: float | np.ndarray = 1.0) -> Band:
    return scale * (1 - band[0]), scale * (1 - band[2]), scale * (1 - band[1])


def _curve(label: str, times: np.ndarray, band: Band, plot: Plot | None = None) -> Curve:
    plot = plot or Plot(title=label, y_label=label)
    return Curve(label=label, plot=plot, x=times, y=band[0], low=band[1], high=band[2])


def _throughput_curves(system: System, tally: Tally, times: np.ndarray) -> dict[str, Curve]:
    demand, axis = system.demand, f"Throughput ({system.flow_unit})"
    lost = share_band(tally.curves[LOST_SUM], tally.curves[LOST_SQUARES], tally.samples)
    over_time = Plot(title="Throughput over time", y_label=axis, panel="throughput")
    level, label = (demand, axis) if system.has_steady_demand else (100.0, "Throughput (% of the demand)")
    duration = Plot(
        title="Distribution over time", x_label="Share of time at or above", y_label=label, panel="throughput"
    )
    spread = Plot(
        title="Distribution over missions",
        x_label="Share of missions at or above",
        y_label=f"Mean throughput ({system.flow_unit})",
        panel="throughput",
    )
    return {
        "throughput": _curve("Mean throughput", times, _complement(lost, system.demand_at(times)), over_time),
        "throughput_duration": _exceedance("Throughput", duration, tally.delivery, tally.sums[LENGTH], level),
        "throughput_exceedance": _exceedance(
            "Mean throughput", spread, tally.losses[:, ::-1], tally.samples, demand
        ),
    }


def _exceedance(label: str, plot: Plot, bins: np.ndarray, total: float, demand: float) -> Curve:
    """From weights and weighted sums of the lost share, least loss first. The rest of the total lost nothing."""
    weights, sums = bins[:, bins[0] > 0]
    levels = demand * (1 - sums / weights)
    if (rest := total - weights.sum()) > 1e-12 * total:
        weights, levels = np.r_[rest, weights], np.r_[demand, levels]
    shares = np.r_[0, np.cumsum(weights)] / total
    return Curve(label=label, plot=plot, x=shares, y=np.r_[levels, levels[-1]], style="steps")
