"""The diagrams of a study's phases as one logic over items' levels, and for plants as one network of flows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meantime.compute.operations.delivery import BY_GRAPH, RATING, STEP, UNIT
from meantime.compute.plants.network import (
    SUPPLY_VERTEX,
    FlowNetwork,
    network_of,
    no_network,
    tank_row,
    tanks_in_order,
)
from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.blocks.logic import DiagramCompiler
from meantime.models.diagrams.graphs import post_order
from meantime.models.fault_trees.logic import gate_failure
from meantime.models.fault_trees.tree import FaultTree
from meantime.models.networks.logic import network_graph
from meantime.models.networks.network import Network
from meantime.models.operations.resources import Profile
from meantime.models.plants.plant import Demand, Package, Plant, Supply, Tank, Unit
from meantime.models.project import Project
from meantime.models.structures.parts import Part, PartBuilder
from meantime.models.structures.structure import FALSE, Graph

Column = tuple[str, str | None]  # a diagram and a profile, which together give an arc its factor


class _LevelBuilder(PartBuilder):
    """An event says that an item's level is at most a threshold, which is kept as the part's share."""

    threshold = 0.0

    def is_down(self, component: str, copy: str = "") -> int:
        self.require_single(component, copy)
        levels = [self.scope(mode.capacity) for mode in self.project.component(component).failure_modes]
        return self.event(
            Part(component, copy, share=max(each for each in (0.0, *levels) if each <= self.threshold))
        )


def item_of(event: Part) -> Part:
    return event._replace(share=1.0)


class _Unit(NamedTuple):
    place: tuple[str, str]  # its plant and its id
    arc: int
    steps: list[
        tuple[int, float]
    ]  # a literal's place among the roots, and the share of capacity while it is true
    stress: int


class Wiring:
    def __init__(self, project: Project, diagrams: Sequence[str], gate: tuple[str, str | None]) -> None:
        """`gate` names a fault tree, and what replaces its top."""
        self._project, self._scope, self._builder = project, project.scope(), _LevelBuilder(project)
        self.diagrams, self._roots = list(diagrams), list[int]()
        self.columns: dict[Column, int] = {}
        self.demands: list[tuple[Demand, int]] = []  # with their arcs, in order of priority
        self.tanks: list[Tank] = []
        self.network: FlowNetwork = no_network()
        self._ratings: list[tuple[int, float]] = []
        self._units: list[_Unit] = []
        graph: Graph | None = None
        models = [project.model(name) for name in diagrams]
        for model in models:
            if isinstance(model, Network):
                graph = network_graph(self._builder, model)
            self._roots.append(self._top(model, gate[1] if gate[0] == model.name else None))
        if plants := [model for model in models if isinstance(model, Plant)]:
            self._add_plants(plants)
        self.structure = self._builder.finish(FALSE, graph, self._roots)
        roots = self.structure.roots
        self.tops = np.array(
            [
                BY_GRAPH if isinstance(model, Network) else root
                for model, root in zip(models, roots, strict=False)
            ]
        )
        self._below = {
            node: [each >> 1 for each in inputs]
            for node, (_, inputs) in enumerate(self.structure.gates(), len(self.structure.events))
        }

    def _top(self, model: object, gate: str | None) -> int:
        if isinstance(model, FaultTree):
            return gate_failure(self._builder, model, gate, None)
        return (
            DiagramCompiler(self._builder).failure(model.name) if isinstance(model, BlockDiagram) else FALSE
        )

    def _steps(self, plant: Plant) -> dict[str, list[tuple[int, float]]]:
        """A unit runs at the highest level at which its diagram still has a path (Barlow and Wu, 1978)."""
        levels = {
            self._scope(mode.capacity) for each in self._project.components for mode in each.failure_modes
        }
        steps: dict[str, dict[int, float]] = {node.id: {} for node in plant.nodes}
        for level in sorted({0.0, *levels} - {1.0}):
            self._builder.threshold, compiler = level, DiagramCompiler(self._builder)
            for node in plant.nodes:
                if isinstance(node, Unit):
                    steps[node.id].setdefault(self._builder.is_down(node.component), level)
                elif isinstance(node, Package) and node.diagram is not None:
                    steps[node.id].setdefault(
                        compiler.failure(node.diagram, node.name * node.separate), level
                    )
        found = {}
        for node_id, own in steps.items():
            found[node_id] = list(enumerate(own.values(), len(self._roots)))
            self._roots += own
        return found

    def _add_plants(self, plants: list[Plant]) -> None:
        scope, vertices = self._scope, {("", "supply"): SUPPLY_VERTEX, ("", "demand"): 1}
        arcs: list[tuple[int, int, float]] = []
        stresses: list[tuple[int, int, float]] = []
        tanks: dict[int, Tank] = {}

        def add_arc(tail: int, head: int, capacity: float, column: Column) -> int:
            arcs.extend([(head, -1, 0.0), (tail, -1, 0.0)])
            self._ratings.append((self.columns.setdefault(column, len(self.columns)), capacity))
            return len(arcs) - 2

        for plant in plants:
            steps, names = self._steps(plant), [node.name for node in plant.nodes if isinstance(node, Tank)]
            # Phases share a tank by its name.
            keys = {
                node.id: ("tank", node.name)
                if isinstance(node, Tank) and names.count(node.name) == 1
                else (f".{plant.name}", node.id)
                for node in plant.nodes
            }
            inlet = {node_id: vertices.setdefault(key, len(vertices)) for node_id, key in keys.items()}
            outlet = dict(inlet)
            for node in plant.nodes:
                if isinstance(node, Supply):
                    add_arc(
                        SUPPLY_VERTEX,
                        inlet[node.id],
                        scope.optional(node.capacity, math.inf),
                        (plant.name, node.profile),
                    )
                elif isinstance(node, Demand):
                    self.demands.append(
                        (node, add_arc(inlet[node.id], 1, scope(node.rate), (plant.name, node.profile)))
                    )
                elif isinstance(node, Unit | Package):
                    outlet[node.id] = vertices.setdefault((f":{plant.name}", node.id), len(vertices))
                    arc = add_arc(
                        inlet[node.id], outlet[node.id], scope(node.capacity), (plant.name, node.profile)
                    )
                    factor = scope(node.flat_out_factor)
                    self._units.append(
                        _Unit(
                            (plant.name, node.id), arc, steps[node.id], len(stresses) if factor != 1 else -1
                        )
                    )
                    stresses += [(arc, len(stresses), factor)] * (factor != 1)
            for pipe in plant.links:
                add_arc(
                    outlet[pipe.source],
                    inlet[pipe.target],
                    scope.optional(pipe.capacity, math.inf),
                    (plant.name, None),
                )
            for tank in tanks_in_order(plant, scope):
                tanks.setdefault(inlet[tank.id], tank)
        self.demands.sort(key=lambda demand: scope.optional(demand[0].priority, 1))
        in_order = sorted(tanks.items(), key=lambda tank: scope(tank[1].priority))
        self.tanks, rows = (
            [tank for _, tank in in_order],
            [tank_row(tank, vertex, scope) for vertex, tank in in_order],
        )
        most = sum(scope(demand.rate) for demand, _ in self.demands)
        self.network = network_of(arcs, len(vertices), rows, stresses, list(range(len(stresses))), 1, most)

    def items_under(self, literals: Sequence[int]) -> list[Part]:
        events = self.structure.events
        nodes = post_order([int(each) >> 1 for each in literals], self._below)
        return list(dict.fromkeys(item_of(events[node]) for node in nodes if node < len(events)))

    def items_in_phase(self, phase: int) -> list[Part]:
        graph = self.structure.graph
        is_graph = graph is not None and self.tops[phase] == BY_GRAPH
        return self.items_under(
            [*graph.link_literals, *graph.node_literals] if graph and is_graph else [self.tops[phase]]
        )

    def items_by_unit(self) -> list[tuple[tuple[str, str], list[Part]]]:
        roots = self.structure.roots
        return [
            (unit.place, self.items_under([roots[root] for root, _ in unit.steps])) for unit in self._units
        ]

    @property
    def profiles(self) -> dict[str, Profile]:
        return {name: self._project.named("profiles")[name] for _, name in self.columns if name is not None}

    @property
    def ratings(self) -> np.ndarray:
        return np.array(self._ratings, RATING)

    def unit_tables(self, numbers: dict[Part, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The units, their steps, and their items."""
        units, carried, roots = [], list[int](), self.structure.roots
        steps: list[tuple[int, int, float]] = []
        for unit, (_, own) in zip(self._units, self.items_by_unit(), strict=True):
            items = [numbers[each] for each in own]
            units.append(
                (
                    unit.arc,
                    len(steps),
                    len(steps) + len(unit.steps),
                    len(carried),
                    len(carried) + len(items),
                    unit.stress,
                )
            )
            steps += [(roots[root], 0, share) for root, share in unit.steps]
            carried += items
        table = np.array(steps, STEP)
        table["mark"] = np.random.default_rng(0).integers(0, 2**64, len(table), np.uint64)
        return np.array(units, UNIT), table, np.array(carried, np.int64)
