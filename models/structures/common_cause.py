"""Groups of like components that one cause can fail together. The formulas are those of NUREG/CR-5485."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from meantime.models.components import Component
from meantime.models.declarations import Named, Problem, Quantity, Text, declare, notes, probability
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.kinds import Exponential, Never, Probability, Weibull

if TYPE_CHECKING:
    from meantime.models.project import Project

# Every subset of the members is an event of its own.
MAX_MEMBERS = 12


class CommonCauseGroup(Named):
    title = "Common-cause group"
    model: Literal["beta-factor", "multiple-greek-letter", "alpha-factor"] = declare(
        "beta-factor", "Model", "Components join the group through their own field, Common cause."
    )
    factors: tuple[Quantity, ...] = probability(
        (0.1,),
        "Factors",
        "Separated by semicolons. Beta factor: β. Multiple Greek letter: β; γ; δ…, one fewer than members. "
        "Alpha factor (non-staggered testing): α1; α2…, one for each member.",
    )
    splits: Literal["rate", "probability"] = declare(
        "rate",
        "Splits the",
        "The members' failure rate, as in IEC 61508, or their probability of being down, as in Open-PSA.",
    )
    notes: Text = notes()

    def members(self, project: "Project") -> list[Component]:
        return project.members("groups", self.name)

    def shares(self, size: int, scope: Scope) -> dict[int, float]:
        """By k: the share of a member's failures that take it and k − 1 particular others."""
        factors = [scope(each) for each in self.factors]
        if self.model == "beta-factor":
            return {1: 1 - factors[0], size: factors[0]}
        if self.model == "alpha-factor":
            total = sum(k * alpha for k, alpha in enumerate(factors, 1))
            together = [k * alpha / total for k, alpha in enumerate(factors, 1)]
        else:
            together = [math.prod(factors[:k]) * (1 - [*factors, 0.0][k]) for k in range(size)]
        return {k: share / math.comb(size - 1, k - 1) for k, share in enumerate(together, 1)}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        members = self.members(project)
        size = len(members)
        if size < 2:
            yield Problem((), f"needs two or more members but has {size}; set Common cause on components")
            return
        wanted = {"beta-factor": 1, "multiple-greek-letter": size - 1, "alpha-factor": size}[self.model]
        if self.model != "beta-factor" and size > MAX_MEMBERS:
            yield Problem(("model",), f"takes at most {MAX_MEMBERS} members, not {size}; use the beta factor")
        elif len(self.factors) != wanted:
            yield Problem(("factors",), f"{size} members need {wanted} factor(s), not {len(self.factors)}")
        elif self.model == "alpha-factor" and abs((total := sum(map(scope, self.factors))) - 1) > 1e-3:
            yield Problem(("factors",), f"alpha factors should sum to 1, not {total:g}", is_error=total == 0)
        first = members[0]
        for other in members[1:]:
            if (
                other.model_copy(update={"name": first.name, "notes": first.notes, "duty": first.duty})
                != first
            ):
                yield Problem(
                    (), f"members must be alike, but {quoted(other.name)} differs from {quoted(first.name)}"
                )
                return
        if self.splits == "rate" and not isinstance(
            first.life, Exponential | Weibull | Probability | Never | None
        ):
            yield Problem(("splits",), "only the rate of an exponential or Weibull life can be split")
