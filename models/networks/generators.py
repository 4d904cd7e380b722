"""Regular networks, from texts such as "grid:6x6" and "ring:12"."""

import math
import re
from typing import Any

from meantime.models.diagrams.layout import SPAN, Point, snapped
from meantime.models.errors import MeantimeError, quoted
from meantime.models.networks.network import Network

GENERATORS = ("grid:", "ring:")
MAX_NODES = 100_000


def generated(text: str) -> Network:
    """Its nodes are numbered from 1, and its terminals are as far apart as can be."""
    if found := re.fullmatch(r"grid:(\d{1,6})[x×](\d{1,6})", text):
        rows, columns = map(int, found.groups())
        if 2 <= rows * columns <= MAX_NODES:
            return _grid(rows, columns)
    if (found := re.fullmatch(r"ring:(\d{1,6})", text)) and 3 <= int(found[1]) <= MAX_NODES:
        return _ring(int(found[1]))
    raise MeantimeError(
        f'{quoted(text)}: write "grid:ROWSxCOLUMNS" or "ring:NODES", with 3 to {MAX_NODES:,} nodes'
    )


def _grid(rows: int, columns: int) -> Network:
    count = rows * columns
    points = [(SPAN * (node % columns), SPAN * (node // columns)) for node in range(count)]
    across = [(node, node + 1) for node in range(count) if (node + 1) % columns]
    down = [(node, node + columns) for node in range(count - columns)]
    return _network(f"Grid {rows} × {columns}", points, sorted(across + down), count - 1)


def _ring(count: int) -> Network:
    radius = SPAN / (2 * math.sin(math.pi / count))
    angles = (2 * math.pi * node / count for node in range(count))
    points = [snapped((-radius * math.cos(angle), -radius * math.sin(angle))) for angle in angles]
    return _network(
        f"Ring of {count}", points, [(node, (node + 1) % count) for node in range(count)], count // 2
    )


def _network(name: str, points: list[Point], pairs: list[tuple[int, int]], terminal: int) -> Network:
    kinds = {0: "source", terminal: "terminal"}
    nodes: list[dict[str, Any]] = [
        {"id": f"n{node + 1}", "name": str(node + 1), "kind": kinds.get(node, "node"), "x": x, "y": y}
        for node, (x, y) in enumerate(points)
    ]
    links = [
        {"id": f"l{index}", "source": f"n{a + 1}", "target": f"n{b + 1}"}
        for index, (a, b) in enumerate(pairs, 1)
    ]
    return Network.model_validate({"name": name, "nodes": nodes, "links": links})
