"""Networks to and from GraphML. Its data keys are named as the columns of a table of links are."""

from xml.etree.ElementTree import Element, SubElement

from meantime.models.errors import listed, quoted
from meantime.models.networks.network import Network
from meantime.models.networks.records import NUMBER_FIELDS, SPELLINGS, NetworkReader, records_of
from meantime.models.project import Project
from meantime.models.storage.xml_file import XmlElement, parse_xml
from meantime.models.tables.grids import Row
from meantime.models.tables.table import Table, plain_heading

_DATA_FIELDS = {
    spelling: name for name, each in SPELLINGS.items() if name not in ("from", "to") for spelling in each
}


class _Lines(Table):
    def place(self, row: Row) -> str:
        return f"line {row.number}"


def read_graphml(content: bytes, name: str) -> tuple[Project, list[str]]:
    root = parse_xml(content)
    graphs = [each for each in root.walk() if each.tag in ("graph", "hyperedge")]
    if root.tag != "graphml" or not graphs:
        raise root.error("this is not a GraphML file with a graph")
    if len(graphs) > 1:
        raise graphs[1].error("only one graph, without nested graphs or hyperedges, can be read")
    keys = {key.required("id"): key for key in root.children if key.tag == "key"}
    unused: dict[str, None] = {}
    names: dict[str, str] = {}
    records: list[tuple[int, dict[str, str]]] = []
    nodes = {node: _data(node, keys, unused) for node in graphs[0].children if node.tag == "node"}
    labels = [data.pop("name", "") for data in nodes.values()]
    has_labels = len(set(labels) - {""}) == len(labels)
    for (node, data), label in zip(nodes.items(), labels, strict=True):
        if node.required("id") in names:
            raise node.error(f"two nodes have the id {quoted(node.required('id'))}")
        names[node.required("id")] = label if has_labels else node.required("id")
        records.append((node.line, {"from": names[node.required("id")], "role": "node", **data}))
    for edge in (each for each in graphs[0].children if each.tag == "edge"):
        ends = [edge.required(end) for end in ("source", "target")]
        if missing := [end for end in ends if end not in names]:
            raise edge.error(f"there is no node {quoted(missing[0])}")
        one_way = edge.attributes.get("directed", str(graphs[0].attributes.get("edgedefault") == "directed"))
        records.append(
            (
                edge.line,
                {
                    "from": names[ends[0]],
                    "to": names[ends[1]],
                    "one_way": one_way,
                    **_data(edge, keys, unused),
                },
            )
        )
    fields = list(dict.fromkeys(["from", "to", *(field for _, record in records for field in record)]))
    rows = [Row(line, [record.get(field, "") for field in fields]) for line, record in records]
    table = _Lines(
        fields, rows, {field: index for index, field in enumerate(fields)}, number_fields=NUMBER_FIELDS
    )
    table.warnings += [f"these data are not used: {listed(list(unused))}"] * bool(unused)
    return NetworkReader(table).project(name), table.warnings


def _data(element: XmlElement, keys: dict[str, XmlElement], unused: dict[str, None]) -> dict[str, str]:
    given = {
        key: default.text
        for key, each in keys.items()
        if each.attributes.get("for", "all") in (element.tag, "all") and (default := each.child("default"))
    }
    for each in element.children:
        if each.tag == "data":
            if each.required("key") not in keys:
                raise each.error(f"the key {quoted(each.required('key'))} is not declared")
            given[each.required("key")] = each.text
    data = {}
    for key, text in given.items():
        title = keys[key].attributes.get("attr.name", key)
        if field := _DATA_FIELDS.get(plain_heading(title)):
            data[field] = " ".join(text.split())
        else:
            unused[title] = None
    return data


def graphml_of(project: Project, network: Network, warnings: list[str]) -> Element:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    is_directed = all(link.one_way for link in network.links)
    graph = Element("graph", edgedefault="directed" if is_directed else "undirected")
    used: dict[str, None] = {}
    for record in records_of(project, network, warnings):
        start, end, one_way = str(record.pop("from")), record.pop("to", None), record.pop("one_way", None)
        element = (
            SubElement(graph, "node", id=start)
            if end is None
            else SubElement(graph, "edge", source=start, target=str(end))
        )
        if one_way and not is_directed:
            element.set("directed", "true")
        for field, value in record.items():
            if value is not None:
                SubElement(element, "data", key=field).text, used[field] = str(value), None
    for field in used:
        kind = "double" if field in NUMBER_FIELDS else "string"
        SubElement(root, "key", {"id": field, "for": "all", "attr.name": field, "attr.type": kind})
    root.append(graph)
    return root
