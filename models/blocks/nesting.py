"""Diagrams inside diagrams, judged before any is expanded: a few lines of a file can stand for billions of blocks."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from meantime.models.blocks.diagram import Block, BlockDiagram, Subdiagram
from meantime.models.declarations import Problem
from meantime.models.diagrams.graphs import cycles, post_order, reachable
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.limits import MAX_ITEMS
from meantime.models.plants.plant import Package, Plant

MAX_NESTING = 100


def nesting_problems(diagrams: Mapping[str, BlockDiagram | Plant], scope: Scope) -> Iterator[Problem]:
    """Cycles, or else the innermost diagram that is too deep or too large."""
    shared: dict[str, list[str]] = {name: [] for name in diagrams}
    separate: dict[str, list[str]] = {name: [] for name in diagrams}
    own_size = dict.fromkeys(diagrams, 0)
    for name, diagram in diagrams.items():
        for node in diagram.nodes:
            if type(node) is Block:  # pydantic makes isinstance slow
                own_size[name] += _copies(node, scope)
                continue
            own_size[name] += 1
            if isinstance(node, Subdiagram | Package) and node.diagram and node.diagram in diagrams:
                (separate if node.separate else shared)[name].append(node.diagram)
    inside = {name: shared[name] + separate[name] for name in diagrams}
    if groups := cycles(inside):
        for group in groups:
            path = " → ".join(quoted(name) for name in [*group, group[0]])
            yield Problem(("models", group[0]), f"diagrams contain each other in a cycle: {path}")
        return
    depth: dict[str, int] = {}
    size: dict[str, int] = {}
    for name in post_order(inside, inside):
        depth[name] = max((depth[each] + 1 for each in inside[name]), default=0)
        if depth[name] > MAX_NESTING:
            yield Problem(("models", name), f"subdiagrams nest more than {MAX_NESTING} deep")
            return
        own_size[name] += sum(size[each] for each in separate[name])
        size[name] = sum(own_size[each] for each in reachable([name], shared))  # shared ones count once
        if size[name] > MAX_ITEMS:
            yield Problem(
                ("models", name),
                f"with its subdiagrams and copies it has {size[name]:,} nodes, and may have {MAX_ITEMS:,}",
            )
            return


def _copies(block: Block, scope: Scope) -> int:
    with suppress(ExpressionError):  # reported at the block
        return int(scope.optional(block.copies, 1))
    return 1
