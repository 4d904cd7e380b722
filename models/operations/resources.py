"""What components share, and what changes with time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

from pydantic import StrictBool

from meantime.models.declarations import (
    Named,
    Problem,
    Quantity,
    Text,
    declare,
    duration,
    notes,
    probability,
    quantity,
)
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.kinds import AnyLaw

if TYPE_CHECKING:
    from meantime.models.components import Component
    from meantime.models.project import Project


def cost(label: str, help: str, **options: Any) -> Any:
    return quantity(None, label, help, at_least=0, empty="None", **options)


class Crew(Named):
    title = "Crew"

    size: Quantity = quantity(
        1.0, "Jobs at once", "Further jobs wait, by priority and then in turn.", at_least=1, whole=True
    )
    call_out: AnyLaw | None = declare(
        None, "Call-out", "The time to get to each repair.", empty="None", typical=4
    )
    hourly_cost: Quantity | None = cost("Cost an hour", "Of each job, with its call-out.", time_power=-1)
    notes: Text = notes()


class SparePool(Named):
    title = "Spare pool"

    stock: Quantity = quantity(
        1.0, "Stock", "What it holds at first, and is ordered up to.", at_least=0, at_most=1000, whole=True
    )
    reorder_level: Quantity | None = quantity(
        None,
        "Reorder at",
        "An order goes out when the spares in stock and on order, less those awaited, fall to this.",
        at_least=-1,
        whole=True,
        empty="Each use",
    )
    lead_time: AnyLaw | None = declare(
        None, "Lead time", "From an order to its delivery.", empty="Never restocked", typical=720
    )
    unit_cost: Quantity | None = cost("Cost of a spare", "Counted when one is used.")
    notes: Text = notes()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if scope.optional(self.reorder_level, -1) >= scope(self.stock):
            yield Problem(("reorder_level",), "must be below the stock")


class DutyGroup(Named):
    title = "Duty group"

    running: Quantity | None = quantity(
        1.0,
        "Members running",
        "The first that can run do, and the others stand by. Components join through their own field, Duty group.",
        at_least=1,
        whole=True,
        empty="All",
    )
    standby_pace: Quantity = probability(
        0.0, "Ageing on standby", "As a share of that when running: 0 is cold, 1 is hot, and warm is between."
    )
    switch_time: AnyLaw | None = declare(
        None, "Switch time", "Until a standby member runs.", empty="None", typical=0.5
    )
    switch_failure: Quantity = probability(0.0, "Switch fails", "The probability, at each demand.")
    switch_repair: AnyLaw | None = declare(
        None,
        "Switch repair",
        "How much longer the switch takes when it has failed.",
        empty="Until a member is back",
        typical=4,
    )
    hands_back: StrictBool = declare(
        True, "Hands back", "A member that is back takes over from a later one at once."
    )
    load_exponent: Quantity = quantity(
        0.0,
        "Load sharing",
        "With m of k members left, each ages (k / m) to this power times as fast.",
        at_least=0,
        at_most=20,
    )
    notes: Text = notes()

    def members(self, project: "Project") -> list["Component"]:
        return project.members("duties", self.name)

    def idle_fields(self, project: "Project") -> set[str]:
        if self.running is None:
            return {"standby_pace", "switch_time", "switch_failure", "switch_repair", "hands_back"}
        return {"switch_repair"} if self.switch_failure == 0 else set()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        size = len(self.members(project))
        if size < 2:
            yield Problem((), f"needs two or more members but has {size}; set Duty group on components")
        elif scope.optional(self.running, size) > size:
            yield Problem(("running",), f"there are only {size} members")


class Profile(Named):
    title = "Profile"

    times: tuple[Quantity, ...] = duration(
        (0.0,), "From times", 'Rising from 0, separated by semicolons: "0; 5 yr; 10 yr".', at_least=0
    )
    factors: tuple[Quantity, ...] = quantity(
        (1.0,), "Factors", "On a capacity or a demand, one from each time on.", at_least=0
    )
    period: Quantity | None = duration(
        None, "Repeats every", "Such as a year, for seasons.", above=0, empty="Never"
    )
    notes: Text = notes()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        times = [scope(each) for each in self.times]
        if times[:1] != [0] or any(later <= earlier for earlier, later in pairwise(times)):
            yield Problem(("times",), "must rise from 0")
        elif len(self.factors) != len(times):
            yield Problem(("factors",), f"{len(times)} times need as many factors, not {len(self.factors)}")
        elif self.period is not None and scope(self.period) <= times[-1]:
            yield Problem(("period",), "must be longer than the last time")


class Shutdown(Named):
    title = "Shutdown"

    interval: Quantity | None = duration(
        "1 yr", "Every", "From one start to the next.", above=0, empty="Only once"
    )
    first: Quantity | None = duration(
        None, "First at", "When the first one starts.", at_least=0, empty="One interval"
    )
    length: Quantity = duration("1 wk", "Lasts", "Nothing is delivered meanwhile.", above=0)
    cost: Quantity | None = cost("Cost", "Of each.")

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.interval is None and self.first is None:
            yield Problem(("first",), "give a time, or an interval")
        elif self.interval is not None and scope(self.length) >= scope(self.interval):
            yield Problem(("length",), "must be shorter than the interval")


class Maintenance(Named):
    title = "Task"

    due: Literal["by-age", "by-calendar", "at-shutdowns"] = declare(
        "by-age",
        "Due",
        "By age, the interval starts anew after each repair. At shutdowns, it is done in each.",
    )
    interval: Quantity = duration("1 yr", "Every", "Of the component's ageing, or of the calendar.", above=0)
    first: Quantity | None = duration(None, "First at", "To stagger tasks.", at_least=0, empty="One interval")
    length: AnyLaw | None = declare(
        None, "Takes", "The component is out of service meanwhile.", empty="No time", typical=8
    )
    age_kept: Quantity = probability(
        0.0, "Age kept", "The share of its age that it has afterwards: 0 is as good as new."
    )
    uses_spare: StrictBool = declare(False, "Uses a spare", "From the component's pool.")
    cost: Quantity | None = cost("Cost", "Of each, besides crew and spare.")

    def idle_fields(self, project: "Project") -> set[str]:
        return {"by-age": {"first"}, "by-calendar": set(), "at-shutdowns": {"first", "interval"}}[self.due]
