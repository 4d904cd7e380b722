"""Test plans that a product at the target passes only with the chance that the confidence leaves."""

import math

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.life_data.posterior import least_whole
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.life_data.acceptance import DemonstrationStudy
from meantime.models.project import Project

_MOST_UNITS, _MOST_FAILURES = 10**12, 10**5
_PASSING = Plot(title="Chance of passing", x_label="True life, as a multiple of the target", log_x=True)


class _Plans:
    """Failures are Poisson where failed units are replaced, and binomial where they are not."""

    def __init__(self, study: DemonstrationStudy, scope: Scope) -> None:
        self.is_replaced, self.confidence = study.target == "mean-life", scope(study.confidence)
        self.shape = 1.0 if self.is_replaced else scope(study.shape)
        life = scope(study.mean_life)
        if not self.is_replaced:
            life = scope(study.age) / (-math.log(scope(study.reliability))) ** (1 / self.shape)
        self.scale = life / scope(study.acceleration)  # on test, of a product at the target
        self.units, self.time = scope(study.units), scope.optional(study.test_time, 0.0)

    def passing(
        self, failures: int, units: float, time: float, ratio: float | np.ndarray = 1.0
    ) -> np.ndarray:
        hazard = np.power(time / (self.scale * ratio), self.shape)
        if self.is_replaced:
            return special.gammaincc(failures + 1, units * hazard)
        return special.betaincc(failures + 1, units - failures, -np.expm1(-hazard))

    def plan(self, failures: int) -> tuple[float, float]:
        """The units and the time for each. One of them is infinite if there is no such plan."""
        if self.time:

            def is_enough(units: int) -> bool:
                return bool(self.passing(failures, units, self.time) <= (1 - self.confidence) * (1 + 1e-12))

            return least_whole(is_enough, 1 if self.is_replaced else failures + 1, _MOST_UNITS), self.time
        if self.is_replaced:
            return self.units, self.scale * special.gammaincinv(failures + 1, self.confidence) / self.units
        if failures >= self.units:
            return self.units, math.inf
        failed = special.betaincinv(failures + 1, self.units - failures, self.confidence)
        return self.units, float(self.scale * (-np.log1p(-failed)) ** (1 / self.shape))

    def row(self, failures: int, ratio: float) -> list[float]:
        units, time = self.plan(failures)
        return [failures, units, time, units * time, 1 - float(self.passing(failures, units, time, ratio))]


def run_demonstration(project: Project, study: DemonstrationStudy, context: RunContext) -> Result:
    scope = project.scope()
    plans, allowed = _Plans(study, scope), round(scope(study.failures))
    ratio, accepted = scope(study.design_ratio), scope(study.producer_risk)
    with np.errstate(all="ignore"):
        _, units, time, total, risk = plans.row(allowed, ratio)
        if not math.isfinite(total):
            raise MeantimeError(f"Study {quoted(study.name)}: no test of a possible size shows this target")
        most = (
            _MOST_FAILURES if plans.is_replaced or plans.time else min(round(plans.units) - 1, _MOST_FAILURES)
        )
        fair = least_whole(lambda failures: plans.row(failures, ratio)[-1] <= accepted, 0, most)
        listed = sorted({*range(min(most, 10) + 1), allowed, *([round(fair)] if fair < math.inf else [])})
        rows: list[list[Cell]] = [list(plans.row(each, ratio)) for each in listed]
        ratios = np.geomspace(0.3, max(10, 2 * ratio), 121)
        passing = plans.passing(allowed, units, time, ratios)
    warnings = []
    if risk > accepted:
        way_out = f"Allow {fair:g} failures, in a longer test" if fair < math.inf else "Test more units"
        warnings.append(f"A good product fails this test {100 * risk:.3g} % of the time. {way_out}.")
    columns = ["Failures allowed", "Units", "Time for each (h)", "Time in all (h)", "Producer's risk"]
    return Result(
        method="Poisson test plan" if plans.is_replaced else "binomial test plan for a Weibull life",
        measures={
            "test_time": Measure(value=time, unit="h", label="Time for each unit", headline=True),
            "units": Measure(value=units, label="Units", headline=True),
            "total_time": Measure(value=total, unit="h", label="Time in all"),
            "consumer_risk": Measure(
                value=float(plans.passing(allowed, units, time)), label="Chance of passing at the target"
            ),
            "producer_risk": Measure(value=risk, label="Chance of failing a good product", headline=True),
            "failures_for_both_risks": Measure(value=fair, label="Failures to allow, to keep both risks"),
        },
        curves={"passing": Curve(label="This plan", plot=_PASSING, x=ratios, y=passing)},
        tables={"plans": Table(label="Plans of the same confidence", columns=columns, rows=rows)},
        warnings=warnings,
    )
