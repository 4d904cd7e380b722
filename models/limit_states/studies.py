"""Conditions that must hold for random variables, and the search for designs that keep them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import model_validator

from meantime.models.declarations import (
    Name,
    Problem,
    Quantity,
    Unique,
    declare,
    formula,
    quantity,
    require_unique,
)
from meantime.models.diagrams.graphs import cycles
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import Call, Expression, names_in, parse
from meantime.models.expressions.vocabulary import TIME
from meantime.models.hybrid.system import Definition, Symbolic
from meantime.models.optimisation.variations import Ranged
from meantime.models.optimisation.wrapping import used_parameters
from meantime.models.studies import SampleCount, Sampled, Seed, Study, Topic
from meantime.models.tables.data_table import DataTable

if TYPE_CHECKING:
    from meantime.models.project import Project

MASS = "mass"
FREQUENCIES = tuple(f"f{mode}" for mode in range(1, 21))
MAX_CELLS = 5_000_000
MAX_AXES = 6


def _is_inequality(tree: Expression) -> bool:
    if isinstance(tree, Call) and tree.function in ("and", "or"):
        return all(map(_is_inequality, tree.arguments))
    return isinstance(tree, Call) and tree.function in ("<", "<=", ">", ">=")


class RandomVariable(Symbolic):
    title = "Variable"
    law: Literal["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"] = declare(
        "normal", "Law", "Gumbel is the law of largest values, such as a yearly peak load."
    )
    mean: Quantity = quantity(1.0, "Mean", "Use a parameter here to design it.", time_power=None)
    deviation: Quantity = quantity(
        0.1, "Deviation", 'The standard deviation, such as "5 % * width".', at_least=0, time_power=None
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.law in ("lognormal", "weibull", "gamma") and scope(self.mean) <= 0:
            yield Problem(("mean",), f"must be above 0 for a {self.law} law")
        elif self.law == "weibull" and scope(self.deviation) > 10 * scope(self.mean):
            yield Problem(("deviation",), "must be at most 10 times the mean for a weibull law")


class LimitState(Symbolic):
    title = "Limit"
    condition: Quantity = formula(
        "1 >= 0", "Holds while", 'An inequality, such as "stress <= strength". "and" and "or" join several.'
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if not _is_inequality(parse(str(self.condition))):
            yield Problem(("condition",), 'must be an inequality, such as "stress <= strength"')


class LimitStateStudy(Sampled):
    title = "Limit states"
    question = "How likely is a load to exceed a strength?"
    topic = Topic.SPECIAL
    engine = "limit_states.rating:run_rating"
    kind: Literal["limit-states"] = "limit-states"
    samples: SampleCount = declare(100_000, "Samples", "How many to draw at most, to check FORM.")
    variables: tuple[RandomVariable, ...] = declare(
        (), "Random variables", "The uncertain loads, strengths and sizes."
    )
    correlations: Name | None = declare(
        None,
        "Correlations",
        'Of the variables\' normal scores: a matrix, or pairs of names and a column "correlation".',
        refers_to="tables",
        empty="Independent",
    )
    definitions: tuple[Definition, ...] = declare((), "Definitions", "Names for parts of formulas.")
    limits: tuple[LimitState, ...] = declare((), "Limits", "The design fails if any of them does not hold.")
    cost: Quantity | None = formula(
        None, "Cost", "What a design study minimises. It is taken at the variables' means.", empty="None"
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        require_unique((*self.variables, *self.definitions), "variables or definitions")
        require_unique(self.limits, "limits")
        return self

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        strength, load = (_free_name(project, name) for name in ("strength", "load"))
        return {
            "variables": (
                RandomVariable(name=strength, law="lognormal", mean=300, deviation=25),
                RandomVariable(name=load, law="gumbel", mean=150, deviation=25),
            ),
            "limits": (LimitState(name="overload", condition=f"{load} <= {strength}"),),
        }

    def own_names(self) -> list[str]:
        return [each.name for each in (*self.variables, *self.definitions)]

    def local_names(self) -> list[str]:
        return self.own_names()

    def _formulas(self) -> dict[tuple[str, ...], float | str]:
        return {
            **{("definitions", each.name, "value"): each.value for each in self.definitions},
            **{("limits", each.name, "condition"): each.condition for each in self.limits},
            **({} if self.cost is None else {("cost",): self.cost}),
        }

    def names_used(self) -> set[str]:
        return {name for each in self._formulas().values() for name in names_in(parse(str(each)))}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if not self.limits:
            yield Problem(("limits",), "add a limit that must hold")
        for field in ("variables", "definitions"):
            for each in getattr(self, field):
                if each.name in project.named("parameters"):
                    yield Problem((field, each.name, "name"), "a parameter has this name too")
        for place, text in self._formulas().items():
            if TIME in names_in(parse(str(text))):
                yield Problem(place, "a limit state cannot depend on time")
        defined = {each.name: names_in(parse(str(each.value))) for each in self.definitions}
        for group in cycles({name: sorted(uses & defined.keys()) for name, uses in defined.items()}):
            path = " → ".join([*group, group[0]])
            yield Problem(("definitions", group[0], "value"), f"definitions form a cycle: {path}")


def _free_name(project: "Project", name: str) -> str:
    while name in project.named("parameters"):
        name += "_1"
    return name


class TrussStudy(LimitStateStudy):
    title = "Truss"
    question = "How likely is a truss to miss its limits on natural frequencies?"
    kind: Literal["truss"] = "truss"  # type: ignore[assignment]
    samples: SampleCount = declare(20_000, "Samples", "How many to draw at most, to check FORM.")
    cost: Quantity | None = formula(
        None,
        "Cost",
        'What a design study minimises. Formulas can use "mass" and f1, f2, … in Hz.',
        empty="None",
    )
    nodes: Name = declare(
        ...,
        "Nodes",
        'Columns "node", "x", "y" and "fixed" (such as "xy"); optionally "z" and "mass". In m and kg.',
        refers_to="tables",
    )
    bars: Name = declare(
        ...,
        "Bars",
        'Columns "from", "to", "area", "modulus" and "density", in SI units. Cells can use the variables.',
        refers_to="tables",
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        area, modulus = (_free_name(project, name) for name in ("area", "modulus"))
        return {
            "nodes": DataTable(
                name="Nodes",
                headings=("node", "x", "y", "fixed", "mass"),
                rows=(("A", 0, 0, "xy", 0), ("B", 4, 0, "y", 100), ("C", 2, 2, None, 500)),
            ),
            "bars": DataTable(
                name="Bars",
                headings=("from", "to", "area", "modulus", "density"),
                rows=tuple((*ends, area, modulus, 7850) for ends in ("AB", "BC", "CA")),
            ),
            "variables": (
                RandomVariable(name=area, mean=5e-4, deviation=2.5e-5),
                RandomVariable(name=modulus, mean=2.1e11, deviation=1e10),
            ),
            "limits": (LimitState(name="resonance", condition="f1 >= 27"),),
            "cost": MASS,
        }

    def local_names(self) -> list[str]:
        return [*self.own_names(), MASS, *FREQUENCIES]

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        for name in (MASS, *FREQUENCIES):
            if name in self.own_names() or (
                name in project.named("parameters") and name in self.names_used()
            ):
                yield Problem((), f"{quoted(name)} is a figure of the truss; rename what else has that name")
        for field, headings in (
            ("nodes", ("node", "x", "y", "fixed")),
            ("bars", ("from", "to", "area", "modulus", "density")),
        ):
            table = project.table(getattr(self, field))
            for heading in headings:
                yield from table.missing_columns(**{field: heading})
            if not table.rows:
                yield Problem((field,), f"the table has no {field}")


class DesignRange(Ranged):
    title = "Range"

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        return self.range_problems(scope)


class GridAxis(DesignRange):
    title = "Axis"
    logarithmic: Literal[False] = declare(False, "Logarithmic", hidden=True)
    cells: Quantity = quantity(41.0, "Cells", "Into how many it is cut.", at_least=1, whole=True)


class _OfLimitStates(Study):
    """A study that varies the parameters of a study of limit states."""

    topic = Topic.SPECIAL
    varies_parameters = True
    study: Name = declare(..., "Limit states", "A study of limit states or of a truss.", refers_to="studies")
    ranges: Annotated[tuple[DesignRange, ...], Unique] = declare(
        (), "Design parameters", "Those that the search may choose, each within a range."
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        inner = project.named("studies").get(study or "")
        inner = project.named("studies").get(inner.study) if isinstance(inner, _OfLimitStates) else inner
        if not isinstance(inner, LimitStateStudy):
            return None
        return {
            "study": inner.name,
            "ranges": [{"name": name} for name in used_parameters(project, inner)[:2]],
        }

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        inner = project.study(self.study)
        if not isinstance(inner, LimitStateStudy):
            yield Problem(("study",), f"{quoted(self.study)} is not a study of limit states or of a truss")
            return
        if not self.ranges:
            yield Problem(("ranges",), "add a parameter that the limit states use, with its range")
        used = used_parameters(project, inner)
        for each in self.ranges:
            if each.name not in used:
                yield Problem(
                    ("ranges", each.name), f"study {quoted(self.study)} does not use this parameter"
                )


class DesignStudy(_OfLimitStates):
    title = "Reliability-based design"
    question = "Which is the cheapest design whose limit states are all reliable enough?"
    engine = "limit_states.design:run_design"
    kind: Literal["reliable-design"] = "reliable-design"
    target: Quantity = quantity(
        3.0,
        "Target index β",
        "For each limit. 3 is a failure probability of 0.00135.",
        at_least=0,
        at_most=10,
    )
    worst_points: Literal["all-found", "one-a-limit"] = declare(
        "all-found",
        "Worst points",
        "One a limit is classic inverse FORM from the medians. It can overlook a second way to fail.",
    )
    population: Quantity = quantity(
        8.0, "Population", "Designs for each design parameter.", at_least=2, at_most=1000, whole=True
    )
    generations: Quantity = quantity(200.0, "Generations", "At most.", at_least=1, at_most=1e6, whole=True)
    seed: Seed = declare(1, "Seed", "The same seed gives the same design.")

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if isinstance(inner := project.study(self.study), LimitStateStudy) and inner.cost is None:
            yield Problem(("study",), f"give study {quoted(self.study)} a cost to minimise")


class RegionStudy(_OfLimitStates):
    title = "Acceptability region"
    question = "Which nominal values leave the most room for drift and tolerances?"
    engine = "limit_states.region:run_region"
    kind: Literal["acceptability-region"] = "acceptability-region"
    ranges: Annotated[tuple[GridAxis, ...], Unique] = declare((), "Axes", "The box that is searched.")
    distance: Literal["cube", "diamond"] = declare(
        "cube",
        "Margin",
        "A cube lets all parameters drift at once; a diamond limits the sum of their drifts.",
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        padded = 1.0
        for axis in self.ranges:
            padded *= scope(axis.cells) + 2
        if len(self.ranges) > MAX_AXES:
            yield Problem(("ranges",), f"a grid can have at most {MAX_AXES} axes")
        elif padded > MAX_CELLS:
            yield Problem(("ranges",), f"the grid has over {MAX_CELLS:,} cells with its border; use fewer")


AnyLimitStateStudy = LimitStateStudy | TrussStudy | DesignStudy | RegionStudy
