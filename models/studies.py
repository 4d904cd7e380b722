"""What all studies declare. Each kind has one function in `meantime.compute` that runs it."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from meantime.models.declarations import Name, Named, Problem, Quantity, Text, declare, notes, quantity
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.fault_trees.tree import FaultTree
from meantime.models.hybrid.system import HybridSystem
from meantime.models.operations.dependence import refusal_of_operations

if TYPE_CHECKING:
    from meantime.models.project import Project

Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]
SampleCount = Annotated[int, Field(ge=2, le=10**15, strict=True)]
CurvePoints = Annotated[int, Field(ge=2, le=10_001, strict=True)]

# The kinds of model that have a Boolean structure.
STRUCTURE_KINDS: tuple[str, ...] = ("block-diagram", "fault-tree", "network")


class Topic(StrEnum):
    """The questions by which menus group the kinds of study."""

    PERFORMANCE = "How reliable is it?"
    CHANGE = "What should I change?"
    MAINTENANCE = "When should I maintain it?"
    RECORDS = "What do my records say?"
    SPECIAL = "Lines, links, fleets and structures"


class Study(Named):
    question: ClassVar[str]  # what it answers, for menus
    topic: ClassVar[Topic] = Topic.PERFORMANCE
    engine: ClassVar[str]  # "module:function" in `meantime.compute`, loaded only when it is needed
    varies_parameters: ClassVar[bool] = (
        False  # so it resolves linked parameters itself, at each set of values
    )

    kind: str
    notes: Text = notes()

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        """The fields of a new one, given the model and the study in view; None if it does not fit them.

        A value that is a `DataTable` is added to the project, and the field names it.
        """
        return {}

    def engine_in(self, project: "Project") -> str:
        return self.engine

    def model_in(self, project: "Project") -> str | None:
        """The model that it is about, if any."""
        return None


class ModelStudy(Study):
    model_kinds: ClassVar[tuple[str, ...]]
    takes_operations: ClassVar[bool] = False  # crews, standby, maintenance and the like
    needs_observers: ClassVar[bool] = True  # of a hybrid system
    hybrid_engine: ClassVar[str] = ""  # where hybrid systems have another

    model: Name = declare(..., "Model", "What is studied.", refers_to="models")

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        return {"model": model} if model and project.model(model).kind in cls.model_kinds else None

    def engine_in(self, project: "Project") -> str:
        return (project.model(self.model).kind == "hybrid" and self.hybrid_engine) or self.engine

    def model_in(self, project: "Project") -> str | None:
        return self.model

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        model = project.model(self.model)
        if model.kind not in self.model_kinds:
            message = f"this kind of study does not apply to {model.title.lower()} {quoted(model.name)}"
            yield Problem(("model",), message)
        elif not self.takes_operations and (refusal := refusal_of_operations(project, self.model)):
            yield Problem(("model",), refusal)
        elif self.needs_observers and isinstance(model, HybridSystem) and not model.measures_something:
            yield Problem(
                ("model",), f"nothing is measured: add an observer or a top event to {quoted(model.name)}"
            )


class StructureStudy(ModelStudy):
    """A study that can be of a fault tree, and so of any of its gates."""

    model_kinds = STRUCTURE_KINDS
    gate: Name | None = declare(None, "Gate", "The event to study.", node_of="model", empty="The top gate")

    def idle_fields(self, project: "Project") -> set[str]:
        is_tree = isinstance(project.named("models").get(self.model), FaultTree)
        return set() if is_tree or self.gate is not None else {"gate"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if isinstance(model := project.model(self.model), FaultTree):
            if self.gate not in model.gate_ids():
                yield Problem(("gate",), model.missing_gate(self.gate))
        elif self.gate is not None:
            yield Problem(("gate",), "only a fault tree has gates")


class Sampled(Study):
    """A study that draws random samples."""

    samples: SampleCount = declare(10_000, "Samples", "How many to draw at most.")
    seed: Seed = declare(1, "Seed", "The same seed gives the same digits, on any number of threads.")
    precision: Quantity | None = quantity(
        None,
        "Target precision",
        'Stop early once the 95 % interval of the loss is within this share of it, such as "2 %".',
        above=0,
        at_most=1,
        empty="None",
    )


class SamplingStudy(Sampled, ModelStudy):
    """A study that draws random samples of a model."""
