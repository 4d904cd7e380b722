"""From a tally to the figures that mission and long-run studies share."""

import math

import numpy as np

from meantime.compute.results.result import Measure
from meantime.compute.sampling.intervals import UNSEEN_COUNT, Estimate, is_spread_known, ratio_estimate
from meantime.compute.simulation.system import System
from meantime.compute.simulation.tally import COLUMNS, DOWN, FAILURES, LENGTH, LOST, TOTAL_LOSSES, Tally
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR

_COLUMN = np.eye(COLUMNS)
# Below this, the central limit theorem has not taken hold and intervals cover less than they claim.
_ENOUGH_LOSSES = 30


def per_hour(tally: Tally, column: int) -> Estimate:
    if tally.sums[column] > 0:
        return ratio_estimate(
            tally.samples, tally.sums, tally.products, _COLUMN[column], _COLUMN[LENGTH]
        ).clipped()
    # Never seen. A share of time cannot exceed the share of samples that have a loss.
    return Estimate(
        0.0, 0.0, UNSEEN_COUNT / (tally.samples if column in (DOWN, LOST) else float(tally.sums[LENGTH]))
    )


def _effective_losses(tally: Tally, column: int) -> float:
    """How many samples of equal loss would tell as much."""
    squares = tally.products[column, column]
    return float(tally.sums[column] ** 2 / squares) if squares > 0 else 0.0


def _is_spread_known(tally: Tally, column: int) -> bool:
    return is_spread_known(tally.products[column, column], tally.fourth_powers[column])


def reached_precision(tally: Tally) -> float:
    """The wider relative half width of unavailability and lost production, once it can be trusted."""
    if any(
        _effective_losses(tally, each) < _ENOUGH_LOSSES or not _is_spread_known(tally, each)
        for each in (DOWN, LOST)
    ):
        return math.inf
    return max(per_hour(tally, each).relative_half_width for each in (DOWN, LOST))


def shared_measures(system: System, tally: Tally) -> dict[str, Measure]:
    down = per_hour(tally, DOWN).clipped(0, 1)
    failures = per_hour(tally, FAILURES).scaled(HOURS_PER_YEAR)
    measures = {
        "availability": down.complement().measure("Availability", headline=True),
        "mean_unavailability": down.measure("Unavailability", headline=not system.is_plant),
    }
    if system.is_plant:
        lost = per_hour(tally, LOST).clipped(0, 1)
        throughput = lost.complement().scaled(system.demand)
        total_losses = per_hour(tally, TOTAL_LOSSES).scaled(HOURS_PER_YEAR)
        measures |= {
            "production_availability": lost.complement().measure("Production availability", headline=True),
            "production_unavailability": lost.measure("Lost share of production"),
            "mean_throughput": throughput.measure("Mean throughput", system.flow_unit),
            "nominal_loss_frequency": failures.measure("Losses of full delivery", "/yr", headline=True),
            "total_loss_frequency": total_losses.measure("Losses of all delivery", "/yr", headline=True),
        }
    measures["failure_frequency"] = failures.measure("Failure frequency", "/yr", headline=not system.is_plant)
    if tally.sums[FAILURES] > 0:
        for name, label, hours in (
            ("mean_up_time", "Mean up time", _COLUMN[LENGTH] - _COLUMN[DOWN]),
            ("mean_down_time", "Mean down time", _COLUMN[DOWN]),
        ):
            estimate = ratio_estimate(tally.samples, tally.sums, tally.products, hours, _COLUMN[FAILURES])
            measures[name] = estimate.clipped().measure(label, "h")
    if system.has_planned_stops:  # they are down time, but no failures
        measures.pop("mean_down_time", None)
    return measures


def sampling_warnings(system: System, tally: Tally) -> list[str]:
    return [*system.warnings, *_doubts(system, tally)]


def _doubts(system: System, tally: Tally) -> list[str]:
    if tally.sums[DOWN] == 0 and tally.sums[FAILURES] == 0:
        return [
            f"No failure was seen in {tally.samples:,} samples. The true loss need not be 0: "
            "read the intervals as rough bounds, and draw more samples."
        ]
    watched = {DOWN: "unavailability", FAILURES: "failure frequency"}
    if system.is_plant:
        watched |= {LOST: "lost production", TOTAL_LOSSES: "losses of all delivery"}
    shaky = [
        name
        for column, name in watched.items()
        if tally.sums[column] > 0
        and per_hour(tally, column).relative_half_width > 1e-6
        and (_effective_losses(tally, column) < _ENOUGH_LOSSES or not _is_spread_known(tally, column))
    ]
    if not shaky:
        return []
    return [
        f"A few samples weigh heavily on: {', '.join(shaky)}. The intervals may be too narrow; draw more samples."
    ]
