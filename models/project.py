"""The project, and the kinds of model and study that it can hold."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, get_args

from pydantic import Field, PrivateAttr, model_validator

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.components import Component
from meantime.models.declarations import Data, Text, declare, notes, require_unique
from meantime.models.diagrams.diagram import Model
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.parameters import Parameter
from meantime.models.places import replaced
from meantime.models.plants.plant import Plant
from meantime.models.simulation.studies import LongRunStudy, MissionStudy
from meantime.models.studies import Study

AnyModel = BlockDiagram | Plant
AnyStudy = MissionStudy | LongRunStudy

MODEL_KINDS: tuple[type[Model], ...] = get_args(AnyModel)
STUDY_KINDS: tuple[type[Study], ...] = get_args(AnyStudy)
COLLECTIONS = ("parameters", "components", "models", "studies")


def studies_for(model: Model) -> list[type[Study]]:
    return [kind for kind in STUDY_KINDS if model.kind in kind.model_kinds]


class Project(Data):
    title = "Project"
    name: Text = declare("", "Title", "A line that says what the project is about.", cosmetic=True)
    notes: Text = notes()
    parameters: tuple[Parameter, ...] = declare((), "Parameters", hidden=True)
    components: tuple[Component, ...] = declare((), "Components", hidden=True)
    models: tuple[Annotated[AnyModel, Field(discriminator="kind")], ...] = declare((), "Models", hidden=True)
    studies: tuple[Annotated[AnyStudy, Field(discriminator="kind")], ...] = declare(
        (), "Studies", hidden=True
    )

    _by_name: dict[str, dict[str, Any]] = PrivateAttr()

    @model_validator(mode="after")
    def _index_by_name(self) -> Self:
        for collection in COLLECTIONS:
            require_unique(getattr(self, collection), collection)
        self._by_name = {each: {item.name: item for item in getattr(self, each)} for each in COLLECTIONS}
        return self

    def named(self, collection: str) -> Mapping[str, Any]:
        return self._by_name[collection]

    def _item(self, collection: str, what: str, name: str) -> Any:
        items = self.named(collection)
        if name not in items:
            others = f"the project has {listed(list(items), 12)}" if items else "the project has none"
            raise MeantimeError(f"There is no {what} {quoted(name)}; {others}")
        return items[name]

    def component(self, name: str) -> Component:
        return self._item("components", "component", name)

    def model(self, name: str) -> Model:
        return self._item("models", "model", name)

    def study(self, name: str | None = None) -> Study:
        """The study of that name, or the first."""
        if name is None and not self.studies:
            raise MeantimeError("The project has no study to run")
        return self.studies[0] if name is None else self._item("studies", "study", name)

    def scope(self) -> Scope:
        return Scope({parameter.name: parameter.value for parameter in self.parameters})

    def with_parameters(self, values: Mapping[str, float | str]) -> Self:
        for name in values:
            self._item("parameters", "parameter", name)
        return replaced(self, {("parameters", name, "value"): value for name, value in values.items()})
