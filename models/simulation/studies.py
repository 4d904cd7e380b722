"""The mission and the long-run study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Unique,
    declare,
    duration,
    quantity,
)
from meantime.models.expressions.evaluation import Scope
from meantime.models.operations.resources import cost
from meantime.models.studies import STRUCTURE_KINDS, CurvePoints, SampleCount, SamplingStudy, StructureStudy

if TYPE_CHECKING:
    from meantime.models.project import Project


EQUIPMENT_KINDS = (*STRUCTURE_KINDS, "plant")


class SimulationStudy(SamplingStudy, StructureStudy):
    model_kinds = (*EQUIPMENT_KINDS, "hybrid")
    takes_operations = True


class Phase(Named):
    title = "Phase"

    length: Quantity = duration("1 mo", "Lasts", "After the last phase, the first starts again.", above=0)
    diagram: Name | None = declare(
        None, "Diagram", "What must work in it.", refers_to="models", empty="The study's"
    )


class MissionStudy(SimulationStudy):
    title = "Mission simulation"
    question = "How does it do from new, over a given time?"
    engine = "simulation.mission:run_mission"
    hybrid_engine = "hybrid.studies:run_mission"
    kind: Literal["mission"] = "mission"
    samples: SampleCount = declare(10_000, "Histories", "How many histories to simulate at most.")
    horizon: Quantity = duration("1 yr", "Mission time", "How long each history lasts.", above=0)
    points: CurvePoints = declare(
        201, "Curve points", "At how many times the curves are recorded. Event times stay exact."
    )
    phases: Annotated[tuple[Phase, ...], Unique] = declare(
        (), "Phases", "Stretches of the mission that follow each other and repeat, each with its own diagram."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        is_hybrid = getattr(project.named("models").get(self.model), "kind", "") == "hybrid"
        return super().idle_fields(project) | ({"phases"} if is_hybrid and not self.phases else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        own, networks = project.model(self.model).kind, set()
        for phase in self.phases:
            model = project.model(phase.diagram or self.model)
            networks |= {model.name} if model.kind == "network" else set()
            place = "phases", phase.name, "diagram"
            if "hybrid" in (own, model.kind):
                yield Problem(place, "a hybrid system has no phases; give it states for them")
            elif (own == "plant") != (model.kind == "plant"):
                yield Problem(place, "either all phases and the study's model are plants, or none is")
            elif len(networks) > 1 and model.kind == "network":
                yield Problem(place, "only one network can be among the phases")


class ProductionStudy(MissionStudy):
    title = "Production assurance"
    question = "What does it deliver and cost each year, and where does the rest go?"
    engine = "operations.production:run_production"
    model_kinds = EQUIPMENT_KINDS

    kind: Literal["production"] = "production"  # type: ignore[assignment]
    samples: SampleCount = declare(1_000, "Histories", "How many histories to simulate at most.")
    horizon: Quantity = duration(
        "10 yr", "Mission time", "How long each history lasts.", above=0, at_most=200 * 8766
    )
    loss_cost: Quantity | None = cost(
        "Cost of loss",
        "For each unit of product that a plant loses, or each hour that another model is down.",
        time_power=None,
    )
    discount_rate: Quantity = quantity(0.0, "Discount rate", 'A year, such as "8 %".', at_least=0, at_most=1)


class Setting(Named):
    title = "Value"

    name: Name = declare(..., "Parameter", "The one that differs in this scenario.", refers_to="parameters")
    value: Quantity = quantity(1.0, "Value", "Parameters in it have their usual values.", time_power=None)


class Scenario(Named):
    title = "Scenario"

    values: Annotated[tuple[Setting, ...], Unique] = declare(
        (), "Values", "The parameters that differ from the project."
    )


class ScenarioStudy(ProductionStudy):
    title = "Scenarios"
    question = "What would other values of the parameters change?"
    engine = "operations.scenarios:run_scenarios"

    kind: Literal["scenarios"] = "scenarios"  # type: ignore[assignment]
    scenarios: Annotated[tuple[Scenario, ...], Unique] = declare(
        (), "Scenarios", "Each is compared with the project as it is."
    )

    def shown_fields(self) -> list[str]:
        return [name for name in super().shown_fields() if name != "points"]

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if not self.scenarios:
            yield Problem(("scenarios",), "there is no scenario")


class WeightedStudy(SimulationStudy):
    title = "Weighted long-run simulation"
    question = "How does it do in the long run, if losses are rare or repairs can be very long?"
    engine = "operations.weighted:run_weighted"
    model_kinds = EQUIPMENT_KINDS

    kind: Literal["long-run-weighted"] = "long-run-weighted"
    samples: SampleCount = declare(
        500_000, "Cycles", "How many regeneration cycles to simulate at most, besides those for tuning."
    )


class LongRunStudy(SimulationStudy):
    title = "Long-run simulation"
    question = "How does it do in the long run?"
    engine = "simulation.long_run:run_long_run"
    hybrid_engine = "hybrid.studies:run_long_run"
    kind: Literal["long-run"] = "long-run"
    samples: SampleCount = declare(1_000_000, "Cycles", "How many regeneration cycles to simulate at most.")
    batches: SampleCount = declare(
        2_000, "Batches", "How many batches to simulate at most, if the model has no regeneration point."
    )
    batch_length: Quantity | None = duration(
        None, "Batch length", "Giving a length forces batch means.", above=0, empty="Automatic"
    )
