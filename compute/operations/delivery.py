"""What is lost in a state, and what that is due to."""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, int64, routine
from meantime.compute.networks.routes import Routes, RouteScratch, is_cut
from meantime.compute.operations import records as r
from meantime.compute.operations.records import Site
from meantime.compute.operations.service import capacity_left, show_level
from meantime.compute.plants.dispatch import FlowScratch, dispatch
from meantime.compute.plants.network import SUPPLY_VERTEX, FlowNetwork
from meantime.compute.sampling.streams import scramble
from meantime.compute.structures.tracking import Gates, GateState

# A unit's steps rise in capacity, and the first whose literal is true holds. Its items are in `Flows.carried`.
UNIT = np.dtype(
    [(name, "i8") for name in ("arc", "first_step", "end_step", "first_item", "end_item", "stress")]
)
STEP = np.dtype([("literal", "i8"), ("mark", "u8"), ("share", "f8")])
RATING = np.dtype([("column", "i8"), ("capacity", "f8")])  # by pair of arcs; the column is of `factors`
BY_GRAPH = -1  # in place of a phase's top literal
# A row of the memo starts with these. What `dispatch` writes follows, then the demands' losses and the items' usage.
IS_STOPPED, LOST_SHARE = range(2)


class Logic(NamedTuple):
    events: np.ndarray
    gates: Gates
    state: GateState
    tops: np.ndarray  # by phase
    routes: Routes
    route_scratch: RouteScratch


class Flows(NamedTuple):
    network: FlowNetwork
    scratch: FlowScratch
    ratings: np.ndarray
    factors: np.ndarray  # by setting and column
    units: np.ndarray
    steps: np.ndarray
    carried: np.ndarray
    demand_arcs: np.ndarray  # in order of priority
    conditions: np.ndarray
    checks: np.ndarray
    memo: np.ndarray


@inline
def first_demand_column(flows: Flows) -> int:
    return LOST_SHARE + 1 + len(flows.conditions) + len(flows.network.stressed_parts)


@inline
def _step_of(flows: Flows, told: np.ndarray, unit: int) -> int:
    for index in range(flows.units[unit].first_step, flows.units[unit].end_step):
        literal = flows.steps[index].literal
        if told[literal >> 1] != (literal & 1):
            return index
    return -1


@routine
def _solve(flows: Flows, told: np.ndarray, setting: int, is_closed: bool, row: np.ndarray) -> None:
    """Demands are opened one by one, so that each gets what those before it leave."""
    network, arcs, spare = flows.network, flows.network.arcs, flows.scratch.spare
    for pair in range(len(flows.ratings)):
        factor = flows.factors[setting, flows.ratings[pair].column]
        is_shut = factor == 0 or (is_closed and arcs[2 * pair + 1].head == SUPPLY_VERTEX)
        arcs[2 * pair].capacity = 0.0 if is_shut else factor * flows.ratings[pair].capacity
    for index in range(len(flows.units)):
        step = _step_of(flows, told, index)
        arcs[flows.units[index].arc].capacity *= flows.steps[step].share if step >= 0 else 1.0
    for column in range(len(row)):
        row[column] = 0.0
    column = first_demand_column(flows)
    for index, arc in enumerate(flows.demand_arcs):
        row[column + index], arcs[arc].capacity = arcs[arc].capacity, 0.0
    demand = short = 0.0
    for index, arc in enumerate(flows.demand_arcs):
        arcs[arc].capacity, demand = row[column + index], demand + row[column + index]
        if demand > 0:
            asked = FlowNetwork(*network[:-1], demand)
            dispatch(asked, told, flows.conditions, flows.scratch, row[LOST_SHARE:column])
            row[column + index], short = max(row[LOST_SHARE] * demand - short, 0.0), row[LOST_SHARE] * demand
    if demand == 0:  # tanks can still be filled
        dispatch(network, told, flows.conditions, flows.scratch, row[LOST_SHARE:column])
        row[LOST_SHARE] = 0.0
    produced = 0.0
    for index in range(network.first_leaving[SUPPLY_VERTEX], network.first_leaving[SUPPLY_VERTEX + 1]):
        produced += spare[network.leaving[index] ^ 1]
    row[IS_STOPPED] = is_closed or (produced == 0 and demand > 0)
    usage, paces = column + len(flows.demand_arcs), column - len(network.stressed_parts)
    for unit in flows.units:
        if spare[unit.arc ^ 1] > 1e-12 * network.demand:
            for item in flows.carried[unit.first_item : unit.end_item]:
                row[usage + item] = max(
                    row[usage + item], row[paces + unit.stress] if unit.stress >= 0 else 1.0
                )


@inline
def plant_slot(flows: Flows, told: np.ndarray, setting: int, is_closed: bool) -> int:
    """The state's row in the memo. Two states are mistaken for each other with a chance of 2^-64."""
    check = scramble(np.uint64(2 * setting + is_closed + 1))
    for condition in flows.conditions:
        check = scramble(check + np.uint64(condition))
    for unit in range(len(flows.units)):
        step = _step_of(flows, told, unit)
        if step >= 0:
            check ^= flows.steps[step].mark
    slot = int64(check & np.uint64(len(flows.checks) - 1))
    if flows.checks[slot] != check:
        _solve(flows, told, setting, is_closed, flows.memo[slot])
        flows.checks[slot] = check
    return slot


@routine
def lost_share(logic: Logic, flows: Flows, phase: int, setting: int) -> float:
    """While the system is neither shut down nor restarting."""
    told, top = logic.state.told, logic.tops[phase]
    if len(flows.demand_arcs):
        return flows.memo[plant_slot(flows, told, setting, np.bool_(False)), LOST_SHARE]
    is_down = (
        is_cut(logic.routes, told, logic.route_scratch) if top == BY_GRAPH else told[top >> 1] != (top & 1)
    )
    return 1.0 if is_down else 0.0


@inline
def _suppose(site: Site, logic: Logic, index: int, is_mended: bool) -> None:
    item = site.items[index]
    show_level(
        logic.events,
        logic.gates,
        logic.state,
        item.first_event,
        item.end_event,
        1.0 if is_mended else item.level,
    )


@inline
def _weigh(
    site: Site, logic: Logic, flows: Flows, phase: int, setting: int, count: int, lost: float
) -> float:
    """Gives each suspect a weight, and returns what would be lost with all of them mended.

    The weight is what mending it alone would win. If none wins anything, it is what it alone would lose.
    """
    suspects, total = site.dirty[:count], 0.0
    for index in suspects[: count if count > 1 else 0]:
        _suppose(site, logic, index, np.bool_(True))
        site.items[index].weight = max(lost - lost_share(logic, flows, phase, setting) - 1e-12, 0.0)
        _suppose(site, logic, index, np.bool_(False))
        total += site.items[index].weight
    for index in suspects:
        _suppose(site, logic, index, np.bool_(True))
    base = min(lost_share(logic, flows, phase, setting), lost)
    for index in suspects[: count if count > 1 and total == 0 else 0]:
        _suppose(site, logic, index, np.bool_(False))
        site.items[index].weight = max(lost_share(logic, flows, phase, setting) - base - 1e-12, 0.0)
        _suppose(site, logic, index, np.bool_(True))
    for index in suspects:
        _suppose(site, logic, index, np.bool_(False))
    return base


@routine
def blame(
    site: Site, logic: Logic, flows: Flows, phase: int, setting: int, lost: float, hours: float
) -> float:
    """Books a stretch's loss to its causes, and returns the share of it that is planned."""
    count = 0
    for index in range(len(site.items)):
        if site.items[index].fitness < 1:
            site.dirty[count], site.items[index].weight = index, 0.0
            count += 1
    base, total, planned = _weigh(site, logic, flows, phase, setting, count, lost), 0.0, 0.0
    site.book[r.OTHER_LOSSES, r.CAPACITY] += base * hours
    for index in site.dirty[:count]:
        total += site.items[index].weight
    for index in site.dirty[:count]:
        item, causes = site.items[index], 0
        share = (lost - base) * (item.weight / total if total > 0 else 1 / count)
        for member in site.members[item.first : item.end]:
            causes += capacity_left(site, member) == item.fitness
        for member in site.members[item.first : item.end]:
            part = site.parts[member]
            if capacity_left(site, member) == item.fitness:
                site.book[part.line, r.LOSS] += share / causes * hours
                if part.kind == r.FAILURE:
                    site.book[r.FIRST_STATUS + part.status, r.LOSS] += share / causes * hours
                else:
                    planned += share / causes
    return planned / lost
