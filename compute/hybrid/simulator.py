"""A hybrid system made ready to run, and its faults in the user's words."""

import math
from copy import copy
from typing import Self

import numpy as np

from meantime.compute.hybrid import support
from meantime.compute.hybrid.generation import Generator
from meantime.compute.hybrid.loop import simulate
from meantime.compute.hybrid.support import (
    FIRST_OBSERVER,
    TRACE_VALUES,
    Output,
    Plan,
    Tables,
)
from meantime.compute.kernels import private_array
from meantime.compute.laws.draws import law_table
from meantime.compute.sampling.chunks import per_thread
from meantime.compute.translation.machine import Translated
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.hybrid.equations import Equations
from meantime.models.hybrid.system import HybridSystem, InitialState
from meantime.models.laws.distribution import NEVER
from meantime.models.places import describe


class Simulator:
    def __init__(self, system: HybridSystem, scope: Scope) -> None:
        self.system, self.equations = system, Equations(system, scope)
        self.generator = Generator(self.equations)
        self.names = self.generator.names()
        self._simulate = Translated(simulate, self.names)
        self._work = per_thread(lambda: private_array(self.names["WORK_SIZE"]))
        self.tables = self._tables(scope)

    def with_scope(self, scope: Scope) -> Self:
        """The same code, for other values of the parameters."""
        other = copy(self)
        other.tables = self._tables(scope)
        return other

    def _tables(self, scope: Scope) -> Tables:
        system = self.system
        bounds = [
            (scope.optional(each.lower, -math.inf), scope.optional(each.upper, math.inf))
            for each in system.variables
        ]
        initial = [
            0.0,
            *(scope(each.initial) for each in system.variables),
            *(isinstance(each, InitialState) for each in self.equations.states),
        ]
        return Tables(
            constants=np.array(self.equations.constants_in(scope), float),
            delays=law_table(link.delay.resolve(scope) if link.delay else NEVER for link in system.links),
            initial=np.array(initial, float),
            bounds=np.array([(-math.inf, math.inf), *bounds]),
            tolerance=scope(system.tolerance),
        )

    @property
    def method(self) -> str:
        return "adaptive steps with located events" if self.generator.needs_steps else "flows in closed form"

    def new_output(self, plan: Plan, count: int, traced: int = 0) -> Output:
        observers = len(self.equations.observers)
        return Output(
            np.empty((count, FIRST_OBSERVER + observers)),
            np.zeros((len(plan.stops), observers, 2)),
            np.zeros((traced, TRACE_VALUES + len(self.tables.initial))),
            np.zeros(2, np.int64),
        )

    def run(
        self, plan: Plan, first: int, count: int, stop_flag: np.ndarray, traced: int = 0
    ) -> tuple[Output, bool]:
        """And whether it got to the end."""
        output, w = self.new_output(plan, count, traced), self._work()
        ending = self._simulate(self.tables, w, plan, first, output, stop_flag)
        if ending > support.STOPPED:
            cause = self._fault(ending, int(w[self.names["FAULT"]]), w)
            raise MeantimeError(
                f"Hybrid system {quoted(self.system.name)}, at {w[self.names['Y']]:,.9g} h: {cause}"
            )
        if ending == support.DONE and not np.isfinite(output.rows.sum()):
            row, column = np.unravel_index(
                np.nan_to_num(np.abs(output.rows), nan=math.inf).argmax(), output.rows.shape
            )
            name = self.equations.observers[column - FIRST_OBSERVER].name
            raise MeantimeError(
                f"Hybrid system {quoted(self.system.name)}, by {output.rows[row, 0]:,.9g} h: "
                f"observer {quoted(name)} has no finite value"
            )
        return output, ending == support.DONE

    def _fault(self, ending: int, index: int, w: np.ndarray) -> str:
        system, variables = self.system, self.equations.variables
        labels = list(system.transition_labels().values())
        if ending in (support.CHATTERING, support.BAD_SWITCH):
            place = self.equations.switches[index].place
            where = describe(system, place)
            if place[0] == "links":
                where = where.replace(quoted(place[1]), quoted(system.transition_labels()[place[1]]), 1)
            if ending == support.BAD_SWITCH:
                return f"a comparison in {where} has no value"
            return (
                f"a comparison in {where} chatters: it switches back and forth while no time passes. "
                "Give it two levels"
            )
        if ending == support.STUCK:
            return "nothing more can happen, so the initial state never comes back"
        if ending == support.BAD_VALUE and index < len(variables):
            return f"variable {quoted(variables[index])} or its flow has no finite value"
        if ending == support.BAD_VALUE:
            drives = w[self.names["DRIVE"] :][: len(labels)]
            if index > len(variables):
                return "an observer or a comparison has no finite value"
            return (
                "the rate of transition "
                f"{quoted(labels[int(np.nan_to_num(np.abs(drives), nan=math.inf).argmax())])} has no finite value"
            )
        label = f"transition {quoted(labels[index])}"
        if ending == support.ENDLESS:
            return f"{label} fires again and again while no time passes"
        if ending == support.BAD_CHANCES:
            return f"the probabilities of the branch after {label} must not be negative, and must sum to 1"
        what = "rate" if system.links[index].rate is not None else "pace"
        return f"the {what} of {label} is {w[self.names['DRIVE'] + index]:.4g}; it must be finite and not negative"
