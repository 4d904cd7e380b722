"""A model with operations, made ready for the event loop."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from meantime.compute.kernels import private_array
from meantime.compute.networks.routes import route_scratch, routes_of
from meantime.compute.operations import records as r
from meantime.compute.operations.course import Course
from meantime.compute.operations.cycles import Bias
from meantime.compute.operations.delivery import LOST_SHARE, Flows, Logic
from meantime.compute.operations.equipment import Equipment, table_of
from meantime.compute.operations.loop import DONE, ENDLESS, operate
from meantime.compute.operations.records import Site
from meantime.compute.operations.timetable import Timetable
from meantime.compute.operations.wiring import Wiring
from meantime.compute.plants.dispatch import flow_scratch, outcome_width
from meantime.compute.simulation.calendar import new_calendar
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, Plan
from meantime.compute.simulation.system import Happening, System
from meantime.compute.simulation.tally import Tally
from meantime.compute.structures.tracking import gate_state, gates_of
from meantime.models.declarations import Data
from meantime.models.dependencies import needed_by
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR
from meantime.models.laws.distribution import NEVER, Family
from meantime.models.operations.diagram import OperatedDiagram
from meantime.models.project import Project
from meantime.models.simulation.studies import ProductionStudy, SimulationStudy

_MEMO_VALUES = 2**22
_MOST_LOGGED = 1000
_TILTED = (Family.EXPONENTIAL, Family.WEIBULL, Family.LOGNORMAL)
_OF_THE_SYSTEM = {
    r.STEP: "enters a new year, or step of a profile",
    r.SHUT: "shuts down",
    r.REOPENED: "ends its shutdown",
    r.RESTARTED: "has restarted",
}


def _own(array: np.ndarray) -> np.ndarray:
    copy = private_array(array.shape, array.dtype)
    copy[:] = array
    return copy


class OperatedSystem(System):
    def __init__(self, project: Project, study: SimulationStudy) -> None:
        model, scope = project.model(study.model), project.scope()
        assert isinstance(model, OperatedDiagram)
        self.project, self.model, self.bias = project, model, Bias()
        phases = [(each.diagram or model.name, scope(each.length)) for each in getattr(study, "phases", ())]
        self._phases = phases or [(model.name, math.inf)]
        self.wiring = wiring = Wiring(
            project, list(dict.fromkeys(name for name, _ in self._phases)), (model.name, study.gate)
        )
        used = {
            place: item
            for name in wiring.diagrams
            for place, item in needed_by(project, project.model(name)).items()
        }
        shared = [item for place, item in used.items() if place[0] == "components" and study.gate is not None]
        self.equipment = equipment = Equipment(
            project, wiring.structure.events, [each.key for each in shared]
        )
        self._restart_law = equipment.law(model.restart_delay)
        self.has_planned_stops = bool(model.shutdowns or equipment.parts["kind"].any())
        self.by_year = isinstance(study, ProductionStudy)
        self.discount = math.log1p(scope(getattr(study, "discount_rate", 0.0))) / HOURS_PER_YEAR
        self.labels, self.lives, self.repairs = equipment.labels, equipment.lives, equipment.works
        self.lane_labels = [item.label for item in equipment.numbers]
        self.tank_names, self.volumes = [tank.name for tank in wiring.tanks], wiring.network.tanks["volume"]
        self.product_unit, self.is_plant = getattr(model, "product_unit", ""), bool(wiring.demands)
        self.warnings = list(self._unused([*used.values(), *map(project.model, wiring.diagrams)]))
        self.prepare(Plan(0, 0, math.inf))

    def _unused(self, items: list[Data]) -> Iterator[str]:
        inner = {
            each.name: each for each in items if isinstance(each, OperatedDiagram) and each is not self.model
        }
        if ignored := [name for name, each in inner.items() if each.shutdowns or each.restart_delay]:
            yield f"Only the study's own model is shut down and restarted; not {listed(ignored)}."
        if r.AT_SHUTDOWNS in self.equipment.parts["kind"] and not self.model.shutdowns:
            yield f"Some tasks are due at shutdowns, but {quoted(self.model.name)} has none."

    def prepare(self, plan: Plan) -> None:
        span = plan.length * (BATCHES_PER_RUN + 1 if plan.mode == BATCH else 1)
        if span == math.inf and self._changes_with_time():
            self.demand = self.wiring.network.demand
            return
        self.timetable = Timetable(
            self.project, self.wiring, self._phases, self.model.shutdowns, span, self.by_year
        )
        self.demand, self.has_steady_demand = self.timetable.mean_demand, not np.ptp(self.timetable.demand)
        self.first_demand_line = self.equipment.first_free_line
        self.first_year_line = self.first_demand_line + len(self.wiring.demands)
        self.lines = self.first_year_line + len(self.timetable.year_starts)

    @property
    def events_per_hour(self) -> float:
        return super().events_per_hour + sum(2 / interval for interval, _ in self.calendar_times())

    def _changes_with_time(self) -> bool:
        return bool(len(self._phases) > 1 or self.model.shutdowns or self.wiring.profiles)

    def demand_at(self, times: np.ndarray) -> np.ndarray:
        return self.timetable.demand_at(times)

    def long_run_refusal(self) -> str | None:
        equipment = self.equipment
        once = [
            each.name for each in self.wiring.profiles.values() if each.period is None and len(each.times) > 1
        ]
        once += [each.name for each in self.model.shutdowns if each.interval is None]
        pools = zip(equipment.pool_names, equipment.pools, strict=True)
        emptied = [name for name, pool in pools if name and pool["end_order"] == pool["first_order"]]
        parts = zip(self.labels, self.lives, equipment.parts, strict=True)
        worn = [
            label
            for label, life, part in parts
            if part["kind"] == r.FAILURE
            and not life.is_memoryless
            and part["age_kept"] > (1 - 1e-9) * part["keeps_all_age"]
        ]
        causes = {"does not repeat": once, "is never restocked": emptied, "may grow older without end": worn}
        return next(
            (f"what {cause} has no long run: {listed(names)}" for cause, names in causes.items() if names),
            None,
        )

    def why_no_cycles(self) -> str | None:
        equipment, pools = self.equipment, self.equipment.pools[1:]
        causes = {
            "it has maintenance, profiles or shutdowns": self._changes_with_time()
            or equipment.parts["kind"].any(),
            "it has proof tests": equipment.parts["interval"].any(),
            "not all lives are exponential": not all(life.is_memoryless for life in self.lives),
            "a duty group does not hand back": not equipment.duties["hands_back"].all(),
            "a pool does not reorder at each use": (pools["reorder_level"] != pools["full"] - 1).any(),
            "it has NOT or XOR gates": not self.wiring.structure.with_top(
                int(self.wiring.tops[0])
            ).is_coherent,
        }
        return next((cause for cause, holds in causes.items() if holds), None)

    def calendar_times(self) -> list[tuple[float, float]]:
        scope, parts = self.project.scope(), self.equipment.parts
        parts = parts[(parts["kind"] != r.AT_SHUTDOWNS) & (parts["interval"] > 0)]
        times = list(zip(parts["interval"].tolist(), parts["start"].tolist(), strict=True))
        times += [
            (scope(each.period), 0.0) for each in self.wiring.profiles.values() if each.period is not None
        ]
        return times + [
            (scope(each.interval), scope.optional(each.first, 0))
            for each in self.model.shutdowns
            if each.interval
        ]

    def delays(self) -> list[Any]:
        equipment, laws = self.equipment, list(self.equipment.laws)
        numbers = [*equipment.crews["call_out"], *equipment.pools["lead_time"], self._restart_law]
        return [laws[each] for each in numbers if laws[each] != NEVER]

    def new_scratch(self) -> tuple[Site, Logic, Flows, Course]:
        equipment, wiring = self.equipment, self.wiring
        gates, routes = gates_of(wiring.structure), routes_of(wiring.structure.graph)
        logic = Logic(equipment.events, gates, gate_state(gates), wiring.tops, routes, route_scratch(routes))
        network, items = wiring.network._replace(arcs=_own(wiring.network.arcs)), len(equipment.items)
        width = LOST_SHARE + outcome_width(network) + len(wiring.demands)
        slots = 1 << min((_MEMO_VALUES // (width + items)).bit_length() - 1, len(wiring.ratings), 16)
        flows = Flows(
            network,
            flow_scratch(network),
            wiring.ratings,
            self.timetable.factors,
            *wiring.unit_tables(equipment.numbers),
            np.array([arc for _, arc in wiring.demands], np.int64),
            private_array(len(wiring.tanks), np.uint32),
            private_array(slots, np.uint64),
            private_array((slots, width + items)),
        )
        in_phase = np.zeros((len(wiring.tops), items))
        for phase, usages in enumerate(in_phase):
            usages[[equipment.numbers[item] for item in wiring.items_in_phase(phase)]] = 1.0
        epochs = self.timetable.epochs.copy()
        epochs["year_line"] += self.first_year_line
        has_tasks = bool(equipment.parts["kind"].any())
        course = Course(
            epochs,
            in_phase,
            private_array(len(wiring.tanks)),
            private_array(width),
            equipment.salts(),
            self.first_demand_line,
            has_tasks,
        )
        return self._site(), logic, flows, course

    def _site(self) -> Site:
        equipment = self.equipment
        parts, orders = _own(equipment.parts), int(equipment.pools["end_order"].max())
        first_order = len(parts) + len(equipment.duties)
        state = {"first_duty": len(parts), "first_order": first_order, "restart": first_order + orders}
        state_record = table_of(
            [{**state, "restart_law": self._restart_law, "discount": self.discount}], r.STATE
        )
        return Site(
            _own(state_record),
            parts,
            _own(equipment.items),
            equipment.members,
            _own(equipment.crews),
            _own(equipment.pools),
            _own(equipment.duties),
            private_array(orders),
            equipment.law_table(),
            private_array(2 * (state["restart"] + 1), np.uint64),
            private_array(len(parts), np.int64),
            private_array(len(equipment.items), np.int64),
            private_array(_MOST_LOGGED, np.int64),
            private_array((self.lines, 4)),
            new_calendar(state["restart"] + 1),
        )

    def simulate(
        self,
        scratch: Any,
        plan: Plan,
        first: int,
        count: int,
        tally: Tally,
        stop_flag: np.ndarray,
        books: np.ndarray | None = None,
    ) -> bool:
        site = scratch[0]
        if self.bias.tilt or site.parts["tilt"].any():
            site.parts["tilt"] = [self.bias.tilt * (law.family in _TILTED) for law in self.repairs]
        ending = operate(
            *scratch,
            plan,
            self.bias,
            first,
            count,
            tally,
            np.zeros((0, 0, 4)) if books is None else books,
            stop_flag,
        )
        if ending == ENDLESS:
            label, now = self.labels[site.parts["ticket"].argmax()], site.state["now"][0]
            raise MeantimeError(
                f"At {now:,.9g} h, {quoted(label)} fails and is repaired without end while no time passes"
            )
        return bool(ending == DONE)

    def _change_text(self, part: int, before: int, after: int) -> str:
        is_task = bool(self.equipment.parts[part]["kind"])
        if before == r.WORKING:
            return "is due" if is_task else "fails unseen" if after == r.HIDDEN else "fails"
        if after == r.AT_WORK:
            return (
                "starts"
                if is_task
                else "stays failed"
                if self.repairs[part] == NEVER
                else "is being repaired"
            )
        if after == r.WORKING:
            return "is done" if is_task else "is repaired"
        return (
            "is found"
            if before == r.HIDDEN
            else "calls its crew out"
            if after == r.CALLED
            else "gets its spare"
        )

    def happenings(self, causes: list[int], levels: np.ndarray) -> Iterator[Happening]:
        equipment, statuses = self.equipment, dict[int, int]()
        for cause, own_levels in zip(causes, levels, strict=True):
            index, what = divmod(cause, r.CODES)
            if cause < 0 or what in _OF_THE_SYSTEM:
                yield Happening("" if cause < 0 else self.model.name, _OF_THE_SYSTEM.get(what, ""))
            elif what <= r.AT_WORK:
                yield Happening(
                    self.labels[index], self._change_text(index, statuses.get(index, r.WORKING), what)
                )
                statuses[index] = what
            elif what <= r.OUT_OF_SERVICE:
                is_up = what == r.IN_SERVICE
                yield Happening(
                    self.lane_labels[index], "is in service" if is_up else "is out of service", index
                )
            elif what == r.TANK:
                yield Happening(self.tank_names[index], "is full" if own_levels[index] > 0 else "is empty")
            else:
                others: dict[int, tuple[Sequence[str | None], str]] = {
                    r.DELIVERY: (list(equipment.pool_names), "gets a delivery"),
                    r.SWITCH_FAILS: (equipment.duty_names, "fails to switch"),
                    r.PHASE: (self.wiring.diagrams, "takes over"),
                }
                yield Happening(str(others[what][0][index]), others[what][1])
