"""What makes a model more than independent components, each repaired as good as new."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from meantime.models.components import Component
from meantime.models.declarations import Data, Named, Place, specs
from meantime.models.errors import listed, quoted
from meantime.models.operations.diagram import OperatedDiagram
from meantime.models.plants.plant import Demand, Package, Plant

if TYPE_CHECKING:
    from meantime.models.project import Project

_COLLECTIONS = {"crews": "crews", "spares": "spare pools", "duties": "duty groups", "profiles": "profiles"}
_FIELDS = {
    "failure_modes": "further failure modes",
    "maintenance": "maintenance",
    "ages": "ageing that pauses",
    "initial_age": "an initial age",
    "imperfect": "imperfect repair",
    "test_coverage": "tests that can miss",
    "restart_delay": "a restart delay",
    "shutdowns": "planned shutdowns",
}


def _features(place: Place, item: Data) -> Iterator[tuple[str, str]]:
    assert isinstance(item, Named)
    if place[0] in _COLLECTIONS:
        yield _COLLECTIONS[place[0]], item.name
    if isinstance(item, Component | OperatedDiagram):
        fields = (name for name in _FIELDS if name in specs(type(item)))
        yield from ((_FIELDS[name], item.name) for name in fields if getattr(item, name) not in (None, ()))
    if isinstance(item, Plant):
        yield from (("units with diagrams", node.name) for node in item.nodes if isinstance(node, Package))
        if len(demands := [node.name for node in item.nodes if isinstance(node, Demand)]) > 1:
            yield from (("several demands", name) for name in demands)


def named_features(items: Iterable[tuple[Place, Data]]) -> str:
    found: dict[str, list[str]] = {}
    for place, item in items:
        for feature, name in _features(place, item):
            found.setdefault(feature, []).append(name)
    return "; ".join(f"{feature} ({listed(names)})" for feature, names in found.items())


def operations_in(project: "Project", model: str) -> str:
    """In words, and empty for a model that has none."""
    from meantime.models.dependencies import needed_by  # it needs the project, which needs the studies

    own = project.model(model)
    used = {("models", model): own, **needed_by(project, own)}
    features = named_features(used.items())
    groups = [place[1] for place in used if place[0] == "groups" and isinstance(own, Plant)]
    return "; ".join(
        filter(None, [features, f"common cause in a plant ({listed(groups)})" if groups else ""])
    )


def refusal_of_operations(project: "Project", model: str) -> str | None:
    features = operations_in(project, model)
    return (
        f"this method would ignore what {quoted(model)} has: {features}. Use a simulation"
        if features
        else None
    )
