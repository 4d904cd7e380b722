"""The Boolean structure of any model that has one."""

from collections.abc import Collection

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.blocks.logic import diagram_failure
from meantime.models.fault_trees.logic import gate_failure
from meantime.models.fault_trees.tree import FaultTree
from meantime.models.networks.logic import network_graph
from meantime.models.networks.network import Network
from meantime.models.project import Project
from meantime.models.storage.bulk import in_bulk
from meantime.models.structures.parts import Part, PartBuilder
from meantime.models.structures.structure import FALSE, Structure


@in_bulk()
def structure_of(
    project: Project,
    model_name: str,
    gate: str | None = None,
    true_houses: Collection[str] | None = None,
    with_common_causes: bool = True,
) -> Structure[Part]:
    """For a fault tree, `gate` replaces its top and `true_houses` the house events' own states."""
    model, builder = project.model(model_name), PartBuilder(project, with_common_causes)
    if isinstance(model, FaultTree):
        return builder.finish(gate_failure(builder, model, gate, true_houses))
    if isinstance(model, Network):
        return builder.finish(FALSE, network_graph(builder, model))
    assert isinstance(model, BlockDiagram)
    return builder.finish(diagram_failure(builder, model))
