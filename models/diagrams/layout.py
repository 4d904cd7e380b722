"""Automatic layout."""

from collections.abc import Collection, Container, Mapping, Sequence
from itertools import accumulate, count
from statistics import median

import fast_sugiyama
import numpy as np

from meantime.models.diagrams.diagram import Diagram
from meantime.models.diagrams.free_layout import free_positions
from meantime.models.diagrams.graphs import post_order

Point = tuple[float, float]
GRID = 20.0
SPAN = 120.0  # the length of a link in a network
_COLUMN, _ROW = 180.0, 100.0
_MOST_LINK_SPANS = 30_000  # beyond this, untangling takes too long and nodes are only put in columns
TREE_COLUMN, TREE_ROW = 140.0, 120.0


def snapped(point: Point) -> Point:
    return GRID * round(point[0] / GRID), GRID * round(point[1] / GRID)


def laid_out(diagram: Diagram) -> dict[str, Point]:
    """A position for every node."""
    points = {"up": _as_tree, "right": _in_layers, "free": _by_distances}[diagram.direction](diagram)
    return {node: snapped(point) for node, point in points.items()}


def is_crowded(diagram: Diagram, newcomers: Collection[str]) -> bool:
    """Whether any of some nodes lies on another that is drawn."""
    folded = diagram.folded_away()
    drawn = [node for node in diagram.nodes if node.id not in folded]
    x, y = np.array([(node.x, node.y) for node in drawn]).T
    return any(
        np.count_nonzero((abs(x - node.x) < TREE_COLUMN - GRID) & (abs(y - node.y) < TREE_ROW - GRID)) > 1
        for node in drawn
        if node.id in newcomers
    )


def tree_positions(
    roots: Sequence[str], below: Mapping[str, Sequence[str]], collapsed: Container[str]
) -> dict[str, Point]:
    """Each node over its middle branch. A collapsed node takes one column, whatever is under it."""
    order = post_order(roots, below)
    widths: dict[str, float] = {}  # in columns
    middles: dict[str, float] = {}  # from the left edge of the branches
    for node in order:
        branches = below.get(node, ())
        lefts = [0.0, *accumulate(widths[each] for each in branches)]
        centres = [
            left + (0.0 if each in collapsed else middles[each])
            for left, each in zip(lefts, branches, strict=False)
        ]
        middles[node] = median(centres or [0.0])
        widths[node] = 1.0 if node in collapsed or not branches else lefts[-1]
    places: dict[str, Point] = {}

    def set_out(nodes: Sequence[str], left: float, row: float) -> None:
        for each in nodes:
            places[each] = left + (0.0 if each in collapsed else middles[each]), row
            left += widths[each]

    set_out(roots, 0.0, 0.0)
    for node in reversed(order):
        set_out(below.get(node, ()), places[node][0] - middles[node], places[node][1] + 1)
    return {node: snapped((TREE_COLUMN * column, TREE_ROW * row)) for node, (column, row) in places.items()}


def _as_tree(diagram: Diagram) -> dict[str, Point]:
    """Branches keep their order from left to right. A node that feeds several goes under the lowest."""
    nodes, outputs, folded = diagram.nodes_by_id(), diagram.successors(), diagram.folded_away()
    rows: dict[str, int] = {}
    parents: dict[str, str] = {}
    for node in post_order(outputs, outputs):
        above = [each for each in outputs[node] if each in rows]
        shown_above = [each for each in above if each not in folded and not nodes[each].is_collapsed]
        if above:
            parents[node] = max(shown_above or above, key=rows.__getitem__)
        rows[node] = rows[parents[node]] + 1 if above else 0
    below: dict[str, list[str]] = {}
    roots: list[str] = []
    for node in sorted(nodes, key=lambda each: nodes[each].x):
        (below.setdefault(parents[node], []) if node in parents else roots).append(node)
    return tree_positions(roots, below, {node for node in nodes if nodes[node].is_collapsed})


def _by_distances(diagram: Diagram) -> dict[str, Point]:
    inputs = diagram.predecessors()
    neighbours = {node: outputs + inputs[node] for node, outputs in diagram.successors().items()}
    return {node: (SPAN * x, SPAN * y) for node, (x, y) in free_positions(neighbours).items()}


def _in_layers(diagram: Diagram) -> dict[str, Point]:
    """Left to right (Sugiyama's method). Pieces that are not joined go below each other."""
    inputs, columns = diagram.predecessors(), dict[str, int]()
    for node in post_order(inputs, inputs):
        columns[node] = 1 + max((columns.get(each, -1) for each in inputs[node]), default=-1)
    if sum(abs(columns[link.target] - columns[link.source]) for link in diagram.links) > _MOST_LINK_SPANS:
        rows = {column: count() for column in columns.values()}
        return {node: (_COLUMN * column, _ROW * next(rows[column])) for node, column in columns.items()}
    ids = [node.id for node in diagram.nodes]
    number = {node: index for index, node in enumerate(ids)}
    edges = sorted({(number[link.source], number[link.target]) for link in diagram.links})
    edges = [(source, target) for source, target in edges if source != target]
    positions: dict[str, Point] = {}
    top = 0.0
    pieces = fast_sugiyama.from_edges(edges, ranking_type="up", vertex_spacing=100) if edges else []
    linked = {end for edge in edges for end in edge}
    for vertices, *_ in pieces:
        placed = {ids[vertex]: point for vertex, point in vertices if vertex in linked}
        levels = sorted({level for _, level in placed.values()}, reverse=True)
        column = {level: index for index, level in enumerate(levels)}
        least = min(across for across, _ in placed.values())
        for node, (across, level) in placed.items():
            positions[node] = (_COLUMN * column[level], top + (across - least) * _ROW / 100)
        top = max(positions[node][1] for node in placed) + 1.5 * _ROW
    for index, node in enumerate(node for node in ids if node not in positions):
        positions[node] = (_COLUMN * (index % 8), top + _ROW * (index // 8))
    return positions
