"""The tables that the simulator runs on, and the memory that one thread needs for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import private_array
from meantime.compute.laws.draws import law_table
from meantime.compute.networks.routes import Routes, RouteScratch, route_scratch, routes_of
from meantime.compute.plants.dispatch import FULL, FlowScratch, flow_scratch, outcome_width
from meantime.compute.plants.network import FlowNetwork, compile_plant, no_network
from meantime.compute.simulation.calendar import Calendar, new_calendar
from meantime.compute.structures.tracking import Gates, GateState, gate_state, gates_of
from meantime.models.errors import MeantimeError, quoted
from meantime.models.laws.distribution import Distribution
from meantime.models.plants.plant import Plant
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part, behaviour_of
from meantime.models.structures.structure import FALSE, StructureBuilder
from meantime.models.studies import StructureStudy

# How the lost share is found: by following the gates at each event, or by solving each new state once.
FOLLOW_GATES, REMEMBER_GATES, REMEMBER_FLOWS = range(3)
_MOST_PARTS_REMEMBERED = 12
_MEMO_BITS = 16
_MEMO_VALUES = 2**21


class Tables(NamedTuple):
    lives: np.ndarray
    repairs: np.ndarray
    tests: np.ndarray  # by part: the interval of proof tests, or 0, and the time of the first
    method: int
    gates: Gates
    routes: Routes
    network: FlowNetwork
    # A state is known by the XOR of the marks of what is not at rest (Zobrist hashing): a row for each
    # part, then three for each tank. The first word finds the memo's slot and the second confirms it,
    # so two states are mistaken for each other with a chance of 2^-64.
    marks: np.ndarray


class Scratch(NamedTuple):
    calendar: Calendar
    failed: np.ndarray
    levels: np.ndarray
    conditions: np.ndarray
    paces: np.ndarray
    memo_checks: np.ndarray
    memo: np.ndarray  # rows as `dispatch` writes them
    gates: GateState
    routes: RouteScratch
    flows: FlowScratch


@dataclass(frozen=True)
class System:
    parts: list[Part]
    lives: list[Distribution]
    repairs: list[Distribution]
    tank_names: list[str]
    product_unit: str
    is_coherent: bool
    tables: Tables

    @property
    def is_plant(self) -> bool:
        return self.tables.method == REMEMBER_FLOWS

    @property
    def flow_unit(self) -> str:
        return f"{self.product_unit}/h"

    @property
    def events_per_hour(self) -> float:
        return sum(
            2 / (life.mean + repair.mean) for life, repair in zip(self.lives, self.repairs, strict=True)
        )

    def new_scratch(self) -> Scratch:
        network = self.tables.network
        tanks, width = len(network.tanks), outcome_width(network)
        bits = min(len(self.parts) + 2 * tanks, _MEMO_BITS, (_MEMO_VALUES // width).bit_length())
        slots = 1 if self.tables.method == FOLLOW_GATES else 1 << bits
        return Scratch(
            calendar=new_calendar(len(self.parts)),
            failed=private_array(len(self.parts), np.bool_),
            levels=private_array(tanks),
            conditions=private_array(tanks, np.uint32),
            paces=private_array(len(network.stressed_parts)),
            memo_checks=private_array(slots, np.uint64),
            memo=private_array((slots, width)),
            gates=gate_state(self.tables.gates),
            routes=route_scratch(self.tables.routes),
            flows=flow_scratch(network),
        )


def compile_system(project: Project, study: StructureStudy) -> System:
    model, scope = project.model(study.model), project.scope()
    if isinstance(model, Plant):
        network, parts, tank_names = compile_plant(model, scope)
        structure, method, unit = StructureBuilder[Part]().finish(FALSE), REMEMBER_FLOWS, model.product_unit
    else:
        structure = structure_of(project, study.model, study.gate)
        network, parts, tank_names, unit = no_network(), structure.events, [], ""
        method = REMEMBER_GATES if len(parts) <= _MOST_PARTS_REMEMBERED else FOLLOW_GATES
    behaviours = [behaviour_of(project, scope, part) for part in parts]
    for part, behaviour in zip(parts, behaviours, strict=True):
        if behaviour.formula or behaviour.factor != 1:
            cause = (
                "is a formula in time"
                if behaviour.formula
                else "is split by its group; let the group split the rate"
            )
            raise MeantimeError(
                f"Component {quoted(part.component)} cannot be simulated: its probability {cause}"
            )
    lives, repairs = [each.life for each in behaviours], [each.repair for each in behaviours]
    tests = np.array([(each.test_interval, each.first_test) for each in behaviours]).reshape(-1, 2)
    marks = _marks(len(parts), len(tank_names))
    return System(
        parts,
        lives,
        repairs,
        tank_names,
        unit,
        structure.is_coherent,
        Tables(
            law_table(lives),
            law_table(repairs),
            tests,
            method,
            gates_of(structure),
            routes_of(structure.graph),
            network,
            marks,
        ),
    )


def _marks(parts: int, tanks: int) -> np.ndarray:
    marks = np.random.default_rng(0).integers(0, 2**64, (parts + 3 * tanks, 2), np.uint64)
    marks[parts + FULL :: 3] = 0
    used = np.flatnonzero(marks[:, 1])[:_MEMO_BITS]
    # A bit each, so that the states of a small system never compete for a slot.
    marks[used, 0] = 1 << np.arange(len(used), dtype=np.uint64)
    return marks
