"""A plant as arrays: arcs with capacities, tanks, and the units that age faster when flat out."""

import math
from typing import NamedTuple

import numpy as np

from meantime.models.expressions.evaluation import Scope
from meantime.models.plants.plant import Demand, Plant, Supply, Tank, Unit
from meantime.models.structures.parts import Part

# Arcs come in pairs: arc ^ 1 runs the other way, with no capacity of its own.
ARC = np.dtype([("head", "i4"), ("part", "i4"), ("capacity", "f8")])
TANK = np.dtype(
    [
        ("vertex", "i4"),
        ("at_once", "i4"),
        ("volume", "f8"),
        ("initial", "f8"),
        ("max_fill", "f8"),
        ("max_draw", "f8"),
    ]
)
STRESS = np.dtype([("arc", "i4"), ("column", "i4"), ("factor", "f8")])
SUPPLY_VERTEX = 0


class FlowNetwork(NamedTuple):
    arcs: np.ndarray
    first_leaving: np.ndarray  # by vertex, into `leaving`
    leaving: np.ndarray
    tanks: np.ndarray  # in order of priority
    stresses: np.ndarray  # one for each unit with a flat-out factor
    stressed_parts: np.ndarray  # by a stress's column
    demand_vertex: int
    demand: float


class CompiledPlant(NamedTuple):
    network: FlowNetwork
    parts: list[Part]
    tank_names: list[str]


def no_network() -> FlowNetwork:
    """For systems that are not plants."""
    none = np.zeros(0, np.int32)
    return FlowNetwork(np.zeros(0, ARC), none, none, np.zeros(0, TANK), np.zeros(0, STRESS), none, 0, 1.0)


def tanks_in_order(plant: Plant, scope: Scope) -> list[Tank]:
    """Those that hold anything, as they are drawn and refilled."""
    tanks = (node for node in plant.nodes if isinstance(node, Tank) and scope(node.volume) > 0)
    return sorted(tanks, key=lambda tank: scope(tank.priority))


def compile_plant(plant: Plant, scope: Scope) -> CompiledPlant:
    inlet = {node.id: index + 1 for index, node in enumerate(plant.nodes)}
    outlet = dict(inlet)
    vertex_count = len(inlet) + 1
    arcs: list[tuple[int, int, float]] = []
    parts: dict[Part, int] = {}
    columns: dict[int, int] = {}
    stresses = []

    def add_arc(tail: int, head: int, capacity: float, part: int = -1) -> None:
        arcs.extend([(head, part, capacity), (tail, -1, 0.0)])

    for node in plant.nodes:
        if isinstance(node, Supply):
            add_arc(SUPPLY_VERTEX, inlet[node.id], scope.optional(node.capacity, math.inf))
        elif isinstance(node, Unit):
            part = parts.setdefault(Part(node.component), len(parts))
            if (factor := scope(node.flat_out_factor)) != 1:
                stresses.append((len(arcs), columns.setdefault(part, len(columns)), factor))
            outlet[node.id] = vertex_count
            vertex_count += 1
            add_arc(inlet[node.id], outlet[node.id], scope(node.capacity), part)
    for pipe in plant.links:
        add_arc(outlet[pipe.source], inlet[pipe.target], scope.optional(pipe.capacity, math.inf))

    tanks = tanks_in_order(plant, scope)
    rows = [tank_row(tank, inlet[tank.id], scope) for tank in tanks]
    demand = next(node for node in plant.nodes if isinstance(node, Demand))
    network = network_of(
        arcs, vertex_count, rows, stresses, list(columns), inlet[demand.id], scope(demand.rate)
    )
    return CompiledPlant(network, list(parts), [tank.name for tank in tanks])


def tank_row(tank: Tank, vertex: int, scope: Scope) -> tuple[float, ...]:
    limits = (scope.optional(each, math.inf) for each in (tank.max_fill, tank.max_draw))
    return (
        vertex,
        tank.refill == "at-once",
        scope(tank.volume),
        scope(tank.volume) * scope(tank.initial_fill),
        *limits,
    )


def network_of(
    arcs: list[tuple[int, int, float]],
    vertex_count: int,
    tank_rows: list[tuple[float, ...]],
    stresses: list[tuple[int, int, float]],
    stressed_parts: list[int],
    demand_vertex: int,
    demand: float,
) -> FlowNetwork:
    table = np.array(arcs, ARC)
    tails = table["head"][np.arange(len(table)) ^ 1]
    leaving = np.argsort(tails, kind="stable").astype(np.int32)
    return FlowNetwork(
        arcs=table,
        first_leaving=np.searchsorted(tails[leaving], np.arange(vertex_count + 1)).astype(np.int32),
        leaving=leaving,
        tanks=np.array(tank_rows, TANK),
        stresses=np.array(stresses, STRESS),
        stressed_parts=np.array(stressed_parts, np.int32),
        demand_vertex=demand_vertex,
        demand=demand,
    )
