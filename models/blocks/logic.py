"""A block diagram as a Boolean structure.

Each node's logic is stated relative to its dominator, the last node that every path to it passes. That
turns series, parallel and nested parts into a shallow tree of gates, and leaves only true bridges shared.
"""

from collections import Counter
from typing import NamedTuple

from meantime.models.blocks.diagram import Block, BlockDiagram, End, Start, Subdiagram, Vote
from meantime.models.diagrams.diagram import Node
from meantime.models.diagrams.graphs import strong_components
from meantime.models.editing.diagrams import diagram_in
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.structures.parts import PartBuilder
from meantime.models.structures.structure import FALSE, MAX_INPUTS, TRUE


class _Vertex(NamedTuple):
    node: Node
    needed: int
    inputs: list[int]


def diagram_failure(builder: PartBuilder, diagram: BlockDiagram) -> int:
    """The literal for "the end is not reached"."""
    return DiagramCompiler(builder).failure(diagram.name)


class DiagramCompiler:
    """The separate copies in all that one of these compiles are numbered together."""

    def __init__(self, builder: PartBuilder) -> None:
        self.builder, self.project, self.scope = builder, builder.project, builder.scope
        self._done: dict[tuple[str, str], int] = {}
        self._copies: Counter[str] = Counter()

    def failure(self, name: str, copy: str = "") -> int:
        if (name, copy) not in self._done:
            diagram = diagram_in(self.project, name)
            assert isinstance(diagram, BlockDiagram)
            own = {node.id: self._own_failure(node, copy) for node in diagram.nodes}
            self._done[name, copy] = self._cut_off(_without_loops(diagram, self.scope), own)
        return self._done[name, copy]

    def _own_failure(self, node: Node, copy: str) -> int:
        if isinstance(node, Block):
            numbers = range(2, int(self.scope.optional(node.copies, 1)) + 1)
            copies = [copy, *(f"{copy} no. {number}".lstrip() for number in numbers)]
            return self.builder.all_of([self.builder.is_down(node.component, each) for each in copies])
        if not isinstance(node, Subdiagram) or node.diagram is None:
            return FALSE
        if node.separate:
            self._copies[node.diagram] += 1
            copy = f"{node.diagram} #{self._copies[node.diagram]}"
        return self.failure(node.diagram, copy)

    def _cut_off(self, vertices: list[_Vertex], own: dict[str, int]) -> int:
        dominator, depth = [0], [0]
        local = [FALSE]  # not reached although its dominator is
        stretches: dict[tuple[int, int], int] = {}

        def broken_between(vertex: int, ancestor: int) -> int:
            chain = []
            while vertex != ancestor and (vertex, ancestor) not in stretches:
                chain.append(vertex)
                vertex = dominator[vertex]
            literal = stretches.get((vertex, ancestor), FALSE)
            for each in reversed(chain):
                literal = stretches[each, ancestor] = self.builder.any_of([literal, local[each]])
            return literal

        for node, needed, inputs in vertices[1:]:
            common, under = inputs[0], set[int]()  # no way up is walked twice
            for other in inputs[1:]:
                while other != common and other not in under:
                    if depth[other] > depth[common]:
                        under.add(other)
                        other = dominator[other]
                    else:
                        under.add(common)
                        common = dominator[common]
            starved = self.builder.at_least(
                len(inputs) - needed + 1, [broken_between(each, common) for each in inputs]
            )
            dominator.append(common)
            depth.append(depth[common] + 1)
            local.append(self.builder.any_of([starved, own[node.id]]))
        return broken_between(len(vertices) - 1, 0) if isinstance(vertices[-1].node, End) else TRUE


def _without_loops(diagram: BlockDiagram, scope: Scope) -> list[_Vertex]:
    """An equivalent graph without cycles, in order from start to end, with only nodes that can be reached.

    A group of nodes with loops is laid out several times. A further pass can change something only by
    reaching a node that a backward link enters, so one pass for each of those, and one more, is enough.
    """
    nodes, preceding = diagram.nodes_by_id(), diagram.predecessors()
    vertices: list[_Vertex] = []
    latest: dict[str, int] = {}
    for group in strong_components(diagram.successors()):
        rank = {member: index for index, member in enumerate(group)}
        passes = 1 + sum(
            any(rank.get(each, -1) > rank[member] for each in preceding[member]) for member in group
        )
        if passes * len(group) > MAX_INPUTS // 10:
            raise MeantimeError(
                f"Block diagram {quoted(diagram.name)}: too many links run backwards in loops"
            )
        for member in group * passes:
            node = nodes[member]
            needed = int(scope(node.k)) if isinstance(node, Vote) else int(not isinstance(node, Start))
            inputs = [latest[each] for each in preceding[member] if each in latest]
            if len(inputs) >= needed:
                latest[member] = len(vertices)
                vertices.append(_Vertex(node, needed, inputs))
    return vertices
