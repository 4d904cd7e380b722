"""The project, and the kinds of model and study that it can hold."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.components import Component
from meantime.models.declarations import Data, Named, Place, Text, declare, notes, require_unique
from meantime.models.diagrams.diagram import Model
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.exact.studies import ExactStudy, HouseMatrixStudy
from meantime.models.expressions.evaluation import Scope
from meantime.models.fault_trees.tree import FaultTree, HouseEvent
from meantime.models.finite_volumes.studies import ComparisonStudy, FiniteVolumeStudy, SensitivityStudy
from meantime.models.fleets.studies import AnyFleetStudy
from meantime.models.hybrid.system import HybridSystem
from meantime.models.life_data.studies import AnyRecordsStudy
from meantime.models.limit_states.studies import AnyLimitStateStudy
from meantime.models.limits import require_within_limit
from meantime.models.lines.studies import AnyLineStudy
from meantime.models.maintenance.studies import AnyMaintenanceStudy
from meantime.models.monitoring.studies import AnyMonitoringStudy
from meantime.models.networks.network import Network
from meantime.models.operations.resources import Crew, DutyGroup, Profile, SparePool
from meantime.models.optimisation.studies import AnyOptimisationStudy
from meantime.models.parameters import Parameter
from meantime.models.places import replaced
from meantime.models.plants.plant import Plant
from meantime.models.rare_events.studies import RareEventStudy
from meantime.models.relays.studies import AnyRelayStudy
from meantime.models.signatures.studies import SignatureStudy
from meantime.models.simulation.studies import (
    LongRunStudy,
    MissionStudy,
    ProductionStudy,
    ScenarioStudy,
    WeightedStudy,
)
from meantime.models.structures.common_cause import CommonCauseGroup
from meantime.models.studies import Study
from meantime.models.tables.data_table import DataTable

AnyModel = BlockDiagram | FaultTree | Network | Plant | HybridSystem
AnyStudy = (
    ExactStudy
    | HouseMatrixStudy
    | MissionStudy
    | LongRunStudy
    | WeightedStudy
    | ProductionStudy
    | ScenarioStudy
    | RareEventStudy
    | SignatureStudy
    | FiniteVolumeStudy
    | SensitivityStudy
    | ComparisonStudy
    | AnyOptimisationStudy
    | AnyMaintenanceStudy
    | AnyRecordsStudy
    | AnyMonitoringStudy
    | AnyLineStudy
    | AnyRelayStudy
    | AnyFleetStudy
    | AnyLimitStateStudy
)

MODEL_KINDS: tuple[type[Model], ...] = get_args(AnyModel)
STUDY_KINDS: tuple[type[Study], ...] = get_args(AnyStudy)
ITEM_KINDS: dict[str, type[Named]] = {
    "parameters": Parameter,
    "components": Component,
    "groups": CommonCauseGroup,
    "houses": HouseEvent,
    "crews": Crew,
    "spares": SparePool,
    "duties": DutyGroup,
    "profiles": Profile,
    "tables": DataTable,
}
COLLECTIONS = (*ITEM_KINDS, "models", "studies")


def study_kind(name: str) -> type[Study]:
    return next(kind for kind in STUDY_KINDS if kind.kind_name() == name)


class Project(Data):
    title = "Project"
    name: Text = declare("", "Title", "A line that says what the project is about.", cosmetic=True)
    notes: Text = notes()
    parameters: tuple[Parameter, ...] = declare((), "Parameters", hidden=True)
    components: tuple[Component, ...] = declare((), "Components", hidden=True)
    groups: tuple[CommonCauseGroup, ...] = declare((), "Common-cause groups", hidden=True)
    houses: tuple[HouseEvent, ...] = declare((), "House events", hidden=True)
    crews: tuple[Crew, ...] = declare((), "Crews", hidden=True)
    spares: tuple[SparePool, ...] = declare((), "Spare pools", hidden=True)
    duties: tuple[DutyGroup, ...] = declare((), "Duty groups", hidden=True)
    profiles: tuple[Profile, ...] = declare((), "Profiles", hidden=True)
    tables: tuple[DataTable, ...] = declare((), "Data tables", hidden=True)
    models: tuple[Annotated[AnyModel, Field(discriminator="kind")], ...] = declare((), "Models", hidden=True)
    studies: tuple[Annotated[AnyStudy, Field(discriminator="kind")], ...] = declare(
        (), "Studies", hidden=True
    )

    @field_validator(*COLLECTIONS, mode="before")
    @classmethod
    def _not_too_many(cls, items: object, info: ValidationInfo) -> object:
        require_within_limit(items, "a project", str(info.field_name))
        return items

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for collection in COLLECTIONS:
            require_unique(getattr(self, collection), collection)
        return self

    @cached_property
    def _by_name(self) -> dict[str, dict[str, Any]]:
        return {each: {item.name: item for item in getattr(self, each)} for each in COLLECTIONS}

    def named(self, collection: str) -> Mapping[str, Any]:
        return self._by_name[collection]

    @cached_property
    def _members(self) -> dict[tuple[str, str], list[Component]]:
        found: dict[tuple[str, str], list[Component]] = {}
        for component in self.components:
            for collection, name in (("groups", component.group), ("duties", component.duty)):
                if name is not None:
                    found.setdefault((collection, name), []).append(component)
        return found

    def members(self, collection: str, name: str) -> list[Component]:
        """Of a common-cause group or a duty group."""
        return list(self._members.get((collection, name), ()))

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

    def table(self, name: str) -> DataTable:
        return self._item("tables", "data table", name)

    def study(self, name: str | None = None) -> Study:
        """The study of that name, or the first."""
        if name is None and not self.studies:
            raise MeantimeError("The project has no study to run")
        return self.studies[0] if name is None else self._item("studies", "study", name)

    def mission_time(self, model: str | None = None) -> float | str:
        """That of the first study with one, of the model or of any; otherwise a year."""
        studies = (study for study in self.studies if model in (None, study.model_in(self)))
        return next((time for study in studies if (time := getattr(study, "horizon", None))), "1 yr")

    def scope(self) -> Scope:
        return Scope({parameter.name: parameter.value for parameter in self.parameters})

    def with_parameters(self, values: Mapping[str, float | str]) -> Self:
        """A parameter that was linked to a study no longer is."""
        changes: dict[Place, Any] = {("parameters", name, "value"): value for name, value in values.items()}
        for name in values:
            if self._item("parameters", "parameter", name).study is not None:
                changes |= {("parameters", name, "study"): None, ("parameters", name, "measure"): None}
        return replaced(self, changes)

    def with_terminals(self, model: str | None, names: Sequence[str]) -> Self:
        if model is None:
            raise MeantimeError("Terminals apply to networks only, and this study is of none")
        network = self.model(model)
        if not isinstance(network, Network):
            raise MeantimeError(
                f"Terminals apply to networks only, and {quoted(model)} is a {network.title.lower()}"
            )
        return replaced(self, {("models", model): network.with_terminals(names)})
