"""Networks to and from tables: a row for each link, or an adjacency matrix."""

from collections.abc import Iterator

from meantime.models.errors import MeantimeError, quoted
from meantime.models.networks.network import Network
from meantime.models.networks.records import NUMBER_FIELDS, SPELLINGS, NetworkReader, records_of
from meantime.models.project import Project
from meantime.models.tables.grids import Grid, Row
from meantime.models.tables.numbers import NumberReader, is_number
from meantime.models.tables.table import Table, find_table

Rows = list[list[str | int | float | None]]
_MOST_NODES_IN_MATRIX = 3000


def find_links(grids: list[Grid]) -> Table | None:
    return find_table(grids, SPELLINGS, lambda fields: "from" in fields and "to" in fields, NUMBER_FIELDS)


def read_links(grids: list[Grid], name: str) -> tuple[Project, list[str]]:
    table = find_links(grids) or _matrix_as_table(grids[0])
    return NetworkReader(table).project(name), table.warnings


def _matrix_as_table(grid: Grid) -> Table:
    """The last rows are a square of numbers, with or without the nodes' names above and before it."""
    names, rows = _square(grid.rows)
    read = NumberReader(cell for row in rows for cell in row.cells)
    entries: dict[tuple[int, int], float] = {}
    for start, row in enumerate(rows):
        for end, text in enumerate(row.cells):
            try:
                if not 0 <= (value := read(text or "0")) <= 1:
                    raise ValueError("is neither 0, 1 nor a failure probability")
            except ValueError as error:
                raise MeantimeError(
                    f"row {row.number}, column {quoted(names[end])}: {quoted(text)} {error}"
                ) from None
            entries |= {(start, end): value} if value else {}
    has_values = any(value < 1 for value in entries.values())
    is_directed = any(entries.get((end, start)) != value for (start, end), value in entries.items())
    fields = ["from", "to", "role", "one_way"] + ["failure_probability"] * has_values
    links = [
        Row(rows[start].number, [names[start], names[end], "", str(is_directed), repr(value)])
        for (start, end), value in entries.items()
        if is_directed or start <= end
    ]
    nodes = [Row(row.number, [name, "", "node"]) for name, row in zip(names, rows, strict=True)]
    warnings = list(grid.warnings)
    warnings += [
        "the matrix is not symmetric, so each link leads one way, from its row to its column"
    ] * is_directed
    warnings += [
        "the matrix's entries are read as the links' failure probabilities, and 0 as no link"
    ] * has_values
    return Table(
        fields,
        nodes + links,
        {name: index for index, name in enumerate(fields)},
        grid.sheet,
        warnings,
        NUMBER_FIELDS,
    )


def _square(rows: list[Row]) -> tuple[list[str], list[Row]]:
    for index, head in enumerate(rows[:50]):
        size = len(rows) - index
        if (
            size > 1
            and all(len(row.cells) == size for row in rows[index:])
            and all(map(is_number, head.cells))
        ):
            return [str(node + 1) for node in range(size)], rows[index:]
        below = rows[index + 1 :]
        names = [row.cells[0] for row in below]
        is_labelled = len(set(names)) == len(names) > 1 and head.cells[-len(names) :] == names
        if is_labelled and all(len(row.cells) <= len(names) + 1 for row in rows[index:]):
            return names, [Row(row.number, row.cells[1:]) for row in below]
    raise MeantimeError(
        'no row has the headings "from" and "to" of a table of links, and the cells are no square adjacency matrix'
    )


def link_rows(project: Project, network: Network, warnings: list[str]) -> Rows:
    records = list(records_of(project, network, warnings))
    fields = [name for name in SPELLINGS if any(record.get(name) is not None for record in records)]
    links_first = sorted(records, key=lambda record: "to" not in record)
    return [list(fields), *([record.get(name) for name in fields] for record in links_first)]


def matrix_rows(project: Project, network: Network, warnings: list[str]) -> Rows:
    if len(network.nodes) > _MOST_NODES_IN_MATRIX:
        raise MeantimeError(
            f"A matrix can hold {_MOST_NODES_IN_MATRIX:,} nodes; write a table of links instead"
        )
    entries: dict[tuple[object, object], float] = {}
    for record in records_of(project, network, warnings):
        chance = record.get("failure_probability")
        if "to" in record and not (
            isinstance(chance, float) and 0 < chance < 1 and not record.get("component")
        ):
            raise MeantimeError(
                "A matrix holds only links with their own probabilities between 0 and 1; write a table of links instead"
            )
        for pair in _directions(record):
            entries[pair] = entries.get(pair, 1.0) * float(chance or 0)
    warnings.append("A matrix holds no terminals and no failures of nodes, and parallel links are merged.")
    names = [node.name for node in network.nodes]
    rows: Rows = [[start, *(entries.get((start, end), 0) for end in names)] for start in names]
    return [[None, *names], *rows]


def _directions(record: dict[str, str | float | None]) -> Iterator[tuple[object, object]]:
    if "to" in record:
        yield record["from"], record["to"]
        if not record["one_way"]:
            yield record["to"], record["from"]
