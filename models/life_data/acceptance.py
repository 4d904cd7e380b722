"""Planning a demonstration test, and deciding on a lot after one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from meantime.models.declarations import Problem, Quantity, declare, duration, quantity, rate
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import Study, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project


def _acceleration() -> Any:
    return quantity(1.0, "Acceleration", "The hours in use that one hour on test stands for.", above=0)


def _share(default: float, label: str, help: str) -> Any:
    return quantity(default, label, help, at_least=1e-9, at_most=1 - 1e-12)


class DemonstrationStudy(Study):
    title = "Demonstration test"
    question = "How long must I test, and how many units, to show a target?"
    topic = Topic.RECORDS
    engine = "life_data.demonstration:run_demonstration"
    kind: Literal["demonstration"] = "demonstration"
    target: Literal["mean-life", "reliability"] = declare(
        "mean-life",
        "To show",
        "A mean life at a constant rate, with failed units replaced; or a reliability.",
    )
    mean_life: Quantity = duration(10_000.0, "Mean life", "The least that is acceptable.", above=0)
    reliability: Quantity = _share(0.9, "Reliability", "The least that is acceptable.")
    age: Quantity = duration(1000.0, "At age", "In use.", above=0)
    shape: Quantity = quantity(1.0, "Weibull shape", "Assumed.", at_least=0.1, at_most=100)
    confidence: Quantity = _share(
        0.9, "Confidence", "One less the chance of passing a product at the target."
    )
    failures: Quantity = quantity(
        0.0, "Failures allowed", "With more, the test is failed.", at_least=0, at_most=1e6, whole=True
    )
    units: Quantity = quantity(10.0, "Units", "On test.", at_least=1, at_most=1e9, whole=True)
    test_time: Quantity | None = duration(
        None, "Time for each", "Give it to learn the number of units instead.", above=0, empty="To be found"
    )
    acceleration: Quantity = _acceleration()
    design_ratio: Quantity = quantity(
        3.0, "A good product lasts", "This many times as long as the target.", at_least=1.01
    )
    producer_risk: Quantity = _share(0.1, "Producer's risk", "The accepted chance of failing a good product.")

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"reliability", "age", "shape"} if self.target == "mean-life" else {"mean_life"}
        return idle if self.test_time is None else idle | {"units"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        is_short = self.test_time is None and scope(self.units) <= scope(self.failures)
        if self.target == "reliability" and is_short:
            yield Problem(("units",), "must be more than the failures allowed")


class AcceptanceStudy(Study):
    title = "Lot acceptance"
    question = "After this test, does it cost less to accept the lot or to reject it?"
    topic = Topic.RECORDS
    engine = "life_data.acceptance:run_acceptance"
    kind: Literal["acceptance"] = "acceptance"
    limit: Quantity = rate("0.001/yr", "Rate limit", "The greatest acceptable failure rate in use.", above=0)
    test_time: Quantity = duration(2e7, "Time on test", "Of all units together.", above=0)
    failures: Quantity = quantity(1.0, "Failures", "Seen in the test.", at_least=0, at_most=1e9, whole=True)
    acceleration: Quantity = _acceleration()
    prior_failures: Quantity = quantity(
        1.0, "Prior: shape", "Of a gamma law of the rate in use. 1, with a rate of 0, is flat.", above=0
    )
    prior_time: Quantity = duration(
        0.0, "Prior: rate", "The time in use that the prior is worth.", at_least=0
    )
    period: Quantity = duration("1 yr", "Rates are per", "For the cost of excess, and the results.", above=0)
    rejection_cost: Quantity = quantity(1000.0, "Cost of rejecting", "Of scrapping the lot.", above=0)
    excess_cost: Quantity = quantity(
        2e9,
        "Cost of excess",
        "Accepting costs maker and buyer this, times the square of the rate's excess over the limit.",
        above=0,
    )
