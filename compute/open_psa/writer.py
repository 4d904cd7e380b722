"""Fault trees and block diagrams as an Open-PSA file."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from meantime.compute.exact.unavailability import unavailability_of
from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.checks import require_sound
from meantime.models.components import Component
from meantime.models.declarations import Place
from meantime.models.dependencies import needed_by, top_items
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.fault_trees.tree import Address, AtLeastGate, FaultTree, Forest, Gate, Transfer
from meantime.models.laws.distribution import Distribution, Family
from meantime.models.open_psa.reader import GROUP_MODELS, MISSION_TIME_ATTRIBUTE
from meantime.models.operations.dependence import named_features
from meantime.models.project import Project
from meantime.models.storage.xml_file import write_xml
from meantime.models.structures.common_cause import CommonCauseGroup
from meantime.models.structures.conversion import add_tree
from meantime.models.structures.parts import Behaviour, Part, behaviour_of


def write_open_psa(project: Project, path: Path) -> list[str]:
    """Returns what the format could not hold."""
    writer = _Writer(project)
    write_xml(writer.document(), path)
    if features := named_features(top_items(project).items()):
        writer.warnings.append(f"The format has no place for {features}.")
    return writer.warnings


def _number(parent: Element, value: float) -> None:
    SubElement(parent, "float", value=repr(float(value)))


def _built_in(behaviour: Behaviour) -> tuple[str, list[float]] | None:
    """The format's model of the mission time that fits, and its other arguments."""
    life, repair = behaviour.life, behaviour.repair
    if life.family == Family.WEIBULL and not behaviour.is_repaired:
        return "Weibull", [life.a, life.b, life.c]
    if life.family != Family.EXPONENTIAL:
        return None
    tests = [behaviour.test_interval, behaviour.first_test] if behaviour.test_interval else []
    if not behaviour.is_repaired:
        return "exponential", [1 / life.a]
    if repair.family == Family.EXPONENTIAL:
        rates = [1 / life.a, 1 / repair.a]
        return ("periodic-test", rates + tests) if tests else ("GLM", [0.0, *rates])
    return ("periodic-test", [1 / life.a, *tests]) if tests and repair == Distribution(Family.FIXED) else None


class _Writer:
    def __init__(self, project: Project) -> None:
        self.project, self.scope = project, project.scope()
        self.warnings: list[str] = []
        self._trees = self._all_as_trees()
        self._hours = self.scope(project.mission_time())
        self._names: dict[Place, str] = {}
        self._taken: set[str] = set()
        self._frozen: list[str] = []

    def _all_as_trees(self) -> list[FaultTree]:
        project, trees = self.project, []
        inner = {place for model in project.models for place in needed_by(project, model)}
        for model in project.models:
            if isinstance(model, FaultTree):
                require_sound(project, ("models", model.name))
                trees.append(model)
            elif not isinstance(model, BlockDiagram):
                self.warnings.append(f"{model.title} {quoted(model.name)} is left out: it is no fault tree.")
            elif ("models", model.name) not in inner:
                name = unused_name(f"{model.name[:190]} tree", self.project.named("models"))
                self.project = add_tree(self.project, model.name, name)
                trees.append(self.project.named("models")[name])
        if not trees:
            raise MeantimeError("The project has no fault tree or block diagram to write as Open-PSA")
        return trees

    def _name(self, place: Place) -> str:
        """Names are XML names without dots, and differ by more than case."""
        if place not in self._names:
            name = re.sub(r"(?:[^A-Za-z0-9_-]|--)+", "_", place[-1]).strip("_-") or "item"
            stem = name = name if name[0].isalpha() else f"_{name}"
            count = 1
            while name.lower() in self._taken:
                name = f"{stem}_{(count := count + 1)}"
            self._taken.add(name.lower())
            self._names[place] = name
        return self._names[place]

    def _define(self, parent: Element, kind: str, place: Place, notes: str) -> Element:
        element = SubElement(parent, f"define-{kind}", name=self._name(place))
        label = " ".join([place[-1]] * (self._name(place) != place[-1]) + notes.split())
        if label:
            SubElement(element, "label").text = label
        return element

    def document(self) -> Element:
        root = Element("opsa-mef")
        SubElement(
            SubElement(root, "attributes"), "attribute", name=MISSION_TIME_ATTRIBUTE, value=repr(self._hours)
        )
        for tree in self._trees:
            self._tree(root, tree)
        used = {place for tree in self._trees for place in needed_by(self.project, tree)}
        for group in self.project.groups:
            if ("groups", group.name) in used:
                self._group(root, group)
        data = SubElement(root, "model-data")
        for component in self.project.components:
            if (place := ("components", component.name)) in used and component.group is None:
                self._value(self._define(data, "basic-event", place, component.notes), component)
        for house in self.project.houses:
            if (place := ("houses", house.name)) in used:
                element = self._define(data, "house-event", place, house.notes)
                SubElement(element, "constant", value=str(house.is_true).lower())
        if self._frozen:
            self.warnings.append(
                f"Open-PSA has no model for {listed(self._frozen)}; "
                f"each is written as its probability of being down at {self._hours:,g} h."
            )
        if names := [place[1] for place in sorted(used) if place[0] == "parameters"]:
            self.warnings.append(f"Parameters are written as their values: {listed(names)}.")
        if any(study.kind == "house-matrix" for study in self.project.studies):
            self.warnings.append("The house-events matrix is left out; house events keep their own states.")
        return root

    def _tree(self, root: Element, tree: FaultTree) -> None:
        element = self._define(root, "fault-tree", ("models", tree.name), tree.notes)
        forest = Forest(self.project, tree)
        for gate in sorted(
            (node for node in tree.nodes if isinstance(node, Gate)), key=lambda node: node.name != tree.top
        ):
            formula = self._define(element, "gate", ("models", tree.name, gate.name), gate.notes)
            inputs = [self._reference(forest, each) for each in forest.inputs[tree.name, gate.id]]
            tag, k = str(gate.kind), int(self.scope(gate.k)) if isinstance(gate, AtLeastGate) else 0
            if k:
                tag = "or" if k == 1 else "and" if k == len(inputs) else "atleast"
            if tag in ("and", "or"):
                inputs = list(dict.fromkeys(inputs))
            if len(inputs) > 1 or tag == "not":
                formula = SubElement(formula, tag, {"min": str(k)} if tag == "atleast" else {})
            for index, (kind, name) in enumerate(inputs):
                if (kind, name) in inputs[:index] if tag in ("atleast", "xor") else False:
                    # The format forbids naming an input twice, so a gate passes it on.
                    relay = self._define(
                        element, "gate", ("relays", f"{gate.id}.{index}", tree.name, name), ""
                    )
                    SubElement(relay, kind, name=name)
                    kind, name = "gate", relay.attrib["name"]
                SubElement(formula, kind, name=name)

    def _reference(self, forest: Forest, address: Address) -> tuple[str, str]:
        if isinstance(forest.nodes[address], Transfer):
            (address,) = forest.inputs[address]
        node = forest.nodes[address]
        if node.shown is None:
            return "gate", self._name(("models", address[0], node.label))
        return "house-event" if node.shown[0] == "houses" else "basic-event", self._name(node.shown)

    def _group(self, root: Element, group: CommonCauseGroup) -> None:
        element = self._define(root, "CCF-group", ("groups", group.name), group.notes)
        element.set("model", next(theirs for theirs, ours in GROUP_MODELS.items() if ours == group.model))
        members, listing = group.members(self.project), SubElement(element, "members")
        for member in members:
            SubElement(listing, "basic-event", name=self._name(("components", member.name)))
        if self._value(SubElement(element, "distribution"), members[0]) and group.splits == "rate":
            self.warnings.append(
                f"Group {quoted(group.name)} splits the failure rate, but Open-PSA splits the probability; "
                "the two differ unless that is small."
            )
        first = {"beta-factor": len(members), "multiple-greek-letter": 2, "alpha-factor": 1}[group.model]
        factors = SubElement(element, "factors")
        for level, factor in enumerate(group.factors, first):
            _number(SubElement(factors, "factor", level=str(level)), self.scope(factor))

    def _value(self, parent: Element, component: Component) -> bool:
        """Returns whether the probability depends on time."""
        behaviour = behaviour_of(self.project, self.scope, Part(component.name))
        if found := _built_in(behaviour):
            call = SubElement(parent, found[0])
            for argument in found[1]:
                _number(call, argument)
            SubElement(call, "system-mission-time")
        else:
            curve = unavailability_of(behaviour, self._hours, self.scope, component.name)
            _number(parent, curve.at(np.array([self._hours]))[0][0])
            self._frozen += [component.name] * (not behaviour.is_constant)
        return not behaviour.is_constant
