"""Problems of a project. Work in progress may have them; a study that they concern does not run."""

from collections.abc import Iterator
from dataclasses import replace

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.blocks.nesting import nesting_problems
from meantime.models.declarations import Data, Place, Problem
from meantime.models.dependencies import needed_by, own_needs, top_items
from meantime.models.diagrams.graphs import cycles
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import BrokenParameterError, Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.fault_trees.tree import FaultTree, Forest
from meantime.models.parameters import Parameter
from meantime.models.places import children, describe, linked_values
from meantime.models.plants.plant import Plant
from meantime.models.project import Project
from meantime.models.storage.bulk import in_bulk


@in_bulk()
def find_problems(project: Project, items: dict[Place, Data] | None = None) -> list[Problem]:
    """The problems of some top-level items, or of all. Errors come first."""
    items = top_items(project) if items is None else items
    checker = _Checker(project)
    for place, item in items.items():
        if place[0] != "parameters":
            checker.scope = (
                checker.scope.within(names)
                if (names := item.local_names()) or checker.scope.local_names
                else checker.scope
            )
            checker.check(place, item)
        elif (error := checker.scope.errors.get(place[1])) and not isinstance(error, BrokenParameterError):
            checker.found.append(Problem((*place, "value"), str(error)))
        elif isinstance(item, Parameter) and item.study is not None:
            checker.check(place, item)
    return sorted(
        [
            *checker.found,
            *_problems_across_models(project, checker.scope, items),
            *_study_cycles(project, items),
        ],
        key=lambda problem: not problem.is_error,
    )


def problem_text(project: Project, problem: Problem) -> str:
    return f"{describe(project, problem.place)}: {problem.message}"


def require_sound(project: Project, place: Place, item: Data | None = None) -> list[str]:
    """Raise the first error in an item or in what it uses; otherwise give the warnings."""
    item = item or project.named(place[0])[place[1]]
    problems = find_problems(project, {**needed_by(project, item), place: item})
    if errors := [problem for problem in problems if problem.is_error]:
        more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        raise MeantimeError(problem_text(project, errors[0]) + more)
    return [problem_text(project, problem) for problem in problems]


class _Checker:
    def __init__(self, project: Project) -> None:
        self.project = project
        self.scope: Scope = project.scope()
        self.found: list[Problem] = []

    def check(self, place: Place, item: Data) -> bool:
        """Collect an item's problems. False if a value inside it cannot be used."""
        usable = True
        for name, spec, value in linked_values(item):
            refusal = None
            if spec.is_quantity:
                try:
                    refusal = spec.refusal(value, self.scope)
                except BrokenParameterError:
                    usable = False  # reported once, at the parameter
                except ExpressionError as error:
                    refusal = str(error)
            elif spec.refers_to and value not in self.project.named(spec.refers_to):
                refusal = f"{quoted(value)} is not among the project's {spec.refers_to}"
            if refusal:
                usable = False
                self.found.append(Problem((*place, name), refusal))
        for inner_place, inner in children(item):
            usable &= self.check(place + inner_place, inner)
        if usable:
            for problem in item.problems(self.project, self.scope):
                self.found.append(replace(problem, place=place + problem.place))
        return usable


def _problems_across_models(project: Project, scope: Scope, items: dict[Place, Data]) -> Iterator[Problem]:
    """Found for all together: model by model, each would go through all that it leads to."""
    models = [item for place, item in items.items() if place[0] == "models"]
    nestable = {each.name: each for each in models if isinstance(each, BlockDiagram | Plant)}
    yield from nesting_problems(nestable, scope)
    yield from Forest(project, *(each for each in models if isinstance(each, FaultTree))).problems()


def _study_cycles(project: Project, items: dict[Place, Data]) -> Iterator[Problem]:
    uses = {
        place[1]: [name for collection, name in own_needs(project, item) if collection == "studies"]
        for place, item in items.items()
        if place[0] == "studies"
    }
    for group in cycles(uses):
        path = " → ".join(quoted(name) for name in [*group, group[0]])
        yield Problem(("studies", group[0]), f"studies need each other's results in a cycle: {path}")
