"""From the histories' books to figures: for each history, and summed over them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from meantime.compute.operations import records as r
from meantime.compute.operations.system import OperatedSystem
from meantime.compute.operations.timetable import repeated, starts_of
from meantime.compute.sampling.intervals import UNSEEN_COUNT, Estimate, is_spread_known, mean_band
from meantime.compute.simulation.tally import LOSS_BINS_PER_DECADE, LOSS_DECADES

_BINS = LOSS_BINS_PER_DECADE * LOSS_DECADES


class Figure(NamedTuple):
    label: str
    unit: str
    values: np.ndarray  # by history
    unseen: float = 0.0  # its size in a history that has it, where that is known


class Accounts:
    """What turns one system's books into figures."""

    def __init__(self, system: OperatedSystem, loss_cost: float) -> None:
        self.system, timetable, scope = system, system.timetable, system.project.scope()
        self.hours, self.loss_cost = timetable.span, loss_cost * system.demand
        self.year_hours, self.year_demands = (timetable.by_year(each) for each in (1.0, timetable.demand))
        parts, stops = system.equipment.parts, system.model.shutdowns
        planned = [(starts_of(each, scope, self.hours), scope.optional(each.cost, 0)) for each in stops]
        costs = zip(parts, system.equipment.test_costs, strict=True)
        planned += [
            (repeated([part["start"]], part["interval"], self.hours), cost)
            for part, cost in costs
            if cost and part["interval"]
        ]
        self.planned_cost = sum(cost * np.exp(-system.discount * times).sum() for times, cost in planned)
        self.planned_by_year = np.zeros(len(self.year_hours))
        for times, cost in planned:
            np.add.at(
                self.planned_by_year,
                np.searchsorted(timetable.year_starts, times * (1 + 1e-12), "right") - 1,
                cost,
            )

    def years(self, books: np.ndarray) -> np.ndarray:
        """By history, year and column. Losses are shares of the year's demand, and costs are whole."""
        years = books[:, self.system.first_year_line :].copy()
        years[..., r.YEAR_COST] += self.planned_by_year + self.loss_cost * years[..., r.YEAR_LOSS]
        years[..., r.YEAR_DOWN] /= self.year_hours
        years[..., [r.YEAR_LOSS, r.YEAR_PLANNED]] *= (
            self.system.demand / np.maximum(self.year_demands, 1e-300)
        )[:, None]
        return years

    def figures(self, books: np.ndarray) -> dict[str, Figure]:
        system, equipment = self.system, self.system.equipment
        lost, planned, down, _ = books[:, system.first_year_line :].sum(1).T / self.hours
        figures = {"mean_unavailability": Figure("Unavailability", "", down, 1.0)}
        if system.is_plant:
            figures["production_unavailability"] = Figure("Lost share of production", "", lost, 1.0)
            figures["lost_production"] = Figure(
                "Lost production", system.product_unit, lost * self.hours * system.demand
            )
        figures["planned_loss"] = Figure("Planned loss", "", planned)
        figures["unplanned_loss"] = Figure("Unplanned loss", "", np.maximum(lost - planned, 0.0), 1.0)
        crews, pools = (books[:, each["line"][1:]].sum(1) for each in (equipment.crews, equipment.pools))
        if len(equipment.crews) > 1:
            figures["waiting_for_crews"] = Figure("Waiting for crews", "h", crews[:, r.WAITED])
        if len(equipment.pools) > 1:
            figures["waiting_for_spares"] = Figure("Waiting for spares", "h", pools[:, r.WAITED])
            figures["stock_outs"] = Figure("Stock-outs", "", pools[:, r.SHORTAGES], 1.0)
        costs = {
            "repairs": books[:, r.COSTS, r.REPAIR_COST],
            "maintenance": books[:, r.COSTS, r.TASK_COST] + self.planned_cost,
            "crews": books[:, r.COSTS, r.CREW_COST],
            "spares": books[:, r.COSTS, r.SPARE_COST],
            "loss": books[:, r.OTHER_LOSSES, r.DISCOUNTED_LOSS] * self.loss_cost,
        }
        figures |= {
            f"cost_of_{name}": Figure(f"Cost of {name}", "", values) for name, values in costs.items()
        }
        return figures | {"total_cost": Figure("Total cost", "", np.sum(list(costs.values()), axis=0))}


class Moments:
    """Sums over histories of named arrays, whose first axis is the history."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.samples = len(next(iter(arrays.values()), ()))
        self._sums = {
            name: np.array([(each**power).sum(0) for power in (1, 2, 4)]) for name, each in arrays.items()
        }

    def add(self, other: "Moments") -> None:
        self.samples += other.samples
        self._sums = {name: each + self._sums.get(name, 0.0) for name, each in other._sums.items()}

    def means(self, name: str) -> np.ndarray:
        """And their half widths."""
        mean, _, high = mean_band(self._sums[name][0], self._sums[name][1], self.samples)
        return np.array([mean, high - mean])

    def estimate(self, name: str, unseen: float = 0.0) -> Estimate:
        mean, half = self.means(name).tolist()
        return Estimate(
            mean, mean - half, mean + half if half or mean else unseen * UNSEEN_COUNT / self.samples
        )

    def is_shaky(self, name: str) -> bool:
        """A few histories make most of it."""
        _, squares, fourth_powers = self._sums[name]
        mean, half = self.means(name)
        return bool(not is_spread_known(squares, fourth_powers) and half > 1e-6 * abs(mean))


class Spread:
    """Histograms of lost shares, a row for each column given. Bins are about 1 % wide, least loss first."""

    def __init__(self, shares: np.ndarray) -> None:
        with np.errstate(divide="ignore"):
            bins = (
                (_BINS + np.floor(np.log10(shares) * LOSS_BINS_PER_DECADE) + 1).clip(0, _BINS + 1).astype(int)
            )
        self.bins = np.array(
            [
                [np.bincount(own, weights, _BINS + 2) for weights in (None, values)]
                for own, values in zip(bins.T, shares.T, strict=True)
            ],
            float,
        )

    def kept_in(self, row: int, share: float) -> Estimate:
        """The availability that this share of the histories reach, with an interval from their ranks."""
        counts, sums = self.bins[row]
        below = np.cumsum(counts)
        ranks = [
            math.ceil(share * below[-1]),
            *(stats.binom.ppf([0.025, 0.975], int(below[-1]), share) + np.arange(2)),
        ]
        own, best, worst = np.searchsorted(below, ranks).tolist()
        edges = np.r_[0.0, 0.0, 10.0 ** ((np.arange(1, _BINS + 1) - _BINS) / LOSS_BINS_PER_DECADE), 1.0, 1.0]
        return Estimate(1 - sums[own] / counts[own], 1 - edges[worst + 1], 1 - edges[best]).clipped(0, 1)
