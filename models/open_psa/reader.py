"""An Open-PSA file as a project. What cannot be used is reported with its line."""

from typing import Any

from pydantic import ValidationError

from meantime.models.checks import find_problems, problem_text
from meantime.models.declarations import Data, Place
from meantime.models.diagrams.graphs import cycles
from meantime.models.errors import listed, quoted
from meantime.models.fault_trees.drawing import drawn_tree
from meantime.models.open_psa.definitions import Definition, Definitions, truth_of, whole_number
from meantime.models.open_psa.formulas import GateReader
from meantime.models.open_psa.values import UnsupportedError, ValueReader, as_quantity, depends_on_time
from meantime.models.places import cause_of
from meantime.models.project import ITEM_KINDS, Project
from meantime.models.storage.xml_file import XmlElement, parse_xml

# The format has no place for the mission time, so exports put it in an attribute of this name.
MISSION_TIME_ATTRIBUTE = "mission-time"
GROUP_MODELS = {"beta-factor": "beta-factor", "MGL": "multiple-greek-letter", "alpha-factor": "alpha-factor"}
_USUAL_MISSION_TIME = "8760"


def read_open_psa(content: bytes) -> tuple[Project, list[str]]:
    """The project, and the warnings."""
    reader = _Reader(parse_xml(content))
    return reader.project(), reader.warnings


class _Reader:
    def __init__(self, root: XmlElement) -> None:
        self.root, self.definitions = root, Definitions(root)
        self.warnings = self.definitions.warnings
        self.values = ValueReader(self.definitions, {"mission_time", "memory_limit"})
        self.gates = GateReader(self.definitions)
        self._items: dict[Place, Data] = {}
        self._sources: dict[Place, XmlElement] = {}

    def _add(self, collection: str, element: XmlElement, **fields: Any) -> None:
        place = collection, fields["name"]
        try:
            self._items[place] = ITEM_KINDS[collection].model_validate(fields)
        except ValidationError as error:
            raise element.error(f"{quoted(place[1])}: {cause_of(error.errors()[0])}") from None
        self._sources[place] = element

    def project(self) -> Project:
        by_kind = self.definitions.by_kind
        if not self.gates.trees:
            raise self.root.error("the file defines no gate")
        self._add_parameters()
        for group in by_kind["CCF-group"]:
            self._add_group(group)
        for event in by_kind["basic-event"]:
            self._add_component(event)
        for house in by_kind["house-event"]:
            body = house.body()
            is_true = body is not None and truth_of(body)
            self._add("houses", house.element, name=house.name, is_true=is_true, notes=house.label)
        for value, name in self.gates.constants.items():
            self._add("houses", self.root, name=name, is_true=value)
        if lines := sorted(self.values.deviate_lines):
            more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
            self.warnings.append(f"line {lines[0]}{more}: a random deviate counts as its mean")
        labels = {tree.name: tree.label for tree in by_kind["fault-tree"]}
        tops = self._top_gates()
        trees = [
            drawn_tree(
                name, gates, labels.get(name, ""), tops[0].name if name == tops[0].container.tree else None
            )
            for name, gates in self.gates.trees.items()
        ]
        items = {
            each: [item for place, item in self._items.items() if place[0] == each] for each in ITEM_KINDS
        }
        project = Project.model_validate(
            {
                "name": self.root.attributes.get("name", "")[:200],
                **items,
                "models": trees,
                "studies": _studies(tops),
            }
        )
        for problem in find_problems(project, self._items):
            if problem.is_error and problem.place[:2] in self._sources:
                raise self._sources[problem.place[:2]].error(problem_text(project, problem))
        return project

    def _add_parameters(self) -> None:
        attributes = self.root.child("attributes")
        given = (
            [each for each in attributes.children if each.attributes.get("name") == MISSION_TIME_ATTRIBUTE]
            if attributes
            else []
        )
        hours = as_quantity(given[0].required("value") if given else _USUAL_MISSION_TIME)
        self._add(
            "parameters", (given or [self.root])[0], name="mission_time", value=hours, notes="In hours."
        )
        self._add("parameters", self.root, name="memory_limit", value=2000, notes="In MB.")
        for parameter, fields in self.values.parameters.items():
            self._add("parameters", parameter.element, **fields)

    def _add_component(self, event: Definition) -> None:
        group = self.definitions.group_of.get(event)
        distribution = group and group.element.child("distribution")
        body = next(iter(distribution.children), None) if distribution else event.body()
        fields = {"name": event.name, "notes": event.label, "group": group and group.name}
        try:
            if body is None:
                raise UnsupportedError(f"line {event.element.line}: no probability is given")
            self._add("components", body, **fields, **self.values.behaviour(body, event.container))
        except UnsupportedError as error:
            self.warnings.append(
                f"{error}; basic event {quoted(event.name)} needs a life before a study can run"
            )
            self._add("components", event.element, **fields)
            del self._sources["components", event.name]

    def _add_group(self, group: Definition) -> None:
        element, model = group.element, group.element.required("model")
        if model not in GROUP_MODELS:
            raise element.error(
                f"the common-cause model {quoted(model)} is none of {listed(list(GROUP_MODELS))}"
            )
        by_level: dict[int, float | str] = {}
        first = 1 if model == "alpha-factor" else 2
        level = first - 1
        for factor in (each for each in element.walk() if each.tag == "factor"):
            level = whole_number(factor, "level") if "level" in factor.attributes else level + 1
            text = self.values.text(factor.children[0], group.container) if len(factor.children) == 1 else ""
            if not text or depends_on_time(text) or level in by_level:
                raise factor.error(
                    "a factor needs a level of its own and one value that does not depend on time"
                )
            by_level[level] = as_quantity(text)
        if model != "beta-factor" and sorted(by_level) != list(range(first, first + len(by_level))):
            raise element.error(f"the levels of the factors must run from {first} without a gap")
        factors = [by_level[level] for level in sorted(by_level)]
        fields = {
            "model": GROUP_MODELS[model],
            "factors": factors,
            "splits": "probability",
            "notes": group.label,
        }
        self._add("groups", element, name=group.name, **fields)

    def _top_gates(self) -> list[Definition]:
        below = {
            name: [each.name for each in gate.inputs if each.kind == "gate"]
            for gates in self.gates.trees.values()
            for name, gate in gates.items()
        }
        defined = {gate.name: gate for gate in self.definitions.by_kind["gate"]}
        for cycle in cycles(below):
            names = [name for name in cycle if name in defined]
            raise defined[names[0]].element.error(f"gates are inputs of themselves: {listed(names)}")
        used = {name for inputs in below.values() for name in inputs}
        tops = [gate for gate in defined.values() if gate.name not in used]
        if len(tops) > 1:
            self.warnings.append(
                f"line {tops[1].element.line}: there are {len(tops)} top gates, each with a study of its own; "
                f"the first is of {quoted(tops[0].name)}"
            )
        return tops


def _studies(tops: list[Definition]) -> list[dict[str, Any]]:
    """An exact study of each top gate, and two that sample the first."""
    settings = {
        "kind": "exact",
        "horizon": "mission_time",
        "memory_limit": "memory_limit",
        "sets": "cut-sets",
    }
    exact = [
        {
            "name": "exact" if top is tops[0] else f"exact {top.name}",
            "model": top.container.tree,
            "gate": top.name,
        }
        for top in tops
    ]
    simulation = {
        "name": "simulation",
        "kind": "mission",
        "model": tops[0].container.tree,
        "horizon": "mission_time",
    }
    sampling = simulation | {
        "name": "importance-sampling",
        "kind": "rare-event",
        "method": "importance-sampling",
    }
    return [*(study | settings for study in exact), sampling, simulation]
