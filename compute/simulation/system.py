"""What studies ask of a model that can be simulated, whichever event loop runs it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from meantime.compute.backends.gpu import UnsuitableError
from meantime.compute.backends.lanes import LaneWork
from meantime.compute.simulation.plan import Plan
from meantime.compute.simulation.tally import Tally
from meantime.models.laws.distribution import Distribution


class Happening(NamedTuple):
    item: str
    event: str
    lane: int = -1  # the one that it turns from up to down, or back


class System(ABC):
    labels: list[str]  # by part, like the lives and repairs
    lives: list[Distribution]
    repairs: list[Distribution]
    lane_labels: list[str]
    tank_names: list[str]
    volumes: np.ndarray
    product_unit: str
    is_plant: bool
    demand: float  # its mean
    has_steady_demand, has_planned_stops = True, False
    warnings: Sequence[str] = ()

    @property
    def flow_unit(self) -> str:
        return f"{self.product_unit}/h"

    @property
    def events_per_hour(self) -> float:
        return sum(
            2 / (life.mean + repair.mean) for life, repair in zip(self.lives, self.repairs, strict=True)
        )

    def prepare(self, plan: Plan) -> None:
        """Before any scratch is made."""
        return

    def demand_at(self, times: np.ndarray) -> np.ndarray:
        return np.full(len(times), self.demand)

    def long_run_refusal(self) -> str | None:
        return None

    def delays(self) -> list[Distribution]:
        """The laws of all that takes time, besides lives and repairs."""
        return []

    @abstractmethod
    def why_no_cycles(self) -> str | None:
        """None if the state with all parts up and all tanks full forgets the past."""

    @abstractmethod
    def calendar_times(self) -> list[tuple[float, float]]:
        """The interval and the first time of all that is done by the calendar."""

    @abstractmethod
    def new_scratch(self) -> Any:
        """The memory that one thread needs."""

    @abstractmethod
    def simulate(
        self, scratch: Any, plan: Plan, first: int, count: int, tally: Tally, stop_flag: np.ndarray
    ) -> bool:
        """Adds samples to the tally. False if it was stopped or ran out of events, which spoils the tally."""

    def lane_work(self, plan: Plan, tally: Tally, events_per_sample: float) -> LaneWork:
        raise UnsuitableError("crews, standby, maintenance and phases are simulated on the CPU only")

    @abstractmethod
    def happenings(self, causes: list[int], levels: np.ndarray) -> Iterator[Happening]:
        """One for each row of a trace."""
