"""Finite volumes, their sensitivities, and their comparison with simulation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from meantime.models.declarations import Name, Problem, Quantity, declare, duration, quantity
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.hybrid.system import HybridSystem, State
from meantime.models.studies import ModelStudy, SampleCount, Seed

if TYPE_CHECKING:
    from meantime.models.project import Project


class MeshStudy(ModelStudy):
    model_kinds = ("plant", "hybrid")

    horizon: Quantity | None = duration(
        None, "Mission time", "Figures run from new to this time.", above=0, empty="The long run"
    )
    tolerance: Quantity = quantity(
        "1 %",
        "Tolerance",
        "The mesh is refined until each error is within this share of its figure, or of the figure's loss.",
        at_least=1e-8,
        at_most=0.5,
    )
    memory_limit: Quantity = quantity(
        2000.0, "Memory limit", "The most that a mesh may take.", unit="MB", at_least=1
    )


class SchemeStudy(MeshStudy):
    scheme: Literal["automatic", "implicit", "characteristics"] = declare(
        "automatic",
        "Scheme",
        "Automatic follows the characteristics where flows are smooth and jumps are few.",
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if self.scheme == "characteristics" and self.horizon is None:
            yield Problem(("scheme",), "the scheme along characteristics needs a mission time")


class FiniteVolumeStudy(SchemeStudy):
    title = "Finite volumes"
    question = "What is its whole distribution, free of sampling noise?"
    engine = "finite_volumes.study:run_finite_volumes"

    kind: Literal["finite-volume"] = "finite-volume"
    points: Annotated[int, Field(ge=11, le=1001, strict=True)] = declare(
        41, "Curve points", "At how many times curves are given. Each takes one step or more."
    )
    state: Name | None = declare(
        None, "Densities in", "The state that the densities are of.", node_of="model", empty="Any state"
    )
    resolution: Annotated[int, Field(ge=8, le=400, strict=True)] = declare(
        60, "Density cells", "The most cells along each axis of a density."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        is_hybrid = isinstance(project.named("models").get(self.model), HybridSystem)
        idle = {"points": self.horizon is None, "state": not (is_hybrid or self.state)}
        return {name for name, is_idle in idle.items() if is_idle}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        nodes = getattr(project.model(self.model), "nodes", ())
        if self.state not in (None, *(node.name for node in nodes if isinstance(node, State))):
            yield Problem(("state",), f"{quoted(self.model)} has no state {quoted(self.state)}")


class SensitivityStudy(MeshStudy):
    title = "Sensitivity"
    question = "Which parameters matter most?"
    engine = "finite_volumes.sensitivity:run_sensitivity"

    kind: Literal["sensitivity"] = "sensitivity"
    measure: Name | None = declare(
        None, "Measure", "The name of an observer or a top event, or a plant's measure.", empty="The first"
    )


class ComparisonStudy(SchemeStudy):
    title = "Compare methods"
    question = "Do simulation and finite volumes agree?"
    engine = "finite_volumes.comparison:run_comparison"

    kind: Literal["comparison"] = "comparison"
    samples: SampleCount = declare(100_000, "Samples", "How many histories or cycles to simulate.")
    seed: Seed = declare(1, "Seed", "The same seed gives the same digits, on any number of threads.")
