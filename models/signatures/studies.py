"""The survival signature, and test data for the types of component."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Unique,
    declare,
    duration,
    probability,
    quantity,
)
from meantime.models.exact.studies import DecisionDiagramStudy
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import CurvePoints

if TYPE_CHECKING:
    from meantime.models.project import Project


class TestedType(Named):
    title = "Tested type"
    name: Name = declare(..., "Type", "As in the components' own field Type.")
    failure_times: tuple[Quantity, ...] = duration(
        (),
        "Failure times",
        "Of units that were tested until they failed, separated by semicolons.",
        at_least=0,
    )
    least_strength: Quantity = quantity(
        1.0, "Prior is worth from", "How many tested units the prior is worth.", above=0
    )
    most_strength: Quantity = quantity(
        2.0, "Prior is worth up to", "How many tested units the prior is worth.", above=0
    )
    prior_times: tuple[Quantity, ...] = duration(
        (), "Prior changes at", "Rising times, separated by semicolons.", above=0
    )
    prior_low: tuple[Quantity, ...] = probability(
        (0.0,), "Prior survival from", "One before each of those times, and one after."
    )
    prior_high: tuple[Quantity, ...] = probability(
        (1.0,), "Prior survival up to", "One before each of those times, and one after."
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if scope(self.least_strength) > scope(self.most_strength):
            yield Problem(("most_strength",), "must not be below the least")
        if any(scope(earlier) >= scope(later) for earlier, later in pairwise(self.prior_times)):
            yield Problem(("prior_times",), "must rise")
        for name in ("prior_low", "prior_high"):
            if len(values := getattr(self, name)) != len(self.prior_times) + 1:
                yield Problem((name,), f"needs {len(self.prior_times) + 1} value(s), not {len(values)}")
            elif any(scope(earlier) < scope(later) for earlier, later in pairwise(values)):
                yield Problem((name,), "survival cannot rise with time")
        if any(scope(low) > scope(high) for low, high in zip(self.prior_low, self.prior_high, strict=False)):
            yield Problem(("prior_high",), "must not be below the lower bounds")


class SignatureStudy(DecisionDiagramStudy):
    title = "Survival signature"
    question = "How long does it survive, by types of component and their test data?"
    engine = "signatures.study:run_signature"
    kind: Literal["signature"] = "signature"
    horizon: Quantity = duration("1 yr", "Mission time", "Curves run from new to this time.", above=0)
    points: CurvePoints = declare(201, "Curve points", "At how many times the survival function is given.")
    tests: Annotated[tuple[TestedType, ...], Unique] = declare(
        (), "Test data", "A type without test data keeps its life law in the bounds."
    )
