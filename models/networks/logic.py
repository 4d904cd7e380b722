"""A network as a Boolean structure: a graph whose elements are down by events."""

import numpy as np

from meantime.models.networks.network import Fallible, Network
from meantime.models.structures.parts import Part, PartBuilder
from meantime.models.structures.structure import FALSE, Graph


def network_graph(builder: PartBuilder, network: Network) -> Graph:
    def is_down(element: Fallible, label: str) -> int:
        if element.component is not None:
            return builder.is_down(element.component)
        own = network.own_probability(element)
        # A probability that is a parameter stays an event at 0, so that results keep their shape in a sweep.
        part = Part(label, element=element.id, probability=builder.scope(own), type=element.type or "")
        return FALSE if own == 0 else builder.event(part)

    number, labels = {node.id: index for index, node in enumerate(network.nodes)}, network.link_labels()
    return Graph(
        ends=np.array(
            [(number[link.source], number[link.target]) for link in network.links], np.int32
        ).reshape(-1, 2),
        is_one_way=np.array([link.one_way for link in network.links], np.bool_),
        link_literals=np.array([is_down(link, labels[link.id]) for link in network.links], np.int32),
        node_literals=np.array([is_down(node, node.name) for node in network.nodes], np.int32),
        terminals=np.array([number[node.id] for node in network.terminals()], np.int32),
    )
