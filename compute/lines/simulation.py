"""Independent runs of the line, each warmed up once. Their scatter gives the intervals."""

import math
from dataclasses import replace

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.laws.draws import law_table
from meantime.compute.lines import loop
from meantime.compute.lines.loop import advance
from meantime.compute.lines.report import WAIT_POINTS, line_result
from meantime.compute.results.result import Measure, Result
from meantime.compute.sampling.chunks import accumulate, goal_of, in_chunks
from meantime.compute.sampling.intervals import Estimate, student
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.lines.studies import LineStudy, Station
from meantime.models.project import Project

_RUNS = 32
_JOBS_A_ROUND = 2**18
_LONGEST_WARM_UP = 200_000  # jobs a run, unless the run itself is longer
_ENOUGH_BREAKDOWNS = 100
_ENOUGH_RUNS = 10


class _Sums:
    """A row for each run."""

    def __init__(self, runs: int, jobs: int) -> None:
        self.totals, self.occupancy = np.zeros((runs, loop.TOTALS)), np.zeros((runs, jobs + 1))
        self.waits = np.zeros((runs, WAIT_POINTS + 1, 2))

    @property
    def samples(self) -> int:
        return int(self.totals[:, loop.DONE].sum())

    def add(self, other: "_Sums") -> None:
        self.totals += other.totals
        self.occupancy += other.occupancy
        self.waits += other.waits


class _Runs:
    def __init__(self, study: LineStudy, scope: Scope, count: int, context: RunContext) -> None:
        self._study, self._context, self.count = study, context, count
        self.jobs, self.stations = int(scope(study.jobs)), study.stations(scope)
        self._laws = law_table(law for station in self.stations for law in station)
        self._long_wait = scope.optional(study.long_wait, math.inf)
        self.wait_step = 1.0
        self._left, self._state = np.full((count, 2, 3), math.nan), np.zeros((count, 2, 2), np.int64)
        self._state[:, np.argmin([_pace(each) for each in self.stations]), loop.JOBS] = self.jobs
        self._arrivals, self._streams = np.zeros((count, self.jobs)), np.zeros((count, 2), np.uint64)
        self._streams[:, 0] = np.random.SeedSequence(context.seed_or(study.seed)).generate_state(
            count, np.uint64
        )

    def advanced(self, counts: list[int], is_warm_up: bool = False) -> _Sums | None:
        sums, study, context = _Sums(self.count, self.jobs), self._study, self._context
        rules = study.fails_when_idle, study.interrupted_work == "restarts", self.wait_step, self._long_wait
        arrays = (
            self._left,
            self._state,
            self._arrivals,
            self._streams,
            sums.totals,
            sums.occupancy,
            sums.waits,
        )

        def work(run: int, _: int) -> bool:
            own = [each[run].copy() for each in arrays]  # so that threads share no cache line
            is_done = advance(counts[run], self._laws, *rules, *own, context.stop_flag)
            for each, changed in zip(arrays, own, strict=True):
                each[run] = changed
            return is_done

        for run, is_done in enumerate(in_chunks(context, self.count, 1, work), 1):
            if not is_done and not context.is_cancelled:
                raise MeantimeError(
                    f"Study {quoted(study.name)}: no job was finished in millions of breakdowns; "
                    "a station's life is too short for its service time"
                )
            if is_warm_up:
                context.report(None, f"Warming up, run {run} of {self.count}")
        return None if context.is_cancelled else sums


def _pace(station: Station) -> float:
    """Jobs an hour if it never lacks work, and none is lost."""
    down = station.repair.mean / station.life.mean if math.isfinite(station.life.mean) else 0.0
    return 1 / station.service.mean / (1 + down)


def _jobs_to_forget_the_start(runs: _Runs) -> float:
    """The queue settles by its drift or else by diffusion, and each station needs a few breakdowns."""
    slow, fast = sorted(map(_pace, runs.stations))
    queue = runs.jobs * min(runs.jobs, fast / max(fast - slow, 1e-9 * fast))
    cycles = [each.life.mean + each.repair.mean for each in runs.stations if math.isfinite(each.life.mean)]
    return 200 + 5 * queue + 5 * slow * max(cycles, default=0.0)


def run_simulation(project: Project, study: LineStudy, context: RunContext) -> Result:
    scope = project.scope()
    goal = goal_of(study, scope, context)
    runs = _Runs(study, scope, min(_RUNS, goal.samples), context)
    needed = _jobs_to_forget_the_start(runs)
    warm_up = min(needed, max(_LONGEST_WARM_UP, goal.samples / _RUNS))
    # Unequal lengths put the runs of a nearly periodic line out of step.
    warmed = runs.advanced(
        [int(warm_up * (1 + run / runs.count)) for run in range(runs.count)], is_warm_up=True
    )
    context.raise_if_cancelled()
    assert warmed is not None
    runs.wait_step = float(np.median(warmed.totals[:, loop.LONGEST_WAIT])) / WAIT_POINTS

    def work(first: int, count: int) -> _Sums | None:
        return runs.advanced([(count + run) // runs.count for run in range(runs.count)])

    # Each round goes on from the last, so neither threads nor a cluster's workers can share them out.
    in_order = replace(context, threads=1, run=None)
    result = accumulate(
        in_order,
        goal,
        _JOBS_A_ROUND,
        work,
        _Sums(runs.count, runs.jobs),
        lambda sums: _ratio(sums.totals[:, loop.DONE], sums.totals[:, loop.TIME]).relative_half_width,
        lambda sums: _summary(study, runs, sums),
    )
    if warm_up < needed:
        result.warnings.append(
            f"The runs may not have forgotten their start; simulate {_RUNS * needed:.1g} jobs or more."
        )
    return result.model_copy(update={"seed": context.seed_or(study.seed)})


def _band(tops: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ratios of totals over the runs, with a column of `tops` for each."""
    ratio, count = tops.sum(axis=0) / bottom.sum(), len(bottom)
    squares = np.sum((tops - ratio * bottom[:, None]) ** 2, axis=0)
    half = student(count) * np.sqrt(squares * count / (count - 1)) / bottom.sum()
    return ratio, np.maximum(ratio - half, 0), ratio + half


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Estimate:
    return Estimate(*(float(each[0]) for each in _band(top[:, None], bottom)))


def _summary(study: LineStudy, runs: _Runs, sums: _Sums) -> Result:
    totals, warnings = sums.totals.T, []
    time, queue = totals[loop.TIME], sums.occupancy @ np.arange(runs.jobs + 1)
    figures = {
        "throughput": _ratio(totals[loop.DONE], time).measure(""),
        "utilisation": _share(totals[loop.OCCUPIED], time),
        "mean_wait": _ratio(totals[loop.WAIT_AREA], totals[loop.WAIT_TIME]).measure(""),
        "mean_jobs": _ratio(queue, time).measure(""),
        "mean_stay": _ratio(queue, totals[loop.DONE]).measure(""),
    }
    for index, station in enumerate(runs.stations):
        figures[f"working_{index + 1}"] = _share(totals[loop.WORKING + index], time)
        figures[f"down_{index + 1}"] = _share(totals[loop.DOWN + index], time)
        if not math.isfinite(station.life.mean):
            figures[f"down_{index + 1}"] = Measure(value=0.0)
        elif (seen := totals[loop.BREAKDOWNS + index].sum()) < _ENOUGH_BREAKDOWNS:
            warnings.append(
                f"Station {index + 1} broke down only {seen:.0f} times, too few to trust the intervals; "
                "simulate more jobs."
            )
    if study.long_wait is not None:
        figures["long_wait_probability"] = _share(totals[loop.LONG_WAIT], totals[loop.WAIT_TIME])
        if np.count_nonzero(totals[loop.LONG_WAIT]) < _ENOUGH_RUNS:
            warnings.append("Long waits were too rare to trust their probability; simulate more jobs.")
    times = runs.wait_step * np.arange(WAIT_POINTS + 1)
    beyond = np.cumsum(sums.waits[:, ::-1], axis=1)[:, ::-1]
    waits = _band(beyond[..., 1] - times * beyond[..., 0], totals[loop.WAIT_TIME])
    bands = (tuple(np.clip(band, 0, 1)) for band in (waits, _band(sums.occupancy, time)))
    result = line_result(f"simulation, {runs.count} independent runs", figures, times, *bands)
    return result.model_copy(update={"samples": sums.samples, "warnings": warnings})


def _share(part: np.ndarray, time: np.ndarray) -> Measure:
    if not part.any():
        return Measure(value=0.0, remark="never seen")
    return _ratio(part, time).clipped(0, 1).measure("")
