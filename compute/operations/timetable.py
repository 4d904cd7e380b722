"""All that is known in advance: phases, profiles, shutdowns and years, as stretches in which none changes."""

import math
from collections.abc import Sequence

import numpy as np

from meantime.compute.operations.course import EPOCH
from meantime.compute.operations.wiring import Wiring
from meantime.models.errors import MeantimeError
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR
from meantime.models.operations.resources import Profile, Shutdown
from meantime.models.project import Project

_MOST_EPOCHS = 1_000_000
_SAME_TIME = 1e-12


def repeated(times: Sequence[float], period: float | None, span: float) -> np.ndarray:
    """Those before the span's end."""
    if period is not None and span / period * len(times) > _MOST_EPOCHS:
        raise MeantimeError(
            f"Something repeats every {period:.3g} h, which is too often to simulate over {span:.3g} h"
        )
    found = np.add.outer(np.arange(0, span, period) if period else [0.0], times).ravel()
    return found[found < span * (1 - _SAME_TIME)]


def starts_of(shutdown: Shutdown, scope: Scope, span: float) -> np.ndarray:
    interval = None if shutdown.interval is None else scope(shutdown.interval)
    return repeated([scope.optional(shutdown.first, interval or 0.0)], interval, span)


def _steps(profile: Profile, scope: Scope, span: float) -> np.ndarray:
    period = None if profile.period is None else scope(profile.period)
    return repeated([scope(each) for each in profile.times], period, span)


def _step_at(changes: np.ndarray, times: np.ndarray, count: int) -> np.ndarray:
    return (np.searchsorted(changes, times, "right") - 1) % count


class Timetable:
    def __init__(
        self,
        project: Project,
        wiring: Wiring,
        phases: list[tuple[str, float]],
        shutdowns: Sequence[Shutdown],
        span: float,
        by_year: bool,
    ) -> None:
        """A span without end has one stretch."""
        scope, self.span = project.scope(), span if span < math.inf else 1.0
        span, ends = self.span, np.cumsum([length for _, length in phases])
        phase_starts = repeated([0.0, *ends[:-1]], float(ends[-1]) if len(phases) > 1 else None, span)
        profiles = wiring.profiles
        steps = {name: _steps(profile, scope, span) for name, profile in profiles.items()}
        stops = [(starts_of(each, scope, span), scope(each.length)) for each in shutdowns]
        self.year_starts = repeated([0.0], HOURS_PER_YEAR if by_year else None, span)
        edges = [
            phase_starts,
            self.year_starts,
            *steps.values(),
            *(np.r_[starts, starts + length] for starts, length in stops),
        ]
        times = np.unique(np.minimum(np.concatenate([*edges, [span]]), span))
        self.times = times[np.r_[np.diff(times) > _SAME_TIME * times[1:], True]]
        middles = (self.times[1:] + self.times[:-1]) / 2
        diagrams = np.array([wiring.diagrams.index(name) for name, _ in phases])[
            _step_at(phase_starts, middles, len(phases))
        ]
        factors = np.ones((len(middles), len(wiring.columns) + 1))
        for (diagram, name), column in wiring.columns.items():
            values = np.array([scope(each) for each in profiles[name].factors] if name else [1.0])
            factors[:, column] = values[_step_at(steps[name], middles, len(values)) if name else 0]
            factors[:, column] *= diagrams == wiring.diagrams.index(diagram)
        self.factors, settings = np.unique(factors, axis=0, return_inverse=True)
        ratings = wiring.ratings[[arc // 2 for _, arc in wiring.demands]]
        self.demands = factors[:, ratings["column"]] * ratings["capacity"]  # by stretch and demand
        self.demand = self.demands.sum(1) if wiring.demands else np.ones(len(middles))
        self.mean_demand = (
            float(self.demand @ np.diff(self.times)) / span if np.ptp(self.demand) else float(self.demand[0])
        )
        if self.mean_demand == 0:
            raise MeantimeError("The demand is 0 for the whole time")
        self.epochs = own = np.zeros(len(middles), EPOCH)
        own["end"], own["weight"], own["phase"], own["setting"] = (
            self.times[1:],
            self.demand / self.mean_demand,
            diagrams,
            settings.ravel(),
        )
        own["year_line"] = np.searchsorted(self.year_starts, middles) - 1
        for starts, length in stops:
            begun = np.searchsorted(starts, middles)
            own["is_shut"] |= begun > np.searchsorted(starts + length, middles)
            own["shuts"] |= np.diff(begun, prepend=0) > 0
        own["end"][-1] = math.inf

    def demand_at(self, times: np.ndarray) -> np.ndarray:
        return self.demand[np.minimum(np.searchsorted(self.times, times, "right") - 1, len(self.demand) - 1)]

    def by_year(self, rates: np.ndarray | float) -> np.ndarray:
        return np.bincount(self.epochs["year_line"], rates * np.diff(self.times))
