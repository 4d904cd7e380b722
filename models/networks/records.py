"""Nodes and links as rows of named fields: what link tables and GraphML have in common."""

import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from meantime.models.components import Component
from meantime.models.diagrams.layout import laid_out
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.distribution import NEVER, Family
from meantime.models.limits import require_within_limit
from meantime.models.networks.network import Fallible, Line, Network, Relay
from meantime.models.places import cause_of
from meantime.models.project import Project
from meantime.models.structures.parts import Part, behaviour_of
from meantime.models.tables.grids import Row
from meantime.models.tables.table import Table, plain_heading

SPELLINGS = {
    "from": ("from", "source", "start", "node1", "nodea", "fromnode", "tail", "origin", "u"),
    "to": ("to", "target", "end", "node2", "nodeb", "tonode", "head", "destination", "v"),
    "failure_probability": (
        "failureprobability",
        "probabilityoffailure",
        "failureprob",
        "pfail",
        "unreliability",
        "unavailability",
        "q",
    ),
    "reliability": ("reliability", "availability"),
    "probability": ("probability", "prob", "p"),
    "mttf": ("mttf", "mttfh", "mttfhours"),
    "mttr": ("mttr", "mttrh", "mttrhours"),
    "one_way": ("oneway", "directed"),
    "role": ("role",),
    "name": ("name", "link", "label"),
    "type": ("type",),
    "component": ("component",),
    "x": ("x",),
    "y": ("y",),
}
NUMBER_FIELDS = ("failure_probability", "reliability", "mttf", "mttr", "x", "y")
USUAL_PROBABILITY = 0.01
_TRUTHS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0", ""), False
)
_MOST_LINKS_FOR_CUT_SETS = 80
Record = dict[str, str | float | None]


def network_project(
    network: Network, components: Iterable[Component] = (), needs_parameter: bool = True
) -> Project:
    """With the four studies of a network. Links without a probability of their own get the parameter q."""
    sampling = {"kind": "rare-event", "model": network.name}
    sets = "cut-sets" if len(network.links) <= _MOST_LINKS_FOR_CUT_SETS else "none"
    parameter = {"name": "q", "value": USUAL_PROBABILITY, "notes": "The failure probability of a link."}
    return Project.model_validate(
        {
            "parameters": [parameter] * needs_parameter,
            "components": list(components),
            "models": [network.changed(link_failure_probability="q") if needs_parameter else network],
            "studies": [
                {"name": "exact", "kind": "exact", "model": network.name, "sets": sets},
                *(
                    {"name": name, "method": name, **sampling}
                    for name in ("crude", "importance-sampling", "permutation")
                ),
            ],
        }
    )


class NetworkReader:
    """A row without a "to" describes the node in its "from"."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.nodes: dict[str, dict[str, Any]] = {}
        self.links: list[dict[str, Any]] = []
        self.components: dict[str, Component] = {}
        self._described: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._has_values = bool({"failure_probability", "reliability", "mttf"} & table.columns.keys())
        if "probability" in table.columns:
            heading = quoted(table.headings[table.columns["probability"]])
            raise MeantimeError(
                f'column {heading} could be of failing or of working; call it "failure_probability" or "reliability"'
            )
        require_within_limit([row for row in table.rows if table.text(row, "to")], "a network", "links")
        for row in table.rows:
            try:
                self._read(row)
            except ValidationError as error:
                raise MeantimeError(
                    f"{table.place(row)}: {error.errors()[0]['loc'][-1]} {cause_of(error.errors()[0])}"
                ) from None

    def project(self, name: str) -> Project:
        if not self.links:
            raise MeantimeError("there is no link")
        network = Network.model_validate(
            {"name": name, "nodes": list(self.nodes.values()), "links": self.links}
        )
        if not all("x" in node for node in self.nodes.values()):
            points = laid_out(network)
            network = network.changed(
                nodes=[
                    node.model_copy(update=dict(zip("xy", points[node.id], strict=True)))
                    for node in network.nodes
                ]
            )
        if not self._has_values:
            self.table.warnings.append(
                f"no failure probability is given, so links fail with the parameter q = {USUAL_PROBABILITY}; set it"
            )
        return network_project(network, self.components.values(), not self._has_values)

    def _node(self, row: Row, field: str) -> dict[str, Any]:
        name = self.table.text(row, field)
        if not name or len(name) > 90 or not name.replace("\u200d", "").isprintable():
            raise self.table.error(row, field, f"{quoted(name)} is not a name of 1 to 90 characters")
        if name not in self.nodes:
            if (
                twin := self._spellings.setdefault(
                    unicodedata.normalize("NFKC", name).casefold().rstrip("."), name
                )
            ) != name:
                self.table.warnings.append(
                    f"{self.table.place(row)}: {quoted(name)} and {quoted(twin)} are taken as two nodes"
                )
            self.nodes[name] = {"id": f"n{len(self.nodes) + 1}", "name": name, "kind": "node"}
        return self.nodes[name]

    def _read(self, row: Row) -> None:
        table, start = self.table, self._node(row, "from")
        if not table.text(row, "to"):
            self._describe(row, start)
        elif (end := self._node(row, "to")) is start:
            table.warnings.append(
                f"{table.place(row)}: a link from {quoted(start['name'])} to itself cannot matter and is left out"
            )
        else:
            link = {
                "id": f"l{len(self.links) + 1}",
                "source": start["id"],
                "target": end["id"],
                "name": table.text(row, "name") or None,
            }
            link |= self._failure(row, link["name"] or f"{start['name']}–{end['name']}")
            if self._has_values and link["failure_probability"] is None and link["component"] is None:
                raise MeantimeError(
                    f"{table.place(row)}: the link has no failure probability; write 0 if it never fails"
                )
            if (one_way := _TRUTHS.get(table.text(row, "one_way").casefold())) is None:
                raise table.error(
                    row, "one_way", f'{quoted(table.text(row, "one_way"))} is neither "yes" nor "no"'
                )
            Line.model_validate(link)
            self.links.append(link | {"one_way": one_way})

    def _describe(self, row: Row, node: dict[str, Any]) -> None:
        table = self.table
        if (role := plain_heading(table.text(row, "role"))) not in ("node", "terminal", "source"):
            raise table.error(
                row, "to", 'it is empty; a row about a node needs the role "node", "terminal" or "source"'
            )
        if node["name"] in self._described:
            raise MeantimeError(f"{table.place(row)}: node {quoted(node['name'])} is described twice")
        self._described.add(node["name"])
        x, y = table.number(row, "x"), table.number(row, "y")
        node |= {"kind": role, **self._failure(row, node["name"])} | (
            {} if x is None or y is None else {"x": x, "y": y}
        )
        Relay.model_validate(node | {"kind": "node"})

    def _failure(self, row: Row, label: str) -> dict[str, Any]:
        table = self.table
        values = {name: value for name in NUMBER_FIELDS[:4] if (value := table.number(row, name)) is not None}
        for name, value in values.items():
            if name in ("mttf", "mttr") and value <= 0:
                raise table.error(row, name, f"must be above 0, not {value:g}")
            if name not in ("mttf", "mttr") and not 0 <= value <= 1:
                raise table.error(row, name, f"must be from 0 to 1, not {value:g}")
        if len(values.keys() - {"mttr"}) > 1 or ("mttr" in values and "mttf" not in values):
            raise MeantimeError(
                f"{table.place(row)}: give a failure probability, or a reliability, or an MTTF and any MTTR"
            )
        chance = (
            float(1 - Decimal(repr(values["reliability"])))
            if "reliability" in values
            else values.get("failure_probability")
        )
        type_name, shared = table.text(row, "type") or None, table.text(row, "component")
        if "mttf" not in values and not shared:
            return {"failure_probability": chance, "component": None, "type": type_name}
        laws = {
            field: {"kind": "exponential", "mean": values[name]}
            for field, name in (("life", "mttf"), ("repair", "mttr"))
            if name in values
        }
        laws = laws or ({} if chance is None else {"life": {"kind": "probability", "probability": chance}})
        name = shared or unused_name(label, self.components)
        component = Component.model_validate({"name": name, "type": type_name, **laws})
        if self.components.setdefault(name, component) != component:
            raise table.error(row, "component", f"{quoted(name)} has other values in an earlier row")
        return {"failure_probability": None, "component": name}


def records_of(project: Project, network: Network, warnings: list[str]) -> Iterator[Record]:
    """Nodes, then links. What the fields cannot hold goes into the warnings."""
    scope, names = project.scope(), {node.id: node.name for node in network.nodes}
    needed = {node.id for node in network.terminals()}
    lost: dict[str, None] = {}
    for node in network.nodes:
        role = "terminal" if node.id in needed and node.kind == "node" else node.kind
        yield {
            "from": node.name,
            "role": role,
            "x": node.x,
            "y": node.y,
            **_values(project, scope, network, node, lost),
        }
    for link in network.links:
        ends: Record = {"from": names[link.source], "to": names[link.target], "name": link.name}
        yield ends | {
            "one_way": "yes" if link.one_way else None,
            **_values(project, scope, network, link, lost),
        }
    if lost:
        warnings.append(
            f"Only the means of the laws are written for {listed(list(lost))}, without tests or common cause."
        )


def _values(
    project: Project, scope: Scope, network: Network, element: Fallible, lost: dict[str, None]
) -> Record:
    if element.component is None:
        return {"failure_probability": scope(network.own_probability(element)), "type": element.type}
    component, behaviour = (
        project.component(element.component),
        behaviour_of(project, scope, Part(element.component)),
    )
    if behaviour.formula:
        raise MeantimeError(
            f"Component {quoted(component.name)}: a formula in time cannot be written to this format"
        )
    life, repair = behaviour.life, behaviour.repair
    is_plain = life.family in (Family.CHANCE, Family.EXPONENTIAL, Family.NEVER) and repair.is_memoryless
    if not is_plain or behaviour.test_interval or component.group:
        lost[component.name] = None
    values: Record = {"failure_probability": life.a} if behaviour.is_constant else {"mttf": life.mean}
    return values | {
        "mttr": None if repair == NEVER else repair.mean,
        "component": component.name,
        "type": component.type,
    }
