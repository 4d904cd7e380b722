"""Pin-jointed bars with consistent mass, for many sets of values at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.parser import Expression, ExpressionError, names_in, parse
from meantime.models.tables.data_table import DataTable

_MOST_FREEDOMS = 600
_SLACK = 1e-13  # an eigenvalue below this share of the largest is rounding

Evaluate = Callable[[Expression], Any]


class _Column:
    """Numbers, and formulas in the study's own names."""

    def __init__(self, table: DataTable, heading: str, names: list[str], empty: float | None = None) -> None:
        self.table, self.heading = table, heading
        cells = table.cells(heading) if heading in table.headings else [None] * len(table.rows)
        self.numbers = np.zeros(len(cells))
        self.formulas: dict[Expression, list[int]] = {}
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                self.formulas.setdefault(self._read(row, cell, names), []).append(row)
            elif (number := empty if cell is None else cell) is None:
                raise table.error(row, heading, "the cell is empty")
            else:
                self.numbers[row] = number

    def _read(self, row: int, text: str, names: list[str]) -> Expression:
        try:
            tree = parse(text)
        except ExpressionError as error:
            raise self.table.error(row, self.heading, f"{quoted(text)} cannot be read: {error}") from None
        if unknown := sorted(names_in(tree) - set(names)):
            cause = f"{quoted(unknown[0])} is not a variable or a definition; a definition can pass on a parameter"
            raise self.table.error(row, self.heading, cause)
        return tree

    def values(self, evaluate: Evaluate) -> np.ndarray:
        found = [np.asarray(evaluate(tree)) for tree in self.formulas]
        values = np.empty((*np.broadcast_shapes(*(each.shape for each in found)), len(self.numbers)))
        values[...] = self.numbers
        for rows, value in zip(self.formulas.values(), found, strict=True):
            values[..., rows] = value[..., None]
        return values


class Build(NamedTuple):
    """A truss with its numbers filled in. Leading axes run over the sets of values."""

    places: np.ndarray  # by node and direction
    node_mass: np.ndarray
    area: np.ndarray
    length: np.ndarray
    cosines: np.ndarray  # by bar and direction
    stiffness: np.ndarray
    bar_mass: np.ndarray


class Truss:
    def __init__(self, nodes: DataTable, bars: DataTable, names: list[str]) -> None:
        self.nodes, self._bars = nodes.texts("node"), bars
        self.directions = "xyz" if "z" in nodes.headings else "xy"
        self.is_free = ~self._fixed(nodes)
        self.ends = np.array([self._numbers(nodes, bars, heading) for heading in ("from", "to")])
        self._places = [_Column(nodes, direction, names) for direction in self.directions]
        self._node_mass = _Column(nodes, "mass", names, 0.0)
        self._sections = [_Column(bars, heading, names) for heading in ("area", "modulus", "density")]
        self._node, self._direction = np.nonzero(self.is_free)
        if not 0 < self.freedoms <= _MOST_FREEDOMS:
            raise MeantimeError(
                f"Data table {quoted(nodes.name)}: the nodes can move in {self.freedoms:,} directions in all; "
                f"that must be from 1 to {_MOST_FREEDOMS}"
            )
        start, end = np.eye(len(self.nodes))[self.ends]
        self._joins, self._signs = start + end, (end - start)[:, self._node]

    @property
    def freedoms(self) -> int:
        return len(self._node)

    def _fixed(self, nodes: DataTable) -> np.ndarray:
        texts = [text.lower() for text in nodes.texts("fixed")]
        for row, text in enumerate(texts):
            if set(text) - set(self.directions + " ,"):
                cause = f'write the directions that are held, such as "{self.directions}" or "y", not {quoted(text)}'
                raise nodes.error(row, "fixed", cause)
        return np.array([[direction in text for direction in self.directions] for text in texts])

    def _numbers(self, nodes: DataTable, bars: DataTable, heading: str) -> list[int]:
        numbers: dict[str, int] = {}
        for row, name in enumerate(self.nodes):
            if not name or numbers.setdefault(name, row) != row:
                raise nodes.error(
                    row, "node", f"{quoted(name)} is listed twice" if name else "the cell is empty"
                )
        for row, name in enumerate(names := bars.texts(heading)):
            if name not in numbers:
                raise bars.error(row, heading, f"there is no node {quoted(name)}")
        return [numbers[name] for name in names]

    def names_used(self) -> set[str]:
        columns = [*self._places, self._node_mass, *self._sections]
        return {name for column in columns for tree in column.formulas for name in names_in(tree)}

    def build(self, evaluate: Evaluate) -> Build:
        places = np.stack(np.broadcast_arrays(*(column.values(evaluate) for column in self._places)), axis=-1)
        area, modulus, density = (column.values(evaluate) for column in self._sections)
        spans = places[..., self.ends[1], :] - places[..., self.ends[0], :]
        length = np.sqrt(np.sum(spans**2, axis=-1))
        stiffness, mass = modulus * area / length, density * area * length
        return Build(
            places, self._node_mass.values(evaluate), area, length, spans / length[..., None], stiffness, mass
        )

    def require_sound(self, evaluate: Evaluate, where: str) -> None:
        """For one set of values."""
        build = self.build(evaluate)
        rules: list[tuple[_Column, Any, str]] = [
            (column, np.isfinite, "must have a value") for column in self._places
        ]
        rules += [(column, lambda x: x > 0, "must be above 0") for column in self._sections[:2]]
        rules += [
            (column, lambda x: x >= 0, "must be at least 0")
            for column in (self._sections[2], self._node_mass)
        ]
        for column, test, cause in rules:
            if not (fits := test(column.values(evaluate))).all():
                raise column.table.error(int(np.argmin(fits)), column.heading, cause)
        if not build.length.all():
            raise self._bars.error(
                int(np.argmin(build.length)), "to", "both ends of the bar are at one place"
            )
        stretch = self._stretch(build.cosines)
        values, vectors = np.linalg.eigh(stretch.T @ stretch)
        if (is_loose := values <= _SLACK * values[-1]).any():
            raise MeantimeError(f"{where}: the truss is a mechanism: {self._loose(vectors[:, is_loose])}")
        if not (masses := np.diag(self._inertia(build.bar_mass, build.node_mass))).all():
            node = self.nodes[self._node[np.argmin(masses)]]
            raise MeantimeError(f"{where}: node {quoted(node)} has no mass, nor have its bars")

    def _loose(self, motions: np.ndarray) -> str:
        moves = np.sum(motions**2, axis=1) > 1e-8
        nodes = [self.nodes[each] for each in np.unique(self._node[moves])]
        directions = " and ".join(self.directions[each] for each in np.unique(self._direction[moves]))
        return (
            f"{'nodes' if len(nodes) > 1 else 'node'} {listed(nodes, 8)} can move in {directions} without "
            f"stretching a bar; it lacks at least {motions.shape[1]} bar(s) or support(s)"
        )

    def _stretch(self, cosines: np.ndarray) -> np.ndarray:
        """Of each bar, by each freedom."""
        return self._signs * cosines[..., self._direction]

    def _inertia(self, bar_mass: np.ndarray, node_mass: np.ndarray) -> np.ndarray:
        joins = self._joins[:, self._node]
        shared = (
            (joins.T * bar_mass[..., None, :] / 6) @ joins * (self._direction[:, None] == self._direction)
        )
        return shared + (bar_mass @ joins / 6 + node_mass[..., self._node])[..., None] * np.eye(self.freedoms)

    def _standard_form(self, build: Build) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A symmetric matrix with the same eigenvalues, what turns its vectors into modes, and which sets count."""
        is_real = np.all((build.stiffness > 0) & np.isfinite(build.stiffness + build.bar_mass), axis=-1)
        is_real = is_real & np.all(build.bar_mass >= 0, axis=-1) & np.all(build.node_mass >= 0, axis=-1)
        stretch, inertia = self._stretch(build.cosines), self._inertia(build.bar_mass, build.node_mass)
        rigidity = stretch.swapaxes(-1, -2) * build.stiffness[..., None, :] @ stretch
        is_real = is_real & np.all(np.diagonal(inertia, 0, -1, -2) > 0, axis=-1)
        rigidity, inertia = (
            np.where(is_real[..., None, None], each, np.eye(self.freedoms)) for each in (rigidity, inertia)
        )
        back = np.linalg.inv(np.linalg.cholesky(inertia)).swapaxes(-1, -2)
        return back.swapaxes(-1, -2) @ rigidity @ back, back, is_real

    def frequencies(self, build: Build, count: int) -> np.ndarray:
        """In Hz. NaN for a mechanism, and where a stiffness or a mass is negative."""
        matrix, _, is_real = self._standard_form(build)
        return _hertz(np.linalg.eigvalsh(matrix), is_real)[..., :count]

    def modes(self, build: Build, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and shapes by mode, node and direction."""
        matrix, back, is_real = self._standard_form(build)
        values, vectors = np.linalg.eigh(matrix)
        shapes = np.zeros((*values.shape[:-1], count, *self.is_free.shape))
        shapes[..., self._node, self._direction] = (back @ vectors[..., :count]).swapaxes(-1, -2)
        return _hertz(values, is_real)[..., :count], shapes

    def nearby_frequencies(self, build: Build, count: int) -> np.ndarray:
        """For gradients, where the last leading axis holds a set of values and slight changes of it.

        Rayleigh's quotient with the first set's modes is right to first order, and needs no further solving.
        """
        ranks = (2, 1, 1, 1, 2, 1, 1)
        first = Build(
            *(
                each.take([0], -1 - rank) if each.ndim > rank else each
                for each, rank in zip(build, ranks, strict=True)
            )
        )
        hertz, shapes = self.modes(first, count)
        start, end = shapes[..., self.ends[0], :], shapes[..., self.ends[1], :]
        stretch = np.einsum("...mbd,...bd->...mb", end - start, build.cosines)
        strain = stretch**2 @ build.stiffness[..., None]
        kinetic = np.sum(start**2 + start * end + end**2, axis=-1) / 3 @ build.bar_mass[..., None]
        kinetic = kinetic + np.sum(shapes**2, axis=-1) @ build.node_mass[..., None]
        return np.where(np.isnan(hertz), np.nan, np.sqrt(strain / kinetic)[..., 0] / (2 * np.pi))


def _hertz(eigenvalues: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    is_real = is_real & (eigenvalues[..., 0] > 1e-15 * eigenvalues[..., -1])
    return np.sqrt(np.where(is_real[..., None], eigenvalues, np.nan)) / (2 * np.pi)
