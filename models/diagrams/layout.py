"""Automatic layout."""

import fast_sugiyama

from meantime.models.diagrams.diagram import Diagram

Point = tuple[float, float]
GRID = 20.0
_COLUMN, _ROW = 180.0, 100.0


def snapped(point: Point) -> Point:
    return GRID * round(point[0] / GRID), GRID * round(point[1] / GRID)


def laid_out(diagram: Diagram) -> dict[str, Point]:
    """A position for every node."""
    return {node: snapped(point) for node, point in _in_layers(diagram).items()}


def _in_layers(diagram: Diagram) -> dict[str, Point]:
    """Left to right (Sugiyama's method). Pieces that are not joined go below each other."""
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
