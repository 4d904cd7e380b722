"""How hidden variables move and what sensors read. States have a first axis of variables, and any others."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.limit_states.system import evaluated
from meantime.compute.optimisation.figures import tree_of
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import Call, Expression, names_in
from meantime.models.expressions.vocabulary import TIME
from meantime.models.monitoring.studies import StateStudy
from meantime.models.project import Project

_FEWEST_STEPS, _MOST_STEPS, _MOST_GIVEN_STEPS = 100, 6400, 10**7


def _is_linear(tree: Expression, names: set[str]) -> bool:
    if not isinstance(tree, Call) or not names_in(tree) & names:
        return True
    varies = [bool(names_in(each) & names) for each in tree.arguments]
    keeps = {
        "+": True,
        "-": True,
        "negate": True,
        "*": not all(varies),
        "/": not varies[-1],
        "if": not varies[0],
    }
    return keeps.get(tree.function, False) and all(_is_linear(each, names) for each in tree.arguments)


class Dynamics:
    def __init__(self, project: Project, study: StateStudy, span: float, context: RunContext) -> None:
        scope, variables = project.scope(), study.variables
        self.where, self.names, self.context = f"Study {quoted(study.name)}", study.local_names(), context
        self._slopes, self._noises = (
            [tree_of(getattr(each, name)) for each in variables] for name in ("slope", "noise")
        )
        self._reads = [tree_of(each.reads) for each in study.sensors]
        used = {name for tree in (*self._slopes, *self._noises, *self._reads) for name in names_in(tree)}
        self._constants = {name: scope(name) for name in used - {TIME, *self.names}}
        self.initial = np.array([scope(each.initial) for each in variables])
        self.deviations = np.array([scope(each.initial_deviation) for each in variables])
        self.errors = np.array([scope(each.error) for each in study.sensors])
        self.noisy = [index for index, tree in enumerate(self._noises) if not self._is_zero(tree)]
        self._drifting = [index for index, tree in enumerate(self._slopes) if not self._is_zero(tree)]
        moving = {TIME, *(self.names[index] for index in (*self.noisy, *self._drifting))}
        self._is_steady = not any(names_in(tree) & moving for tree in (*self._slopes, *self._noises))
        self.warnings: list[str] = []
        self.step = scope(study.step) if study.step is not None else self._automatic_step(span)
        if span / self.step > _MOST_GIVEN_STEPS:
            raise MeantimeError(
                f"{self.where}, Time step: it would take more than {_MOST_GIVEN_STEPS:,} steps"
            )

    def _is_zero(self, tree: Expression) -> bool:
        return names_in(tree) <= self._constants.keys() and not evaluated(tree, self._constants)

    @property
    def is_linear(self) -> bool:
        own = set(self.names)
        is_additive = not any(names_in(tree) & own for tree in self._noises)
        return is_additive and all(_is_linear(tree, own) for tree in (*self._slopes, *self._reads))

    def _automatic_step(self, span: float) -> float:
        """Halved until the path from the initial mean stands still, as far as that path stays finite."""
        if self._is_steady or not span:
            return math.inf

        def path(count: int) -> np.ndarray:
            states = [self.initial]
            for index in range(count):
                self.context.raise_if_cancelled()
                states.append(self.drifted(states[-1], index * span / count, span / count))
            return np.array(states[:: count // _FEWEST_STEPS])

        count, rough = _FEWEST_STEPS, path(_FEWEST_STEPS)
        while count < _MOST_STEPS:
            fine = path(2 * count)
            # A crack may grow without end, and only its way there matters.
            kept = slice(max(int(0.8 * np.isfinite(fine).all(1).sum()), 10))
            if (np.abs(fine - rough)[kept] <= 1e-5 * np.abs(fine[kept]).max(0)).all():
                return span / count
            count, rough = 2 * count, fine
        self.warnings.append("The automatic time step has not settled. Give a smaller one, and compare.")
        return span / count

    def _values(self, trees: Sequence[Expression], states: np.ndarray, time: float) -> np.ndarray:
        known = {**self._constants, TIME: time, **dict(zip(self.names, states, strict=True))}
        values = np.empty((len(trees), *states.shape[1:]))
        for index, tree in enumerate(trees):
            values[index] = evaluated(tree, known)
        return values

    def slopes(self, states: np.ndarray, time: float) -> np.ndarray:
        return self._values(self._slopes, states, time)

    def noises(self, states: np.ndarray, time: float) -> np.ndarray:
        return self._values(self._noises, states, time)

    def readings(self, states: np.ndarray, time: float) -> np.ndarray:
        return self.finite(self._values(self._reads, states, time), time, "a sensor's formula")

    def finite(self, values: np.ndarray, time: float, what: str = "the change of a variable") -> np.ndarray:
        if not np.isfinite(values).all():
            raise MeantimeError(
                f"{self.where}: by {time:,.6g} h {what} has no finite value for some samples. Keep it defined "
                "wherever the variables may go, such as with max(x, 0), or take a smaller time step"
            )
        return values

    def first_states(self, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
        return (
            self.initial + self.deviations * random.standard_normal((*shape[::-1], len(self.names)))
        ).T.copy()

    def drifted(self, states: np.ndarray, time: float, step: float) -> np.ndarray:
        """One step of Runge and Kutta's fourth-order method."""
        if not self._drifting:
            return states.copy()
        first = self.slopes(states, time)
        if self._is_steady:
            return states + step * first
        second = self.slopes(states + step / 2 * first, time + step / 2)
        third = self.slopes(states + step / 2 * second, time + step / 2)
        return states + step / 6 * (
            first + 2 * (second + third) + self.slopes(states + step * third, time + step)
        )

    def stepped(
        self, states: np.ndarray, time: float, step: float, random: np.random.Generator
    ) -> np.ndarray:
        """The random change comes half-way, which makes the error of second order where its size is constant."""
        if not self.noisy:
            return self.drifted(states, time, step)
        states = self.drifted(states, time, step / 2)
        known = {**self._constants, TIME: time + step / 2, **dict(zip(self.names, states, strict=True))}
        sizes = [math.sqrt(step) * evaluated(self._noises[index], known) for index in self.noisy]
        for index, size in zip(self.noisy, sizes, strict=True):
            states[index] += size * random.standard_normal(states.shape[1:])
        return self.drifted(states, time + step / 2, step / 2) if self._drifting else states

    def steps(self, start: float, end: float, fewest: int = 1) -> Iterator[tuple[float, float]]:
        """The start and the length of each."""
        count = max(math.ceil((end - start) / self.step * (1 - 1e-9)), fewest) if end > start else 0
        for time, later in pairwise(np.linspace(start, end, count + 1).tolist()):
            self.context.raise_if_cancelled()
            yield time, later - time

    def moved(self, states: np.ndarray, start: float, end: float, random: np.random.Generator) -> np.ndarray:
        for time, step in self.steps(start, end):
            states = self.stepped(states, time, step, random)
        return self.finite(states, end)
