"""The derivative of one figure on one mesh with respect to any parameter, from one adjoint solve."""

from dataclasses import replace

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.ages import ShapeChangedError
from meantime.compute.finite_volumes.chain import Coefficients, coefficients
from meantime.compute.finite_volumes.dynamics import Dynamics, node_numbers
from meantime.compute.finite_volumes.figures import Figure
from meantime.compute.finite_volumes.implicit import Weights
from meantime.compute.finite_volumes.mesh import Mesh
from meantime.compute.finite_volumes.points import ALIVE, Points
from meantime.compute.finite_volumes.problem import Problem
from meantime.compute.finite_volumes.skeleton import keys_of, moves_from


class Derivatives:
    def __init__(self, problem: Problem, mesh: Mesh, level: int, figure: Figure, context: RunContext) -> None:
        self._problem, self._mesh, self._level, self._figure, self._context = (
            problem,
            mesh,
            level,
            figure,
            context,
        )
        self._skeleton = mesh.skeleton(level)
        self._chain = mesh.chain(self._skeleton, level)
        scheme = problem.scheme(self._chain, context, keeps_steps=True)
        self.solution = scheme.solution()
        self.value = figure.value(self.solution)
        self._gradient = scheme.gradient(self._weights())
        self._numbers = node_numbers(self._skeleton.places.values, self._skeleton.nodes)
        self._keys = [
            keys_of(each, self._skeleton.nodes) for each in (self._skeleton.moves.ends, self._skeleton.start)
        ]
        self._steps = self._deciding(problem.dynamics, self._skeleton.places)

    def _weights(self) -> Weights:
        figure, row = self._figure, self._figure.row(self.solution)
        weights, base = np.zeros(len(row)), 1.0 if figure.base is None else row[figure.base]
        weights[figure.column] = figure.scale / base
        if figure.base is not None:
            weights[figure.base] = -self.value / base
        if figure.moment is None:
            return Weights(weights, 0 * weights, 0)
        return Weights(0 * weights, weights, figure.moment)

    @staticmethod
    def _deciding(dynamics: Dynamics, places: Points) -> np.ndarray:
        return dynamics.terms(places).table(dynamics.steps_off_the_mesh)[places.ending == ALIVE]

    def change(self, changed: Problem) -> float:
        """In the figure, for a slightly changed system. It raises `ShapeChangedError` if the mesh cannot tell."""
        nodes = self._mesh.nodes(self._level, changed.dynamics)
        values = np.stack([own[numbers] for own, numbers in zip(nodes, self._numbers.T, strict=True)], axis=1)
        places = replace(self._skeleton.places, values=values)
        if not np.array_equal(self._steps, self._deciding(changed.dynamics, places), equal_nan=True):
            raise ShapeChangedError
        if (after := self._on_the_same_edges(changed, places, nodes)) is None:
            return self._by_solving_again(changed)
        parts = zip(self._gradient, after, self._chain.coefficients, strict=True)
        return float(sum(np.vdot(slope, new - old) for slope, new, old in parts))

    def _on_the_same_edges(
        self, changed: Problem, places: Points, nodes: list[np.ndarray]
    ) -> Coefficients | None:
        dynamics, before = changed.dynamics, self._skeleton.moves
        if list(dynamics.clocks) != list(self._problem.dynamics.clocks):
            raise ShapeChangedError
        moves, start = before, self._skeleton.start
        if not dynamics.differs_only_in_laws(self._problem.dynamics):
            moves, start = moves_from(dynamics, places, nodes), dynamics.resolve(dynamics.start(), nodes)
        pairs = [
            (changed.timeline.times, self._problem.timeline.times),
            (moves.ends.origin, before.ends.origin),
            (moves.paces > 0, before.paces > 0),
            *zip((keys_of(each, nodes) for each in (moves.ends, start)), self._keys, strict=True),
        ]
        if not all(np.array_equal(*each) for each in pairs):
            return None
        after, counted = (
            coefficients(dynamics, places, moves, start, self._mesh.ages, self._level),
            self._chain.counted,
        )
        return (
            after
            if np.array_equal(after.observed[:, counted], self._chain.coefficients.observed[:, counted])
            else None
        )

    def _by_solving_again(self, changed: Problem) -> float:
        """For what the adjoint does not cover, such as the mission time."""
        chain = self._mesh.chain(self._mesh.skeleton(self._level, changed.dynamics), self._level)
        solution = changed.scheme(chain, self._context).solution()
        if solution.lost[1].sum() > 1.001 * self.solution.lost[1].sum() + 1e-14:
            return float("nan")  # it has left the range of the parameter
        (figure,) = (each for each in changed.figures if each.name == self._figure.name)
        return figure.value(solution) - self.value
