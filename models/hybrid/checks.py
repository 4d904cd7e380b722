"""What can be wrong with a hybrid system as a whole."""

from collections import Counter
from collections.abc import Iterator

from meantime.models.declarations import Problem
from meantime.models.diagrams.graphs import cycles, reachable
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import names_in, parse
from meantime.models.hybrid.equations import Equations, FormulaError
from meantime.models.hybrid.system import Branch, HybridSystem, State, TopEvent, Transition


def hybrid_problems(system: HybridSystem, scope: Scope) -> Iterator[Problem]:
    found = [*_name_problems(system, scope), *_diagram_problems(system)]
    yield from found
    if not found:
        try:
            Equations(system, scope)
        except FormulaError as error:
            yield Problem(error.place, str(error))


def _name_problems(system: HybridSystem, scope: Scope) -> Iterator[Problem]:
    times = Counter([*system.local_names(), *scope.names])
    results = Counter(
        [each.name for each in system.observers]
        + [node.name for node in system.nodes if isinstance(node, TopEvent)]
    )
    for field in ("variables", "definitions", "observers", "nodes"):
        for item in getattr(system, field):
            if field == "observers" or isinstance(item, TopEvent):
                if results[item.name] > 1:
                    yield Problem((field, item.key, "name"), "another observer or top event has this name")
            elif not isinstance(item, Branch) and times[item.name] > 1:
                yield Problem(
                    (field, item.key, "name"), "a parameter, variable, definition or state has this name too"
                )
    variables = {variable.name for variable in system.variables}
    for field, inner in (("nodes", "flows"), ("links", "resets")):
        for element in getattr(system, field):
            for each in getattr(element, inner, ()):
                if each.name not in variables:
                    yield Problem(
                        (field, element.id, inner, each.name, "name"),
                        f"there is no variable {quoted(each.name)}",
                    )
    uses = {each.name: sorted(names_in(parse(str(each.value)))) for each in system.definitions}
    for cycle in cycles(uses):
        yield Problem(
            ("definitions", cycle[0], "value"), f"definitions form a cycle: {' → '.join([*cycle, cycle[0]])}"
        )


def _diagram_problems(system: HybridSystem) -> Iterator[Problem]:
    components, following, nodes = system.components(), system.successors(), system.nodes_by_id()
    owners, reached = (
        Counter(state.id for states in components.values() for state in states),
        reachable(components, following),
    )
    if not components:
        yield Problem((), "there is no initial state")
    for node in system.nodes:
        if node.id not in reached:
            yield Problem(("nodes", node.id), "no transition leads here from an initial state")
        elif isinstance(node, State) and owners[node.id] > 1:
            yield Problem(
                ("nodes", node.id), "it can be reached from two initial states; a component has only one"
            )
        elif isinstance(node, Branch) and not following[node.id]:
            yield Problem(("nodes", node.id), "no transition leaves the branch")
    for link in system.links:
        if fault := _trigger_fault(link, isinstance(nodes[link.source], Branch)):
            yield Problem(("links", link.id, fault[0]), fault[1])


def _trigger_fault(link: Transition, leaves_branch: bool) -> tuple[str, str] | None:
    given = [name for name in ("rate", "delay", "guard") if getattr(link, name) is not None]
    if link.pace is not None and link.delay is None:
        return "pace", "only a delay has a pace"
    if leaves_branch:
        return (given[0], "a way out of a branch has only a probability") if given else None
    if link.weight is not None:
        return "weight", "only a way out of a branch has a probability"
    if given[:2] == ["rate", "delay"]:
        return "rate", "give a rate or a delay, not both"
    return None if given else ("rate", "give a rate, a delay or a condition")
