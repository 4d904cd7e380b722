"""A fault tree as a Boolean structure."""

from collections.abc import Collection

from meantime.models.diagrams.graphs import post_order
from meantime.models.errors import MeantimeError
from meantime.models.fault_trees.tree import (
    Address,
    AndGate,
    AtLeastGate,
    BasicEvent,
    FaultTree,
    Forest,
    House,
    NotGate,
    XorGate,
)
from meantime.models.structures.parts import PartBuilder
from meantime.models.structures.structure import FALSE, TRUE


def gate_failure(
    builder: PartBuilder, tree: FaultTree, gate: str | None, true_houses: Collection[str] | None
) -> int:
    """The literal of a gate, or of the top gate."""
    forest = Forest(builder.project, tree)
    if gate not in forest.gate_ids[tree.name]:
        raise MeantimeError(f"The {tree.missing_gate(gate)}")
    if true_houses is None:
        true_houses = {house.name for house in builder.project.houses if house.is_true}
    top = tree.name, forest.gate_ids[tree.name][gate]
    literals: dict[Address, int] = {}
    for address in post_order([top], forest.inputs):
        node, inputs = forest.nodes[address], [literals[each] for each in forest.inputs[address]]
        kind = type(node)  # pydantic makes isinstance slow
        if kind is BasicEvent:
            literal = builder.is_down(node.label)
        elif kind is House:
            literal = TRUE if node.label in true_houses else FALSE
        elif kind is AndGate:
            literal = builder.all_of(inputs)
        elif kind is NotGate:
            literal = inputs[0] ^ 1
        elif kind is XorGate:
            first, second = inputs
            literal = builder.any_of(
                [builder.all_of([first, second ^ 1]), builder.all_of([first ^ 1, second])]
            )
        else:
            literal = builder.at_least(
                int(builder.scope(node.k)) if isinstance(node, AtLeastGate) else 1, inputs
            )
        literals[address] = literal
    return literals[top]
