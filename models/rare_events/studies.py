"""The probability that a Boolean structure is down, where that may be too costly to get exactly."""

from typing import TYPE_CHECKING, Literal

from meantime.models.declarations import Quantity, declare, duration, quantity
from meantime.models.exact.studies import DecisionDiagramStudy
from meantime.models.studies import SampleCount, SamplingStudy

if TYPE_CHECKING:
    from meantime.models.project import Project


class RareEventStudy(SamplingStudy, DecisionDiagramStudy):
    title = "Rare-event sampling"
    question = "How likely is it down, if it is too large to be exact?"
    engine = "rare_events.study:run_rare_event"
    kind: Literal["rare-event"] = "rare-event"
    samples: SampleCount = declare(
        1_000_000, "Samples", "How many to draw at most, besides those for tuning."
    )
    method: Literal["automatic", "crude", "importance-sampling", "permutation"] = declare(
        "automatic", "Method", "Automatic is exact where that is quick, and otherwise importance sampling."
    )
    horizon: Quantity = duration("1 yr", "Mission time", "When components with laws are looked at.", above=0)
    sampling_probability: Quantity | None = quantity(
        None,
        "Sample with",
        "One failure probability to sample all components with, in place of tuned ones.",
        above=0,
        at_most=0.9,
        empty="Tuned probabilities",
    )

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"automatic": set(), "importance-sampling": {"memory_limit"}}.get(
            self.method, {"memory_limit", "sampling_probability"}
        )
        return super().idle_fields(project) | idle
