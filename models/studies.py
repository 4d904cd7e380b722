"""What all studies declare. Each kind has one function in `meantime.compute` that runs it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from meantime.models.declarations import Name, Named, Problem, Text, declare, notes
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope

if TYPE_CHECKING:
    from meantime.models.project import Project

Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]
SampleCount = Annotated[int, Field(ge=2, le=10**15, strict=True)]


class Study(Named):
    question: ClassVar[str]  # what it answers, for menus
    model_kinds: ClassVar[tuple[str, ...]]

    kind: str
    model: Name = declare(..., "Model", "What is studied.", refers_to="models")
    notes: Text = notes()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        model = project.model(self.model)
        if model.kind not in self.model_kinds:
            message = f"this kind of study does not apply to {model.title.lower()} {quoted(model.name)}"
            yield Problem(("model",), message)


class SamplingStudy(Study):
    """A study that draws random samples."""

    samples: SampleCount = declare(10_000, "Samples", "How many to draw at most.")
    seed: Seed = declare(1, "Seed", "The same seed gives the same digits, on any number of threads.")
