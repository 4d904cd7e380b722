"""The tables that the simulator runs on, and the memory that one thread needs for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meantime.compute.blocks.compiler import block_structure
from meantime.compute.kernels import private_array
from meantime.compute.laws.draws import law_table
from meantime.compute.plants.dispatch import FULL, FlowScratch, flow_scratch, outcome_width
from meantime.compute.plants.network import FlowNetwork, compile_plant, no_network
from meantime.compute.simulation.calendar import Calendar, new_calendar
from meantime.compute.structures.structure import FALSE, Part, StructureBuilder
from meantime.compute.structures.tracking import Gates, GateState, gate_state, gates_of
from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.laws.distribution import NEVER, Distribution
from meantime.models.plants.plant import Plant
from meantime.models.project import Project

# How the lost share is found: by following the gates at each event, or by solving each new state once.
FOLLOW_GATES, REMEMBER_GATES, REMEMBER_FLOWS = range(3)
_MOST_PARTS_REMEMBERED = 12
_MEMO_BITS = 16
_MEMO_VALUES = 2**21


class Tables(NamedTuple):
    lives: np.ndarray
    repairs: np.ndarray
    method: int
    gates: Gates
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
    flows: FlowScratch


@dataclass(frozen=True)
class System:
    parts: list[Part]
    lives: list[Distribution]
    repairs: list[Distribution]
    tank_names: list[str]
    product_unit: str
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
            flows=flow_scratch(network),
        )


def compile_system(project: Project, model_name: str) -> System:
    model, scope = project.model(model_name), project.scope()
    if isinstance(model, Plant):
        network, parts, tank_names = compile_plant(model, scope)
        gates, method, unit = (
            gates_of(StructureBuilder[Part]().finish(FALSE)),
            REMEMBER_FLOWS,
            model.product_unit,
        )
    else:
        assert isinstance(model, BlockDiagram)
        structure = block_structure(project, model)
        network, parts, tank_names, unit = no_network(), structure.events, [], ""
        gates = gates_of(structure)
        method = REMEMBER_GATES if len(parts) <= _MOST_PARTS_REMEMBERED else FOLLOW_GATES
    components = [project.component(part.component) for part in parts]
    lives = [each.life.resolve(scope) if each.life else NEVER for each in components]
    repairs = [each.repair.resolve(scope) if each.repair else NEVER for each in components]
    marks = _marks(len(parts), len(tank_names))
    return System(
        parts,
        lives,
        repairs,
        tank_names,
        unit,
        Tables(law_table(lives), law_table(repairs), method, gates, network, marks),
    )


def _marks(parts: int, tanks: int) -> np.ndarray:
    marks = np.random.default_rng(0).integers(0, 2**64, (parts + 3 * tanks, 2), np.uint64)
    marks[parts + FULL :: 3] = 0
    used = np.flatnonzero(marks[:, 1])[:_MEMO_BITS]
    # A bit each, so that the states of a small system never compete for a slot.
    marks[used, 0] = 1 << np.arange(len(used), dtype=np.uint64)
    return marks
