"""Searches: for the best design, the best fit to a measured series, and the best redundancy."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, StrictBool

from meantime.models.blocks.diagram import MOST_COPIES, Block
from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Unique,
    declare,
    duration,
    figure,
    quantity,
)
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import Call, parse
from meantime.models.optimisation.variations import DesignVariable
from meantime.models.optimisation.wrapping import (
    SweepStudy,
    UncertaintyStudy,
    VaryingStudy,
    WrappingStudy,
    used_parameters,
)
from meantime.models.studies import ModelStudy, SampleCount, Topic
from meantime.models.tables.data_table import DataTable

if TYPE_CHECKING:
    from meantime.models.project import Project

Goal = Literal["minimise", "maximise"]

_GIVE_AVAILABILITY = ("exact", "mission", "long-run", "long-run-weighted", "production", "finite-volume")


class SearchStudy(VaryingStudy):
    varied_field = "variables"

    variables: Annotated[tuple[DesignVariable, ...], Unique] = declare(
        (), "Variables", "The parameters that the search may change."
    )
    method: Literal["automatic", "differential-evolution", "genetic", "soma", "gradient"] = declare(
        "automatic",
        "Method",
        "Automatic tries all designs if they are few, and else takes differential evolution. "
        "The gradient method finds the optimum nearest to the present values.",
    )
    population: Annotated[int, Field(ge=5, le=10_000, strict=True)] = declare(
        20, "Population", "How many candidates evolve together."
    )
    generations: Annotated[int, Field(ge=1, le=10**6, strict=True)] = declare(
        50, "Generations", "The most generations, migrations or gradient steps."
    )
    tolerance: Quantity = quantity(
        "0.1 %",
        "Tolerance",
        "The search ends once its population agrees within this share of each variable's range.",
        at_least=0,
        at_most=0.5,
    )
    polish: StrictBool = declare(
        True, "Polish", "End with the gradient method, unless the figures are simulated."
    )
    step: Quantity = quantity(0.11, "Step", "As a share of the way to the leader.", at_least=0.01, at_most=1)
    path_length: Quantity = quantity(
        3.0, "Path length", "How far to go, in such ways.", at_least=1, at_most=10
    )
    perturbation: Quantity = quantity(
        0.1, "Perturbation", "The chance that a variable moves.", above=0, at_most=1
    )

    def idle_fields(self, project: "Project") -> set[str]:
        idle = set() if self.method == "soma" else {"step", "path_length", "perturbation"}
        return idle | ({"population", "tolerance", "polish"} if self.method == "gradient" else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if not self.variables:
            yield Problem(("variables",), "choose a parameter to vary")
        elif self.method == "gradient" and any(each.type != "continuous" for each in self.variables):
            yield Problem(("method",), "the gradient method needs continuous variables")


class Constraint(Named):
    title = "Constraint"

    condition: Quantity | None = figure(
        None,
        "Condition",
        'A comparison of measures and parameters, such as "availability >= 0.99".',
        empty="Not given",
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        tree = parse(str(self.condition))
        if not (isinstance(tree, Call) and tree.function in ("<", "<=", ">", ">=")):
            yield Problem(("condition",), 'write one comparison by <= or >=, such as "availability >= 0.99"')


class OptimisationStudy(WrappingStudy, SearchStudy):
    title = "Optimisation"
    question = "Which values of the parameters are best?"
    engine = "optimisation.study:run_optimisation"

    kind: Literal["optimisation"] = "optimisation"
    goal: Goal = declare("minimise", "Goal", "Whether the objective should be small or large.")
    objective: Quantity | None = figure(
        None,
        "Objective",
        "An expression of parameters and of the study's measures, by their names in scripts.",
        empty="The study's leading figure",
    )
    second_objective: Quantity | None = figure(
        None, "Second objective", "With two, the result is the front of the best compromises.", empty="None"
    )
    second_goal: Goal = declare("minimise", "Second goal", "The same, for the second objective.")
    constraints: Annotated[tuple[Constraint, ...], Unique] = declare(
        (), "Constraints", "Comparisons that a design must meet."
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        """Of a system of components, nobody seeks the least availability."""
        values = super().first_values(project, model, study)
        inner = values and project.named("studies").get(values["study"])
        if values and isinstance(inner, ModelStudy) and inner.kind in _GIVE_AVAILABILITY:
            is_hybrid = getattr(project.named("models").get(inner.model), "kind", "") == "hybrid"
            return values if is_hybrid else values | {"objective": "1 - availability"}
        return values

    def shown_fields(self) -> list[str]:
        first = [
            "name",
            "study",
            "goal",
            "objective",
            "second_objective",
            "second_goal",
            "variables",
            "constraints",
        ]
        return list(dict.fromkeys([*first, *super().shown_fields()]))

    def idle_fields(self, project: "Project") -> set[str]:
        return super().idle_fields(project) | (
            {"second_goal"} if self.second_objective is None else {"polish"}
        )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if self.second_objective is not None and self.method not in ("automatic", "genetic"):
            yield Problem(("method",), "two objectives need the genetic method")


class Series(Named):
    title = "Series"

    name: Name = declare(
        ..., "Column", "The measured values. Empty cells are passed over.", column_of="table"
    )
    value: Quantity | None = figure(
        None, "Compared with", "A variable of the model, or a formula.", empty="The variable of that name"
    )
    weight: Quantity = quantity(
        1.0, "Weight", "A factor on its differences: one over their usual size.", above=0
    )


class CalibrationStudy(SearchStudy, ModelStudy):
    title = "Calibration"
    question = "Which parameters make it follow a measured series?"
    topic = Topic.RECORDS
    engine = "optimisation.calibration:run_calibration"
    model_kinds = ("hybrid",)
    needs_observers = False

    kind: Literal["calibration"] = "calibration"
    table: Name = declare(..., "Data table", "The measurements.", refers_to="tables")
    time_column: Name = declare("time", "Time column", "In hours from the start.", column_of="table")
    series: Annotated[tuple[Series, ...], Unique] = declare(
        (), "Series", "The measured columns, and what each is compared with."
    )
    skipped: Quantity = duration(
        0.0, "Leave out before", "Such as a start-up that the model misses.", at_least=0
    )
    samples: SampleCount = declare(1000, "Histories", "For the mean of a model with random transitions.")

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        if (values := super().first_values(project, model, study)) is None:
            return None
        system = project.model(values["model"])
        names = [each.name for each in getattr(system, "variables", ())[:1]]
        return values | {
            "table": DataTable(name="Measurements", headings=("time", *names)),
            "series": [{"name": name} for name in names],
            "variables": [{"name": name} for name in used_parameters(project, system)[:1]],
        }

    def shown_fields(self) -> list[str]:
        first = ["name", "model", "table", "time_column", "series", "skipped"]
        return list(dict.fromkeys([*first, *super().shown_fields()]))

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        table = project.table(self.table)
        yield from table.missing_columns(time_column=self.time_column)
        if not self.series:
            yield Problem(("series",), "choose a column to follow")
        for each in self.series:
            for problem in table.missing_columns(name=each.name):
                yield Problem(("series", each.name, *problem.place), problem.message)


Copies = Annotated[int, Field(ge=1, le=MOST_COPIES, strict=True)]


class Option(Named):
    title = "Block"

    name: Name = declare(..., "Component", "Its blocks get copies in parallel.", refers_to="components")
    cost: Quantity = quantity(1.0, "Cost of each", "Of one copy, in the currency of the budget.", at_least=0)
    weight: Quantity = quantity(0.0, "Weight of each", "Or its volume, or any second resource.", at_least=0)
    fewest: Copies = declare(1, "At least", "The fewest copies allowed.")
    most: Copies = declare(4, "At most", "The most copies allowed.")

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.most < self.fewest:
            yield Problem(("most",), f"must be at least {self.fewest}")


def _components_in(project: "Project", model: str) -> list[str]:
    nodes = getattr(project.model(model), "nodes", ())
    return list(dict.fromkeys(node.component for node in nodes if isinstance(node, Block)))


class RedundancyStudy(ModelStudy):
    title = "Redundancy allocation"
    question = "How many of each block should I buy, within a budget?"
    topic = Topic.CHANGE
    engine = "optimisation.redundancy:run_redundancy"
    model_kinds = ("block-diagram",)

    kind: Literal["redundancy"] = "redundancy"
    options: Annotated[tuple[Option, ...], Unique] = declare(
        (), "Blocks", "Those whose number of copies may change."
    )
    budget: Quantity = quantity(
        10.0, "Budget", "For all copies of these blocks, the first included.", at_least=0
    )
    weight_limit: Quantity | None = quantity(
        None, "Weight limit", "For all copies together.", at_least=0, empty="None"
    )
    horizon: Quantity | None = duration(
        "1 yr", "Mission time", "The chance of being down then is made least.", above=0, empty="The long run"
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        if (values := super().first_values(project, model, study)) is None:
            return None
        names = _components_in(project, values["model"])[:50]
        options = [{"name": name} for name in names]
        return values | {
            "options": options,
            "budget": len(names) * 3 // 2 + 1,
            "horizon": project.mission_time(model),
        }

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        shown = _components_in(project, self.model)
        if not self.options:
            yield Problem(("options",), "choose the blocks that may have copies")
        for each in self.options:
            if each.name not in shown:
                message = f"no block of {quoted(self.model)} itself shows this component"
                yield Problem(("options", each.name, "name"), message)


AnyOptimisationStudy = SweepStudy | UncertaintyStudy | OptimisationStudy | CalibrationStudy | RedundancyStudy
