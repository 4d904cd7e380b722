"""Jobs that circulate between two stations, both of which fail and are repaired."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from pydantic import StrictBool

from meantime.models.declarations import Problem, Quantity, declare, duration, quantity
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.distribution import NEVER, Distribution
from meantime.models.laws.kinds import AnyLaw, Exponential
from meantime.models.studies import SampleCount, Sampled, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project


class Station(NamedTuple):
    service: Distribution
    life: Distribution
    repair: Distribution


def _law(label: str, help: str, mean: float) -> Any:
    return declare(Exponential(mean=mean), label, help, typical=mean)


class LineStudy(Sampled):
    title = "Two-station line"
    question = "What do breakdowns cost a line in throughput and waiting?"
    topic = Topic.SPECIAL
    engine = "lines.exact:run_exact"
    kind: Literal["line"] = "line"
    samples: SampleCount = declare(1_000_000, "Jobs to simulate", "How many station 1 finishes at most.")
    method: Literal["exact", "simulation"] = declare(
        "exact", "Method", "The exact chain needs exponential laws; simulation takes any."
    )
    jobs: Quantity = quantity(
        5.0, "Jobs", "How many circulate: pallets, kanbans or users.", at_least=1, at_most=10_000, whole=True
    )
    service_1: AnyLaw = _law("Station 1 service", "The work on one job.", 1)
    life_1: AnyLaw = _law("Station 1 life", "From a repair to the next breakdown.", 100)
    repair_1: AnyLaw = _law("Station 1 repair", "How long a breakdown lasts.", 10)
    service_2: AnyLaw = _law("Station 2 service", "Station 2 stands for the rest of the system.", 0.5)
    life_2: AnyLaw = _law("Station 2 life", "From a repair to the next breakdown.", 100)
    repair_2: AnyLaw = _law("Station 2 repair", "How long a breakdown lasts.", 10)
    fails_when_idle: StrictBool = declare(
        True, "Idle stations can fail", "Otherwise a station ages only while it works."
    )
    interrupted_work: Literal["resumes", "restarts"] = declare(
        "resumes", "Interrupted work", "Work that restarts takes a newly drawn service time."
    )
    long_wait: Quantity | None = duration(
        None, "A long wait is over", "For the probability of a long wait.", above=0, empty="Not asked"
    )

    def engine_in(self, project: "Project") -> str:
        return self.engine if self.method == "exact" else "lines.simulation:run_simulation"

    def stations(self, scope: Scope) -> list[Station]:
        return [
            Station(*(getattr(self, f"{law}_{number}").resolve(scope) for law in Station._fields))
            for number in (1, 2)
        ]

    def idle_fields(self, project: "Project") -> set[str]:
        return {"samples", "seed", "precision", "interrupted_work"} if self.method == "exact" else set()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        for number, station in enumerate(self.stations(scope), 1):
            for name, law in station._asdict().items():
                place = (f"{name}_{number}",)
                if name != "service" and station.life == NEVER:
                    continue
                if not math.isfinite(law.mean):
                    yield Problem(place, f"a {name} that never ends stops the line for good")
                elif law.mean == 0 and name != "repair":
                    yield Problem(place, "must take some time")
                elif self.method == "exact" and not law.is_memoryless:
                    yield Problem(
                        place, 'the exact chain needs exponential laws; use the method "simulation"'
                    )


AnyLineStudy = LineStudy
