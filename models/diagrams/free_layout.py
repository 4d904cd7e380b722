"""Places nodes so that their distances on the page match those along the links."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from meantime.models.diagrams.graphs import distances_from

_PIVOTS = 20
_MOST_NODES_REFINED = 400
_REFINING_ROUNDS = 60


def free_positions(neighbours: Mapping[str, Sequence[str]]) -> dict[str, tuple[float, float]]:
    """In lengths of a link. Pieces that are not joined go side by side."""
    positions: dict[str, tuple[float, float]] = {}
    left = 0.0
    for start in neighbours:
        if start not in positions:
            piece = list(distances_from(start, neighbours))
            points = _apart(_placed(piece, neighbours))
            points += complex(left - points.real.min(), -points.imag.min())
            positions |= {
                node: (point.real, point.imag) for node, point in zip(piece, points.tolist(), strict=True)
            }
            left = points.real.max() + 1
    return positions


def _placed(nodes: list[str], neighbours: Mapping[str, Sequence[str]]) -> np.ndarray:
    """As complex numbers: by pivot scaling (Brandes and Pich, 2006), and if few then by stress majorisation."""
    if len(nodes) < 3:
        return np.arange(len(nodes)) + 0j

    def distances(index: int) -> list[int]:
        return list(map(distances_from(nodes[index], neighbours).__getitem__, nodes))

    if is_small := len(nodes) <= _MOST_NODES_REFINED:
        rows = [distances(index) for index in range(len(nodes))]
    else:
        rows = [distances(0)]
        while len(rows) < _PIVOTS:
            rows.append(distances(int(np.min(rows, axis=0).argmax())))
    apart = np.array(rows, float)
    centred = apart**2 - (apart**2).mean(0)
    _, scales, axes = np.linalg.svd(centred - centred.mean(1, keepdims=True), full_matrices=False)
    points = np.sqrt(scales[0]) * axes[0] + 1j * np.sqrt(scales[1]) * axes[1]
    if is_small:
        points = _refined(points, apart)
    number = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(number[node], number[other]) for node in nodes for other in neighbours[node]]).T
    links = points[ends[0]] - points[ends[1]]
    return (
        points * np.exp(-0.25j * np.angle((links**4).sum())) / np.abs(links).mean()
    )  # links level or upright


def _refined(points: np.ndarray, apart: np.ndarray) -> np.ndarray:
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    points = points + 1e-3 * np.exp(2.4j * np.arange(len(points)))  # so that twins can part
    for _ in range(_REFINING_ROUNDS):
        offsets = points[:, None] - points
        wanted = points + apart * offsets / np.maximum(np.abs(offsets), 1e-12)
        points = (points + 4 * (weights * wanted).sum(1) / weights.sum(1)) / 5
    return points


def _rings() -> Iterator[complex]:
    for reach in count():
        square = (complex(x, y) for x in range(-reach, reach + 1) for y in range(-reach, reach + 1))
        yield from sorted((each for each in square if max(abs(each.real), abs(each.imag)) == reach), key=abs)


def _apart(points: np.ndarray) -> np.ndarray:
    """Each to a cell of its own, half a link wide."""
    taken: dict[complex, None] = {}
    searches: dict[complex, Iterator[complex]] = {}
    for cell in np.round(2 * (points - points[0])).tolist():
        steps = searches.setdefault(cell, _rings())
        taken[next(cell + step for step in steps if cell + step not in taken)] = None
    return np.array(list(taken)) / 2
