"""Walks over directed graphs. None recurses, so depth is no limit."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

K = TypeVar("K", bound=Hashable)


def reachable(starts: Iterable[K], following: Mapping[K, Sequence[K]]) -> set[K]:
    return set(post_order(starts, following))


def post_order(starts: Iterable[K], following: Mapping[K, Sequence[K]]) -> list[K]:
    """All that can be reached, each after what follows it (but for links that close a cycle)."""
    order: list[K] = []
    seen: set[K] = set()
    for start in starts:
        if start in seen:
            continue
        seen.add(start)
        path = [(start, iter(following.get(start, ())))]
        while path:
            for node in path[-1][1]:
                if node not in seen:
                    seen.add(node)
                    path.append((node, iter(following.get(node, ()))))
                    break
            else:
                order.append(path.pop()[0])
    return order


def strong_components(following: Mapping[K, Sequence[K]]) -> list[list[K]]:
    """Groups of nodes that all reach each other, upstream groups first (Kosaraju's method)."""
    preceding: dict[K, list[K]] = {}
    for node, targets in following.items():
        for target in targets:
            preceding.setdefault(target, []).append(node)
    order = post_order(following, following)[::-1]
    rank = {node: index for index, node in enumerate(order)}
    groups: list[list[K]] = []
    seen: set[K] = set()
    for root in order:
        if root in seen:
            continue
        seen.add(root)
        group = [root]
        for member in group:
            fresh = [node for node in dict.fromkeys(preceding.get(member, ())) if node not in seen]
            seen.update(fresh)
            group.extend(fresh)
        groups.append(sorted(group, key=rank.__getitem__))
    return groups


def cycles(following: Mapping[K, Sequence[K]]) -> list[list[K]]:
    """The groups of nodes that lie on a cycle."""
    rank = {node: index for index, node in enumerate(post_order(following, following))}
    if all(rank[target] < rank[node] for node, targets in following.items() for target in targets):
        return []
    return [
        group
        for group in strong_components(following)
        if len(group) > 1 or group[0] in following.get(group[0], ())
    ]


def distances_from(start: K, following: Mapping[K, Sequence[K]]) -> dict[K, int]:
    """In links, nearest first."""
    distances, order = {start: 0}, [start]
    for node in order:
        for other in following[node]:
            if other not in distances:
                distances[other] = distances[node] + 1
                order.append(other)
    return distances
