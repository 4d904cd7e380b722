"""The inspection study: finds what the policy leaves open, then costs it."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.maintenance.figures import SEARCHED, marker, within
from meantime.compute.maintenance.wear.policy import CYCLE, Policy, Unit
from meantime.compute.maintenance.wear.process import mean_life
from meantime.compute.maintenance.wear.quadrature import mean_cycle
from meantime.compute.maintenance.wear.search import SHORTEST_INTERVAL, Given, Scan, refine, scan
from meantime.compute.maintenance.wear.simulation import CHUNK, Totals, simulator
from meantime.compute.results.result import Curve, Measure, Plot, Result
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate, proportion_band, ratio_estimate
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.maintenance.wear import InspectionStudy
from meantime.models.project import Project

_MOST_SIMULATED_INSPECTIONS = 10_000  # in a mean life
_LONGEST_INTERVAL = 1e4  # in mean lives
_PROGRESS = Plot(title="Search", x_label="Policies tried", y_label="Cost an hour", panel="optimisation")
_BY_INTERVAL = Plot(title="Cost by interval", x_label="Inspection interval (h)", y_label="Cost an hour")
_BY_THRESHOLD = Plot(title="Cost by threshold", x_label="Threshold of wear", y_label="Cost an hour")
_WAIT = Plot(title="When to replace", x_label="Wear found", y_label="Wait before replacing (h)")
# The label, the unit and the power of time, in the order of `CYCLE`.
_FIGURES = (
    ("Inspections in a cycle", "", 0),
    ("Share of replacements after a failure", "", 0),
    ("Time failed in a cycle", "h", 1),
    ("Time between replacements", "h", 1),
    ("Cost an hour", "/h", -1),
)


def run_inspection(project: Project, study: InspectionStudy, context: RunContext) -> Result:
    return _Inspection(study, project.scope(), context).run()


class _Inspection:
    """Turns the user's units into those of `process`, and back."""

    def __init__(self, study: InspectionStudy, scope: Scope, context: RunContext) -> None:
        self.study, self.scope, self.context = study, scope, context
        self.alpha, self.beta = scope(study.alpha), scope(study.beta)
        inspection, preventive, corrective = map(
            scope, (study.inspection_cost, study.preventive_cost, study.corrective_cost)
        )
        self.unit = Unit(
            self.beta * scope(study.limit),
            inspection,
            preventive,
            corrective,
            scope(study.downtime_cost) / self.alpha,
        )
        self.given = Given(
            None if study.interval is None else self.alpha * scope(study.interval),
            None if study.threshold is None else self.beta * scope(study.threshold),
            None if study.margin is None else self.alpha * scope(study.margin),
        )
        if study.policy == "threshold":
            self.given = self.given._replace(margin=math.inf)
        self.costs_so_far: list[float] = []

    def run(self) -> Result:
        unit, given = self.unit, self.given
        if given.interval and not SHORTEST_INTERVAL <= given.interval / unit.life <= _LONGEST_INTERVAL:
            raise self._refusal(f"from {SHORTEST_INTERVAL:g} to {_LONGEST_INTERVAL:,.0f} mean lives")
        if None not in given:
            return self._costed(Policy(*np.array(given).tolist()), self.context)
        rough = scan(unit, given, self.context)
        policy = refine(unit, given, rough, self.context, self._tell)
        is_cancelled = self.context.is_cancelled
        if not is_cancelled and given.interval is None and self.costs_so_far[-1] >= self._cost_of_neglect:
            return self._never_inspected()
        result = self._costed(policy, self.context)
        result.curves.update(self._search_curves(rough, policy, result.measures["cost_rate"].value))
        if is_cancelled:
            result.warnings.insert(0, "Cancelled: this is the best policy so far.")
        else:
            result.warnings.extend(self._advice(policy))
        return result

    def _refusal(self, allowed: str) -> MeantimeError:
        return MeantimeError(
            f"Study {quoted(self.study.name)}, Inspect every: the interval must be {allowed}; "
            f"the mean life is {self.unit.life / self.alpha:.4g} h"
        )

    @property
    def _cost_of_neglect(self) -> float:
        """What ever longer intervals tend to."""
        return self.unit.downtime_cost * self.alpha

    def _tell(self, done: float, least: float) -> None:
        self.costs_so_far.append(least * self.alpha)
        self.context.report(
            (1 + done) / 2,
            f"Least cost so far {least * self.alpha:.5g} an hour",
            lambda: Result(method="search", curves={"progress": self._progress()}),
        )

    def _progress(self) -> Curve:
        tried = np.arange(len(self.costs_so_far)) + 1
        return Curve(
            label="Best so far", plot=_PROGRESS, x=tried, y=np.array(self.costs_so_far), style="steps"
        )

    def _never_inspected(self) -> Result:
        cost = Measure(value=self._cost_of_neglect, label="Cost an hour", unit="/h", headline=True)
        interval = Measure(value=math.inf, label="Inspect every", unit="h", headline=True)
        warning = (
            "No policy pays: inspecting and replacing cost more than leaving the unit failed for good, "
            "whose cost is given. Check the cost while failed."
        )
        measures = {"cost_rate": cost, "interval": interval}
        return Result(method="search by quadrature", measures=measures, warnings=[warning])

    def _advice(self, policy: Policy) -> list[str]:
        advice = []
        if self.given.interval is None and policy.interval < 100 * SHORTEST_INTERVAL * self.unit.life:
            advice.append("The best interval is close to zero: in effect, the wear is watched all the time.")
        if self.given.threshold is None and policy.threshold > (1 - 1e-4) * self.unit.limit:
            advice.append("Replacing before a failure does not pay: the best threshold is the limit itself.")
        if self.given.threshold is None and policy.threshold < 1e-4 * self.unit.limit:
            advice.append("The best threshold is close to zero: a second inspection seldom pays.")
        return advice

    def _costed(self, policy: Policy, context: RunContext) -> Result:
        if self.study.method == "simulation" and not context.is_cancelled:
            return self._simulated(policy)
        figures, errors = mean_cycle(self.unit, policy, context)
        measures = [within(value, error, "") for value, error in zip(figures, errors, strict=True)]
        estimates = [Estimate(each.value, each.low or 0.0, each.high or 0.0) for each in measures]
        return self._result("renewal cycle, by quadrature", policy, estimates)

    def _simulated(self, policy: Policy) -> Result:
        if policy.threshold > _MOST_SIMULATED_INSPECTIONS * policy.interval:
            raise self._refusal(f"over 1/{_MOST_SIMULATED_INSPECTIONS:,} of a life, or else use quadrature")
        seed, columns = self.context.seed_or(self.study.seed), np.eye(6)

        def ratio(totals: Totals, top: int, bottom: int) -> Estimate:
            sums = totals.samples, totals.sums, totals.products
            return ratio_estimate(*sums, columns[top], columns[bottom]).clipped()

        def summarise(totals: Totals) -> Result:
            estimates = [*(ratio(totals, top, 5) for top in range(4)), ratio(totals, 4, 3)]
            estimates[1] = Estimate(*map(float, proportion_band(totals.sums[1], totals.samples)))
            result = self._result("renewal cycles, by Monte Carlo", policy, estimates)
            if totals.sums[1] < 10:
                result.warnings.append(
                    "Fewer than 10 cycles ended in a failure, so the intervals may be too narrow."
                )
            return result.model_copy(update={"seed": seed, "samples": totals.samples})

        return accumulate(
            self.context,
            goal_of(self.study, self.scope, self.context),
            CHUNK,
            simulator(self.unit, policy, seed, self.context),
            Totals(),
            lambda totals: ratio(totals, 4, 3).relative_half_width,
            summarise,
        )

    def _result(self, method: str, policy: Policy, estimates: list[Estimate]) -> Result:
        figures = {
            name: estimate.scaled(self.alpha**-power).measure(label, unit, name == "cost_rate")
            for name, estimate, (label, unit, power) in zip(
                (*CYCLE, "cost_rate"), estimates, _FIGURES, strict=True
            )
        }
        result = Result(method=method, measures={"cost_rate": figures["cost_rate"]})
        parts = {
            "interval": (policy.interval / self.alpha, "Inspect every", "h"),
            "threshold": (policy.threshold / self.beta, "Threshold of wear", ""),
            "margin": (policy.margin / self.alpha, "Margin", "h"),
        }
        for (name, (value, label, unit)), own in zip(parts.items(), self.given, strict=True):
            if value < math.inf:
                remark = SEARCHED if own is None else "as given"
                result.measures[name] = Measure(
                    value=value, label=label, unit=unit, headline=True, remark=remark
                )
        result.measures.update(figures)
        if policy.margin < math.inf and policy.threshold < self.unit.limit:
            wear = np.linspace(policy.threshold, self.unit.limit, 100, endpoint=False)
            wait = np.maximum(mean_life(self.unit.limit - wear) - policy.margin, 0)
            result.curves["wait"] = Curve(label="Wait", plot=_WAIT, x=wear / self.beta, y=wait / self.alpha)
        return result

    def _search_curves(self, rough: Scan, policy: Policy, cost: float) -> dict[str, Curve]:
        curves = {"progress": self._progress()} if self.costs_so_far else {}
        costs = rough.costs * self.alpha
        sections = {
            "interval": (_BY_INTERVAL, rough.intervals, costs.min(1), policy.interval, self.alpha),
            "threshold": (_BY_THRESHOLD, rough.thresholds, costs.min(0), policy.threshold, self.beta),
        }
        for name, (plot, x, y, chosen, scale) in sections.items():
            if (is_shown := y <= 2 * cost).sum() > 1:
                label = "With the rest at its best (rough)"
                curves[f"by_{name}"] = Curve(label=label, plot=plot, x=x[is_shown] / scale, y=y[is_shown])
                curves[f"best_{name}"] = marker("Best", plot, chosen / scale, cost)
        return curves
