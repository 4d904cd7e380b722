"""A model of independent components, made ready for its event loop."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from meantime.compute.backends.gpu import UnsuitableError
from meantime.compute.backends.lanes import LaneWork, Own, Share, Summed
from meantime.compute.kernels import private_array
from meantime.compute.laws.inverses import tabulated
from meantime.compute.networks.routes import route_scratch, routes_of
from meantime.compute.plants.dispatch import (
    FULL,
    PARTLY_FULL,
    dispatch,
    flow_scratch,
    outcome_width,
)
from meantime.compute.plants.network import compile_plant, no_network
from meantime.compute.simulation.calendar import new_calendar
from meantime.compute.simulation.event_loop import simulate
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, CYCLE, MISSION, Plan
from meantime.compute.simulation.system import Happening, System
from meantime.compute.simulation.tables import FOLLOW_GATES, REMEMBER_FLOWS, REMEMBER_GATES, Scratch, Tables
from meantime.compute.simulation.tally import Tally, new_tally
from meantime.compute.structures.tracking import gate_state, gates_of
from meantime.compute.translation.machine import Translated
from meantime.models.plants.plant import Plant
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part, behaviour_of, require_drawable
from meantime.models.structures.structure import FALSE, StructureBuilder
from meantime.models.studies import StructureStudy

_MOST_PARTS_REMEMBERED = 12
_MEMO_BITS = 16
_MEMO_VALUES = 2**21
_MEMO_BITS_A_LANE, _EVENTS_A_LANE, _MOST_EVENTS_A_LANE = 8, 4000, 200_000


class IndependentSystem(System):
    def __init__(self, project: Project, study: StructureStudy) -> None:
        model, scope = project.model(study.model), project.scope()
        if isinstance(model, Plant):
            network, parts, self.tank_names = compile_plant(model, scope)
            structure, method, self.product_unit = (
                StructureBuilder[Part]().finish(FALSE),
                REMEMBER_FLOWS,
                model.product_unit,
            )
        else:
            structure = structure_of(project, study.model, study.gate)
            network, parts, self.tank_names, self.product_unit = no_network(), structure.events, [], ""
            method = REMEMBER_GATES if len(parts) <= _MOST_PARTS_REMEMBERED else FOLLOW_GATES
        behaviours = [behaviour_of(project, scope, part) for part in parts]
        for part, behaviour in zip(parts, behaviours, strict=True):
            require_drawable(part, behaviour)
        self.labels = self.lane_labels = [part.label for part in parts]
        self.lives, self.repairs = [each.life for each in behaviours], [each.repair for each in behaviours]
        self.is_plant, self._is_coherent = method == REMEMBER_FLOWS, structure.is_coherent
        self.demand, self.volumes = network.demand, network.tanks["volume"]
        laws, inverses = tabulated([law for each in behaviours for law in (each.life, each.repair)])
        self.tables = Tables(
            laws.reshape(-1, 2),
            inverses,
            np.array([(each.test_interval, each.first_test) for each in behaviours]).reshape(-1, 2),
            method,
            gates_of(structure),
            routes_of(structure.graph),
            network,
            _marks(len(parts), len(self.tank_names)),
        )

    def new_scratch(self, memo_bits: int = _MEMO_BITS) -> Scratch:
        network = self.tables.network
        tanks, width = len(network.tanks), outcome_width(network)
        bits = min(len(self.labels) + 2 * tanks, memo_bits, (_MEMO_VALUES // width).bit_length())
        slots = 1 if self.tables.method == FOLLOW_GATES else 1 << bits
        return Scratch(
            calendar=new_calendar(len(self.labels)),
            failed=private_array(len(self.labels), np.bool_),
            next_lives=private_array(len(self.labels)),
            levels=private_array(tanks),
            conditions=private_array(tanks, np.uint32),
            paces=private_array(len(network.stressed_parts)),
            memo_checks=private_array(slots, np.uint64),
            memo=private_array((slots, width)),
            gates=gate_state(self.tables.gates),
            routes=route_scratch(self.tables.routes),
            flows=flow_scratch(network),
        )

    def simulate(
        self, scratch: Scratch, plan: Plan, first: int, count: int, tally: Tally, stop_flag: np.ndarray
    ) -> bool:
        loop = _loop(self.tables.method, plan.mode, len(tally.trace) > 0)
        return bool(loop(self.tables, scratch, plan, first, count, tally, stop_flag))

    def lane_work(self, plan: Plan, tally: Tally, events_per_sample: float) -> LaneWork:
        grain = BATCHES_PER_RUN if plan.mode == BATCH else 1
        if (events := grain * (events_per_sample + len(self.labels) + 1)) > _MOST_EVENTS_A_LANE / 4:
            raise UnsuitableError("one sample has too many events for a GPU's short batches")
        plan, scratch = (
            plan._replace(max_events=_MOST_EVENTS_A_LANE),
            Own(self.new_scratch(_MEMO_BITS_A_LANE)),
        )
        return LaneWork(
            simulate,
            (self.tables, scratch, plan, Share.FIRST, Share.COUNT, Summed(tally), np.zeros(1, np.int64)),
            lambda lanes: lanes.total(tally) if lanes.all_returned(True) else None,
            grain * max(int(_EVENTS_A_LANE / events), 1),
            grain,
            _variant(self.tables.method, plan.mode, False),
        )

    def compile_all_loops(self) -> None:
        """Their code depends on no model, so any one will do."""
        for method in (FOLLOW_GATES, REMEMBER_GATES, REMEMBER_FLOWS):
            for mode, is_traced in ((MISSION, True), (MISSION, False), (CYCLE, False), (BATCH, False)):
                plan, flag = Plan(mode, 0, 1.0), np.zeros(1, np.int64)
                _loop(method, mode, is_traced)(self.tables, self.new_scratch(), plan, 0, 0, new_tally(), flag)

    def why_no_cycles(self) -> str | None:
        if not all(life.is_memoryless for life in self.lives) or self.tables.tests.any():
            return "it does not forget its past"
        if not self._is_coherent:  # the repair that ends a cycle could be a failure of the system
            return "it has NOT or XOR gates"
        scratch = self.new_scratch()
        for tank in range(len(self.tank_names)):
            scratch.conditions[:] = FULL
            scratch.conditions[tank] = PARTLY_FULL
            dispatch(self.tables.network, scratch.failed, scratch.conditions, scratch.flows, scratch.memo[0])
            if scratch.memo[0, 1 + tank] <= 0:
                return "a tank is never refilled"
        return None

    def calendar_times(self) -> list[tuple[float, float]]:
        return [(interval, first) for interval, first in self.tables.tests.tolist() if interval]

    def happenings(self, causes: list[int], levels: np.ndarray) -> Iterator[Happening]:
        failed: set[int] = set()
        for cause, own_levels in zip(causes, levels, strict=True):
            if cause < 0:
                yield Happening("", "")
            elif (tank := cause - len(self.labels)) >= 0:
                yield Happening(self.tank_names[tank], "is full" if own_levels[tank] > 0 else "is empty")
            else:
                failed ^= {cause}
                yield Happening(self.labels[cause], "fails" if cause in failed else "is repaired", cause)


def _variant(method: int, mode: int, is_traced: bool) -> dict[str, int]:
    return {"METHOD": method, "MODE": mode, "IS_TRACED": is_traced}


@cache
def _loop(method: int, mode: int, is_traced: bool) -> Translated:
    return Translated(simulate, _variant(method, mode, is_traced))


def _marks(parts: int, tanks: int) -> np.ndarray:
    marks = np.random.default_rng(0).integers(0, 2**64, (parts + 3 * tanks, 2), np.uint64)
    marks[parts + FULL :: 3] = 0
    used = np.flatnonzero(marks[:, 1])[:_MEMO_BITS]
    # A bit each, so that the states of a small system never compete for a slot.
    marks[used, 0] = 1 << np.arange(len(used), dtype=np.uint64)
    return marks
