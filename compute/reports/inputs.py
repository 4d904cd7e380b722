"""A study and all that it uses, as tables. They follow from the fields' declarations."""

from collections.abc import Iterator, Sequence
from typing import Any

from meantime.compute.results.result import Cell, Table
from meantime.models.declarations import Data, Named, specs
from meantime.models.dependencies import needed_by
from meantime.models.diagrams.diagram import Diagram, Element, ItemNode, Link, Model, NamedNode
from meantime.models.errors import quoted
from meantime.models.parameters import Parameter
from meantime.models.places import is_list_of_items
from meantime.models.project import ITEM_KINDS, Project
from meantime.models.studies import Study
from meantime.models.tables.data_table import DataTable, cell_text

_MOST_DATA_ROWS = 20_000
_FEW_COLUMNS = 6


def _is_given(value: Any) -> bool:
    return value is not None and value not in ("", ())


def _without_defaults(kind: type[Data], fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value != kind.model_fields[name].default}


class _Inputs:
    def __init__(self, project: Project) -> None:
        self.project = project

    def _fields(self, item: Data) -> dict[str, Any]:
        idle = item.idle_fields(self.project)
        values = {name: getattr(item, name) for name in item.shown_fields() if name not in idle}
        if isinstance(item, Parameter) and item.study:
            del values["value"]  # no run uses it
        return {name: value for name, value in values.items() if _is_given(value)}

    def _listed(self, kind: type[Data], fields: dict[str, Any]) -> str:
        own = specs(kind)
        return ", ".join(
            f"{own[name].label.lower()} {self._text(each, own[name].unit)}" for name, each in fields.items()
        )

    def _text(self, value: Any, unit: str = "") -> str:
        if isinstance(value, Data):
            fields = self._fields(value)
            if len(fields) > _FEW_COLUMNS:
                fields = _without_defaults(type(value), fields)
            title = fields.pop("name", value.title)
            return f"{title} ({self._listed(type(value), fields)})" if fields else title
        if isinstance(value, tuple):
            return "; ".join(self._text(each, unit) for each in value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{cell_text(value)} {unit}".strip() if isinstance(value, float) else str(value)

    def _cell(self, value: Any) -> Cell:
        return value if value is None or type(value) in (int, float) else self._text(value)

    def side_by_side(self, label: str, items: Sequence[Data], names: Sequence[str] = ()) -> Iterator[Table]:
        """A table for each kind of item. In a wide one, rare fields share a column, without their defaults."""
        for kind in dict.fromkeys(type(each) for each in items):
            places = [index for index, item in enumerate(items) if type(item) is kind]
            rows = [self._fields(items[index]) for index in places]
            columns = [name for name in specs(kind) if any(name in row for row in rows)]
            common = columns
            if len(columns) > _FEW_COLUMNS:
                rows = [_without_defaults(kind, row) for row in rows]
                common = [name for name in columns if 2 * sum(name in row for row in rows) > len(rows)]
                rows = [
                    {name: getattr(items[index], name) for name in common} | row
                    for index, row in zip(places, rows, strict=True)
                ]
            cells: dict[str, list[Any]] = {"Between": [names[index] for index in places]} if names else {}
            cells |= {
                specs(kind)[name].heading: [self._cell(row.get(name)) for row in rows] for name in common
            }
            rest = [
                self._listed(kind, {name: row[name] for name in row if name not in common}) for row in rows
            ]
            yield Table(
                label=label.replace("{}", kind.title.lower(), 1),
                columns=[*cells, *["Also"] * any(rest)],
                rows=list(map(list, zip(*cells.values(), *[rest] * any(rest), strict=True))),
            )

    def in_full(self, item: Named, without: Sequence[str] = ()) -> Iterator[Table]:
        own, label = specs(type(item)), f"{item.title} {quoted(item.name)}"
        fields = {name: each for name, each in self._fields(item).items() if name not in ("name", *without)}
        rows: list[list[Cell]] = [
            [own[name].heading, self._cell(each)]
            for name, each in fields.items()
            if not is_list_of_items(each)
        ]
        if rows:
            yield Table(label=label, columns=["Setting", "Value"], rows=rows)
        for name, each in fields.items():
            if is_list_of_items(each):
                yield from self.side_by_side(f"{own[name].label} of {item.name}", each)
        if isinstance(item, Diagram):
            yield from self._elements(item)

    def _elements(self, diagram: Diagram) -> Iterator[Table]:
        def says_more(element: Element) -> bool:
            return bool(self._fields(element).keys() - {"name", element.shown_field})

        def ends(link: Link) -> str:
            return f"{nodes[link.source].label} → {nodes[link.target].label}"

        named = [node for node in diagram.nodes if isinstance(node, NamedNode | ItemNode)]
        nodes, label = diagram.nodes_by_id(), f"Each {{}} of {diagram.name}"
        links = list(filter(says_more, diagram.links))
        yield from self.side_by_side(label, [node for node in named if says_more(node)])
        yield from self.side_by_side(label, links, list(map(ends, links)))


def data_table(table: DataTable) -> Table:
    cut = f", its first {_MOST_DATA_ROWS:,} of {len(table.rows):,} rows" * (len(table.rows) > _MOST_DATA_ROWS)
    rows = list(map(list, table.rows[:_MOST_DATA_ROWS]))
    return Table(label=f"Data table {table.name}{cut}", columns=list(table.headings), rows=rows)


def input_tables(project: Project, study: Study, without: Sequence[str]) -> list[Table]:
    """`without` names those of the study's settings that the run may have overridden."""
    inputs, needed = _Inputs(project), needed_by(project, study)
    tables = list(inputs.in_full(study, without))
    for item in needed.values():
        if isinstance(item, Model | Study):
            tables += inputs.in_full(item)
    for collection in ITEM_KINDS:
        items = [each for each in getattr(project, collection) if (collection, each.name) in needed]
        label = specs(Project)[collection].label
        tables += inputs.side_by_side(label, items) if collection != "tables" else ()
    return tables
