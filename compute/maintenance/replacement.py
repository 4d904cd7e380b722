"""Age and block replacement of one component (Barlow and Hunter)."""

import math
from dataclasses import dataclass

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.exact.quadrature import integrate
from meantime.compute.laws.functions import corners, tails
from meantime.compute.maintenance.failures import cumulative_hazard, renewals
from meantime.compute.maintenance.figures import SEARCHED, left_out, level, marker, within
from meantime.compute.maintenance.intervals import best_age, trial_ages
from meantime.compute.results.result import Curve, Measure, Plot, Proposal, Result
from meantime.models.components import Component
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.distribution import Distribution
from meantime.models.maintenance.replacement import ReplacementStudy
from meantime.models.operations.resources import Maintenance
from meantime.models.project import Project

_COST = Plot(title="Cost by interval", x_label="Replacement interval (h)", y_label="Cost an hour")
_METHODS = {
    "age": "age replacement, by quadrature",
    "block": "block replacement, by the renewal equation",
    "minimal-repair": "periodic replacement with minimal repair",
}
_SEARCHED_LIVES = {"age": 100, "block": 4, "minimal-repair": 10_000}
_MOST_BLOCK_LIVES = 100
_LEAST_SAVING = 1e-7
_DECADES = 4.0 ** np.arange(-8, 12)
_TASK = "Replacement"


@dataclass(frozen=True)
class _Policy:
    kind: str
    law: Distribution
    preventive_cost: float
    failure_cost: float

    def rates(self, interval: float, fineness: int = 1) -> tuple[float, float]:
        """Planned replacements and failures, an hour."""
        law = self.law
        if self.kind == "age":
            ended, surviving = tails(law, np.array(interval))
            marks = np.r_[corners(law), law.mean + law.deviation * np.arange(-8, 9, 2), law.mean * _DECADES]
            edges = np.unique(np.clip(np.r_[0, marks, interval], 0, interval))
            length = integrate(lambda ages: tails(law, ages)[1], edges, 1e-9 / fineness**4)[0][0]
            return float(surviving / length), float(ended / length)
        if self.kind == "block":
            steps = int(np.clip(20 * interval / min(law.mean, law.deviation or law.mean), 200, 2000))
            return 1 / interval, renewals(law, interval, fineness * steps) / interval
        return 1 / interval, float(cumulative_hazard(law, interval)) / interval

    def cost_rate(self, interval: float, fineness: int = 1) -> float:
        planned, failures = self.rates(interval, fineness)
        return self.preventive_cost * planned + self.failure_cost * failures


def run_replacement(project: Project, study: ReplacementStudy, context: RunContext) -> Result:
    scope, life = project.scope(), study.law_in(project)
    assert life is not None
    law = life.resolve(scope)
    policy = _Policy(study.policy, law, scope(study.preventive_cost), scope(study.failure_cost))
    ages = trial_ages(law, _SEARCHED_LIVES[study.policy] * law.mean)
    costs = np.empty_like(ages)
    for index, age in enumerate(ages.tolist()):
        context.raise_if_cancelled()
        context.report(index / len(ages), "Costing intervals")
        costs[index] = policy.cost_rate(age)
    result = Result(method=_METHODS[study.policy])
    on_failure = policy.failure_cost / law.mean
    if study.interval is not None:
        interval = scope(study.interval)
        _require_computable(study, policy, interval)
    else:
        interval = best_age(policy.cost_rate, ages, costs)
        is_renewed = study.policy != "minimal-repair"
        if (
            interval < math.inf
            and is_renewed
            and policy.cost_rate(interval, 4) > on_failure * (1 - _LEAST_SAVING)
        ):
            interval = math.inf
    if interval == math.inf:
        _add_no_replacement(result, policy, ages[-1])
    else:
        _add_figures(result, policy, interval, SEARCHED if study.interval is None else "as given")
    cost = result.measures["cost_rate"].value
    if (
        study.policy == "minimal-repair"
        and study.interval is None
        and costs[-1] < cost * (1 - 1e-3)
        and interval < math.inf
    ):
        result.warnings.append(
            "This law's failure rate falls again at great ages, where never replacing would cost less. "
            "The interval is the best of those before then."
        )
    _add_curves(result, policy, ages, costs, interval)
    if study.component is not None:
        component = project.component(study.component)
        result.warnings.extend(left_out([component], study.policy == "minimal-repair"))
        if interval < math.inf and study.policy != "minimal-repair":
            result.proposals.append(_proposal(component, policy, interval))
    return result


def _require_computable(study: ReplacementStudy, policy: _Policy, interval: float) -> None:
    where = f"Study {quoted(study.name)}, Replace every"
    if policy.kind == "block" and interval > _MOST_BLOCK_LIVES * policy.law.mean:
        raise MeantimeError(f"{where}: must be at most {_MOST_BLOCK_LIVES} mean lives")
    if not math.isfinite(policy.cost_rate(interval)):
        raise MeantimeError(f"{where}: no unit reaches this age, so minimal repairs would never end")


def _add_figures(result: Result, policy: _Policy, interval: float, remark: str) -> None:
    rates = np.array(policy.rates(interval, 4))
    errors = np.abs(rates - policy.rates(interval)) + 1e-9 * rates
    prices = np.array([policy.preventive_cost, policy.failure_cost])
    cost, error = prices @ rates, prices @ errors
    measures = result.measures
    measures["interval"] = Measure(
        value=interval, label="Replace every", unit="h", headline=True, remark=remark
    )
    measures["cost_rate"] = within(cost, error, "Cost an hour", "/h", True)
    measures["planned_rate"] = within(rates[0], errors[0], "Planned replacements", "/h")
    measures["failure_rate"] = within(rates[1], errors[1], "Failures", "/h")
    if policy.kind != "minimal-repair":
        _add_saving(result, policy, cost, error)


def _add_saving(result: Result, policy: _Policy, cost: float, error: float) -> None:
    on_failure = policy.failure_cost / policy.law.mean
    saving, reach = 100 * (1 - cost / on_failure), 100 * error / on_failure
    result.measures["saving"] = Measure(
        value=saving, low=saving - reach, high=saving + reach, label="Saving", unit="%", headline=True
    )
    result.measures["run_to_failure_cost_rate"] = Measure(
        value=on_failure, label="Cost an hour, if run to failure", unit="/h", headline=True
    )


def _add_no_replacement(result: Result, policy: _Policy, oldest: float) -> None:
    is_mended = policy.kind == "minimal-repair"
    failures = policy.rates(oldest)[1] if is_mended else 1 / policy.law.mean
    remark = f"the mean up to an age of {time_text(oldest)}" if is_mended else ""
    cost = policy.failure_cost * failures if is_mended else policy.failure_cost / policy.law.mean
    result.measures.update(
        interval=Measure(value=math.inf, label="Replace every", unit="h", headline=True, remark="never"),
        cost_rate=Measure(value=cost, label="Cost an hour", unit="/h", headline=True, remark=remark),
        planned_rate=Measure(value=0, label="Planned replacements", unit="/h"),
        failure_rate=Measure(value=failures, label="Failures", unit="/h", remark=remark),
    )
    if not is_mended:
        _add_saving(result, policy, cost, 0)
    if policy.failure_cost <= policy.preventive_cost and not is_mended:
        cause = "a failure costs no more than a planned replacement"
    else:
        cause = "the failure rate does not rise enough with age, for these costs"
    result.warnings.append(f"Replacing before a failure never pays: {cause}.")


def _add_curves(
    result: Result, policy: _Policy, ages: np.ndarray, costs: np.ndarray, interval: float
) -> None:
    cost, on_failure = result.measures["cost_rate"].value, policy.failure_cost / policy.law.mean
    reach = 2.5 * max(policy.law.mean, interval if interval < math.inf else 0)
    is_shown = (ages <= reach) & (costs <= max(2 * max(cost, on_failure), 1.5 * costs[ages <= reach].min()))
    result.curves["cost_rate"] = Curve(label="Replaced", plot=_COST, x=ages[is_shown], y=costs[is_shown])
    if policy.kind != "minimal-repair":
        result.curves["run_to_failure"] = level("Run to failure", _COST, (0, reach), on_failure)
    if interval < math.inf:
        result.curves["chosen"] = marker("This interval", _COST, interval, cost)


def _proposal(component: Component, policy: _Policy, interval: float) -> Proposal:
    """Changes the task that an earlier proposal made, and keeps its length."""
    name = unused_name(_TASK, {mode.name for mode in component.failure_modes})
    task = next((each for each in component.maintenance if each.name == name), None)
    rounded = float(f"{interval * (1 - 1e-5):.6g}")  # downwards, for a life that ends at a fixed time
    task = (task or Maintenance(name=name, cost=policy.preventive_cost)).changed(
        due="by-age" if policy.kind == "age" else "by-calendar", interval=rounded
    )
    return Proposal(
        label=f"Replace {quoted(component.name)} every {time_text(interval)}",
        changes=[(("components", component.name, "maintenance", name), task.model_dump(mode="json"))],
    )
