"""A worn unit and a policy for it, in the units of `process`."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.maintenance.wear.process import mean_life


class Unit(NamedTuple):
    limit: float
    inspection_cost: float
    preventive_cost: float
    corrective_cost: float
    downtime_cost: float

    @property
    def life(self) -> float:
        return float(mean_life(self.limit)[0])

    def cost(self, inspections: np.ndarray, failures: np.ndarray, downtime: np.ndarray) -> np.ndarray:
        """Of one cycle."""
        replacing = self.preventive_cost * (1 - failures) + self.corrective_cost * failures
        return self.inspection_cost * inspections + replacing + self.downtime_cost * downtime

    def cost_rate(self, cycle: np.ndarray) -> np.ndarray:
        """From the means of a cycle, in the order of `CYCLE`."""
        inspections, failures, downtime, length = cycle
        return self.cost(inspections, failures, downtime) / length


class Policy(NamedTuple):
    interval: float
    threshold: float
    margin: float = math.inf  # with no wait, it is the threshold policy


# What a cycle from new to the replacement holds.
CYCLE = ("inspections", "corrective_share", "downtime", "cycle_length")
