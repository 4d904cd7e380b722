"""What a hybrid system does at once, at many points: guards, branches and crossings, in the simulator's order."""

import math
from functools import cached_property

import numpy as np

from meantime.compute.finite_volumes.points import ALIVE, OUTSIDE, Points, Terms, joined
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import COMPARISONS
from meantime.models.hybrid.equations import ONE, ZERO, Equations
from meantime.models.hybrid.system import HybridSystem, InitialState, TopEvent
from meantime.models.laws.distribution import Distribution, Family

SAME = 1e-10  # two values that differ by less than this share are one
_MOST_EVENTS_AT_ONCE = 200
_FIRST_FAULT = OUTSIDE - 1

Nodes = list[np.ndarray]  # by variable


class Dynamics:
    def __init__(self, system: HybridSystem, scope: Scope, horizon: float | None) -> None:
        self.system, self.equations = system, Equations(system, scope)
        equations, variables = self.equations, system.variables
        self.top_events = [node for node in system.nodes if isinstance(node, TopEvent)]
        self.state_numbers = {state.id: index for index, state in enumerate(equations.states)}
        self.depends_on_time = equations.depends_on_time()
        self.flows = [ONE if self.depends_on_time else ZERO, *equations.flows[1:]]
        self.flowing = [index for index, flow in enumerate(self.flows) if flow != ZERO]
        self.initial = np.array([0.0, *(scope(each.initial) for each in variables)])
        self.lower = np.array([0.0, *(scope.optional(each.lower, -math.inf) for each in variables)])
        end = (horizon or 0.0) * self.depends_on_time
        self.upper = np.array([end, *(scope.optional(each.upper, math.inf) for each in variables)])
        self.levels = [equations.affine(switch.excess) for switch in equations.switches]
        self._sort_links(scope)
        self._faults: list[str] = []

    def _sort_links(self, scope: Scope) -> None:
        self.guards: list[int] = []
        self.rates: dict[int, float] = {}  # by link: what its drive is multiplied by
        self.clocks: dict[int, Distribution] = {}  # the delays that need an age
        for index, link in enumerate(self.system.links):
            law = link.delay and link.delay.resolve(scope)
            if link.source not in self.state_numbers or (law and law.family == Family.NEVER):
                continue
            if link.rate is not None or (law and law.is_memoryless):
                self.rates[index] = 1 / law.a if law else 1.0
            elif law and law.mean > 0:
                self.clocks[index] = law
            else:
                self.guards.append(index)
        tops = {node.id for node in self.top_events}
        self.guards.sort(key=lambda index: self.system.links[index].target not in tops)
        self.clock_states = [self.state_numbers[self.system.links[link].source] for link in self.clocks]

    @cached_property
    def steps_off_the_mesh(self) -> list[int]:
        """The terms that decide a jump which no node follows. A mesh does not feel a small shift of such a jump."""
        equations = self.equations
        found = [
            switch.excess
            for index, (switch, form) in enumerate(zip(equations.switches, self.levels, strict=True))
            if index in equations.sudden_switches
            and (form is None or equations.variables_in(form.offset, form.slope))
        ]
        for term in equations.needed(equations.formulas()):
            operation, arguments = equations.terms[term]
            found += (
                arguments
                if operation in (*COMPARISONS, "floor", "ceil") and equations.variables_in(term)
                else ()
            )
        return found

    def differs_only_in_laws(self, other: "Dynamics") -> bool:
        numbers = [
            np.r_[each.equations.constants, each.initial, each.lower, each.upper] for each in (self, other)
        ]
        is_alike = self.system is other.system and (self.rates, self.guards) == (other.rates, other.guards)
        return is_alike and np.array_equal(numbers[0], numbers[1], equal_nan=True)

    def start(self) -> Points:
        on = np.array([[isinstance(state, InitialState) for state in self.equations.states]])
        flags, held = np.zeros((2, 1, len(self.levels)), bool)
        ending, origin = np.array([ALIVE]), np.zeros(1, np.int64)
        return Points(on, self.initial[None].copy(), flags, held, ending, np.ones(1), origin, on.copy())

    def terms(self, points: Points) -> Terms:
        return Terms(self.equations, points)

    def speeds(self, points: Points, terms: Terms, ignores_bounds: bool = False) -> np.ndarray:
        speeds = terms.table(self.flows)
        for variable in self.flowing:
            if (form := self.equations.affine(self.flows[variable])) and form.variable is not None:
                speeds[np.abs(speeds[:, variable]) < SAME * np.abs(terms(form.offset)), variable] = 0.0
        return speeds if ignores_bounds else np.where(self._is_blocked(points, speeds), 0.0, speeds)

    def _is_blocked(self, points: Points, speeds: np.ndarray) -> np.ndarray:
        return np.where(speeds > 0, points.values >= self.upper, points.values <= self.lower)

    def _fault(self, points: Points, where: np.ndarray, cause: str) -> None:
        """It is an error only if mass gets there, and a mesh has places that the system never comes to."""
        if where.any():
            self._faults += [cause] * (cause not in self._faults)
            points.ending[where & (points.ending == ALIVE)] = _FIRST_FAULT - self._faults.index(cause)

    def why_lost(self, points: Points, row: int) -> str:
        ending = points.ending[row]
        cause = "mass leaves the mesh" if ending == OUTSIDE else self._faults[_FIRST_FAULT - ending]
        place = [state.name for state, on in zip(self.equations.states, points.on[row], strict=True) if on]
        values = zip(self.equations.variables, points.values[row], strict=True)
        place += [f"{name} = {value:.6g}" for name, value in values][not self.depends_on_time :]
        return f"{cause} (at {', '.join(place)})"

    def _label(self, link: int) -> str:
        return quoted(self.system.transition_labels()[self.system.links[link].id])

    def _settle(self, points: Points) -> Terms:
        terms = self.terms(points)
        for index, (switch, form) in enumerate(zip(self.equations.switches, self.levels, strict=True)):
            excess = terms(switch.excess)
            is_zero = np.abs(excess) <= (SAME * np.abs(terms(form.offset)) if form else 0.0)
            at_level = np.where(points.held[:, index], points.flags[:, index], not switch.is_strict)
            points.flags[:, index] = np.where(is_zero, at_level, excess > 0)
            points.held[:, index] = is_zero
            self._fault(points, np.isnan(excess), "a comparison has no value")
        return terms

    def _check(self, points: Points, terms: Terms) -> None:
        equations, links = self.equations, [*self.rates, *self.clocks]
        drives = terms.table([equations.drives[link] for link in links])
        is_bad = ~((drives >= 0) & (drives < math.inf))
        for column in np.flatnonzero(is_bad.any(0)):
            cause = f"the rate or pace of transition {self._label(links[column])} is negative or not finite"
            self._fault(points, is_bad[:, column], cause)
        is_bad = ~np.isfinite(terms.table([*self.flows, *equations.observed]))
        names = [*equations.variables, *(each.name for each in equations.observers)]
        for column in np.flatnonzero(is_bad.any(0)):
            what = "the flow of variable" if column < len(self.flows) else "observer"
            self._fault(points, is_bad[:, column], f"{what} {quoted(names[column])} has no finite value")

    def fire(self, points: Points, link: int) -> Points:
        """It changes the points that it is given."""
        transition, resets = self.system.links[link], self.equations.resets[link]
        if transition.source in self.state_numbers:
            points.on[:, self.state_numbers[transition.source]] = False
        if resets:
            values = self.terms(points).table(list(resets.values()))
            is_bad = ~np.isfinite(values).all(1)
            self._fault(points, is_bad, f"a reset of transition {self._label(link)} has no finite value")
            points.values[:, list(resets)] = np.where(is_bad[:, None], points.values[:, list(resets)], values)
            np.clip(points.values, self.lower, self.upper, out=points.values)
            points.held[:, [bool(form and form.variable in resets) for form in self.levels]] = False
        if transition.target in self.state_numbers:
            state = self.state_numbers[transition.target]
            points.on[:, state] = points.entered[:, state] = True
        elif transition.target in (tops := [node.id for node in self.top_events]):
            points.ending[points.ending == ALIVE] = tops.index(transition.target)
        else:
            return self._branch(points, link)
        return points

    def _branch(self, points: Points, arrival: int) -> Points:
        links = self.system.links
        ways = [index for index, link in enumerate(links) if link.source == links[arrival].target]
        chances = self._settle(points).table([self.equations.drives[way] for way in ways])
        is_open = np.array([links[way].weight is None for way in ways])
        rest = 1 - chances[:, ~is_open].sum(1)
        is_sound = (chances >= 0).all(1) & (rest > -1e-9) & (is_open.any() | (rest < 1e-9))
        chances[:, is_open] = rest[:, None] / max(is_open.sum(), 1)
        cause = f"the probabilities after {self._label(arrival)} must not be negative, and must sum to 1"
        self._fault(points, ~is_sound, cause)
        parts = [points[~is_sound]]
        for way, chance in zip(ways, chances.T, strict=True):
            part = points[is_taken := is_sound & (chance > 0)]
            part.weight = part.weight * chance[is_taken]
            parts.append(self.fire(part, way))
        return joined(parts)

    def _cross(self, points: Points, terms: Terms, is_free: np.ndarray) -> np.ndarray:
        """Flips the first flag whose variable is at its level and heads across. Returns where it did."""
        has_crossed = np.zeros(len(points), bool)
        if points.held[is_free].any():
            wished = self.speeds(points, terms, ignores_bounds=True)
            speeds = np.where(self._is_blocked(points, wished), 0.0, wished)
            for index, form in enumerate(self.levels):
                if form and form.variable is not None:
                    flags = points.flags[:, index]
                    # A point that has only just left a bound can come back to it.
                    has_left = flags == self.equations.switches[index].is_strict
                    speed = np.where(has_left, wished[:, form.variable], speeds[:, form.variable])
                    heads_across = (1 - 2 * flags) * terms(form.slope) * speed > 0
                    flips = heads_across & points.held[:, index] & is_free & ~has_crossed
                    flags ^= flips
                    has_crossed |= flips
        return has_crossed

    def resolve(self, points: Points, nodes: Nodes | None = None) -> Points:
        """Where the points come to last, on the nodes if there are any. A branch shares out a weight."""
        lasting, least = [], 1e-18 * points.weight.min(initial=1.0)
        for _ in range(_MOST_EVENTS_AT_ONCE):
            terms, following = self._settle(points), []
            is_free = points.ending == ALIVE
            for link in self.guards:
                if (fires := is_free & (terms(self.equations.drives[link]) != 0)).any():
                    following.append(self.fire(points[fires], link))
                    is_free &= ~fires
            is_busy = ~is_free & (points.ending == ALIVE)
            if nodes is not None and (is_off := ~is_busy & ~_is_on(points.values, nodes)).any():
                following.append(_onto(points[is_off], nodes))
                is_busy |= is_off
            has_crossed = self._cross(points, terms, is_free & ~is_busy)
            following.append(points[has_crossed])
            self._check(points, terms)
            lasting.append(points[~is_busy & ~has_crossed])
            points = joined(following)
            if not len(points := points[points.weight > least]):
                return joined(lasting)
        self._fault(
            points, points.ending == ALIVE, "events follow each other without end while no time passes"
        )
        return joined([*lasting, points if nodes is None else _onto(points, nodes)])


def node_numbers(values: np.ndarray, nodes: Nodes) -> np.ndarray:
    columns = [
        np.minimum(np.searchsorted(own, values[:, index]), len(own) - 1) for index, own in enumerate(nodes)
    ]
    return np.stack(columns, axis=1).astype(np.int32)


def _is_on(values: np.ndarray, nodes: Nodes) -> np.ndarray:
    numbers = node_numbers(values, nodes)
    return np.all([own[numbers[:, index]] == values[:, index] for index, own in enumerate(nodes)], axis=0)


def _onto(points: Points, nodes: Nodes) -> Points:
    """Between two nodes a weight is shared, so that its mean stays where it is."""
    for variable, own in enumerate(nodes):
        values = points.values[:, variable]
        inside = np.clip(values, own[0], own[-1])
        is_outside = np.abs(values - inside) > SAME * np.maximum(np.abs(inside), own[-1] - own[0])
        points.ending[is_outside & (points.ending == ALIVE)] = OUTSIDE
        points.values[:, variable] = inside
        if len(own) > 1:
            below = np.minimum(np.searchsorted(own, inside, "right") - 1, len(own) - 2)
            share = (inside - own[below]) / (own[below + 1] - own[below])
            share = np.where(np.abs(share - share.round()) < 1e-9, share.round(), share)
            parts = []
            for node, part in ((below, 1 - share), (below + 1, share)):
                parts.append(moved := points[part > 0])
                moved.values[:, variable], moved.weight = own[node[part > 0]], moved.weight * part[part > 0]
            points = joined(parts)
    return points
