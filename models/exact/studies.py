"""The exact study, and the same for each mode of a house-events matrix."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, StrictBool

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
from meantime.models.studies import CurvePoints, StructureStudy

if TYPE_CHECKING:
    from meantime.models.project import Project


class DecisionDiagramStudy(StructureStudy):
    memory_limit: Quantity = quantity(
        2000.0, "Memory limit", "The most that the decision diagrams may take.", unit="MB", at_least=1
    )


class ExactSettings(DecisionDiagramStudy):
    horizon: Quantity = duration(
        "1 yr", "Mission time", "Curves and averages run from new to this time.", above=0
    )
    points: CurvePoints = declare(
        201, "Curve points", "At how many times curves are given, besides the proof tests."
    )
    importance: StrictBool = declare(True, "Importance", "Rank the components, at the mission time.")
    sets: Literal["cut-and-path-sets", "cut-sets", "none"] = declare(
        "cut-and-path-sets", "Minimal sets", "They are counted, and the likeliest are listed."
    )
    listed: Annotated[int, Field(ge=0, le=100_000, strict=True)] = declare(
        100, "Sets listed", "How many of the likeliest minimal sets to list."
    )


class ExactStudy(ExactSettings):
    title = "Exact analysis"
    question = "How likely is it down, and what causes that?"
    engine = "exact.study:run_exact"
    kind: Literal["exact"] = "exact"


class Mode(Named):
    title = "Mode"
    true_houses: tuple[Name, ...] = declare((), "House events", "Those that are true.", refers_to="houses")


class HouseMatrixStudy(ExactSettings):
    title = "House-events matrix"
    question = "How likely is it in each mode of the plant?"
    engine = "exact.house_matrix:run_house_matrix"
    model_kinds = ("fault-tree",)
    kind: Literal["house-matrix"] = "house-matrix"
    modes: Annotated[tuple[Mode, ...], Unique] = declare(
        (Mode(name="Mode 1"),), "Modes", "A column for each mode. Tick the house events that are true in it."
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if not self.modes:
            yield Problem(("modes",), "there is no mode")
