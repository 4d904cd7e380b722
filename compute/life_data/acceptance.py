"""Accept a lot if the expected cost of its excess failure rate is below the cost of rejecting it (Briš)."""

import math

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.life_data.posterior import least_whole
from meantime.compute.life_data.region import DRAWS
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.life_data.acceptance import AcceptanceStudy
from meantime.models.project import Project

_COSTS = Plot(title="Expected cost", x_label="Failures in the test", y_label="Cost")
_BELIEF = Plot(title="Failure rate in use", x_label="Rate (/h)", y_label="Chance that it is lower")


def squared_excess(shape: float, time: float, limit: float) -> float:
    """The mean of max(rate − limit, 0)² for a rate with a gamma law."""
    x = time * limit
    density = math.exp(special.xlogy(shape, x) - x - special.gammaln(shape))
    return (
        max(((shape - x) ** 2 + shape) * special.gammaincc(shape, x) + (shape + 1 - x) * density, 0) / time**2
    )


def run_acceptance(project: Project, study: AcceptanceStudy, context: RunContext) -> Result:
    scope = project.scope()
    limit, period, prior = scope(study.limit), scope(study.period), scope(study.prior_failures)
    time = scope(study.prior_time) + scope(study.acceleration) * scope(study.test_time)
    rejecting, factor, seen = (
        scope(study.rejection_cost),
        scope(study.excess_cost),
        round(scope(study.failures)),
    )

    def excess(failures: int) -> float:
        return squared_excess(prior + failures, time, limit) * period**2

    def row(failures: int) -> list[Cell]:
        cost, assurance = factor * excess(failures), special.gammainc(prior + failures, time * limit)
        decision = "accept" if cost < rejecting else "reject"
        return [
            failures,
            (prior + failures) / time * period,
            float(assurance),
            excess(failures),
            cost,
            decision,
        ]

    most = least_whole(lambda failures: factor * excess(failures) >= rejecting, 0, 10**15) - 1
    counts = (
        np.unique(np.r_[np.linspace(0, max(min(most, 1e15), seen) + 3, 20).round(), seen])
        .astype(int)
        .tolist()
    )
    shape, unit = prior + seen, f"per {period:,g} h"
    low, high = special.gammaincinv(shape, [0.025, 0.975]) / time
    rates, accepting = np.linspace(0, 1.5 * max(high, limit), 151), factor * excess(seen)
    draws = special.gammaincinv(shape, np.random.default_rng(context.seed_or(1)).random(DRAWS)) / time
    columns = [
        "Failures",
        f"Mean rate ({unit})",
        "Assurance",
        "Squared excess",
        "Cost of accepting",
        "Decision",
    ]
    return Result(
        method="gamma posterior of the rate, and expected costs",
        measures={
            "accept": Measure(value=accepting < rejecting, label="Accept (1) or reject (0)", headline=True),
            "assurance": Measure(
                value=special.gammainc(shape, time * limit),
                label="Chance of being within the limit",
                headline=True,
            ),
            "acceptance_cost": Measure(value=accepting, label="Expected cost of accepting", headline=True),
            "most_failures": Measure(value=most, label="Most failures to accept", headline=True),
            "rate": Measure(value=shape / time, low=low, high=high, unit="/h", label="Failure rate in use"),
            "mean_rate": Measure(value=shape / time * period, unit=unit, label="Mean of the rate"),
            "rate_variance": Measure(
                value=shape * (period / time) ** 2, unit=f"({unit})²", label="Its variance"
            ),
            "break_even": Measure(
                value=excess(seen), unit=f"({unit})²", label="Ratio of costs that breaks even"
            ),
        },
        curves={
            "accepting": Curve(
                label="Accepting", plot=_COSTS, x=counts, y=factor * np.array(list(map(excess, counts)))
            ),
            "rejecting": Curve(label="Rejecting", plot=_COSTS, x=counts, y=np.full(len(counts), rejecting)),
            "rate": Curve(
                label="After the test", plot=_BELIEF, x=rates, y=special.gammainc(shape, rates * time)
            ),
        },
        tables={
            "decisions": Table(label="Decision by failures", columns=columns, rows=list(map(row, counts)))
        },
        draws={"rate": draws},
        warnings=["Even a test without failures is too short to make accepting the cheaper choice."]
        * bool(most < 0),
    )
