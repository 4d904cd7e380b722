"""Marginal and joint densities, from the finest mesh."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from meantime.compute.finite_volumes.dynamics import Dynamics, Nodes
from meantime.compute.finite_volumes.figures import Cloud, Timeline
from meantime.compute.finite_volumes.points import ALIVE
from meantime.compute.results.result import Curve, Field, Plot, Table

_LEFT_OUT = 1e-5  # of the mass, at each end of an axis
_MOST_VALUES_LISTED = 200
_MOST_MARGINALS, _MOST_PAIRS = 4, 3


def quantiles(values: np.ndarray, masses: np.ndarray, shares: Any) -> np.ndarray:
    order = np.argsort(values)
    below = np.cumsum(masses[order])
    return values[order][np.minimum(np.searchsorted(below, np.multiply(shares, below[-1])), len(values) - 1)]


def _spread(
    values: np.ndarray, masses: np.ndarray, nodes: np.ndarray | None, count: int
) -> tuple[np.ndarray, Any]:
    """The centres of even cells, and the density that a unit of mass at each point adds to each."""
    low, high = quantiles(values, masses, [_LEFT_OUT, 1 - _LEFT_OUT])
    if nodes is not None and len(nodes) > 1:
        faces = np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]]
        edges = np.linspace(
            faces[np.searchsorted(nodes, low)], faces[np.searchsorted(nodes, high) + 1], count + 1
        )
        covered = ((edges - faces[:-1, None]) / np.diff(faces)[:, None]).clip(0, 1)
        by_node = sparse.csr_array(np.diff(covered) / np.diff(edges))
        return (edges[1:] + edges[:-1]) / 2, by_node[np.searchsorted(nodes, values)]
    width = max(high - low, 1e-6 * abs(high)) / (count - 3) or 1.0
    place, rows = (values - low) / width + 1, np.arange(len(values))
    cells = np.floor(place.clip(-2, count)).astype(int)
    shares, cells, rows = (
        np.r_[cells + 1 - place, place - cells] / width,
        np.r_[cells, cells + 1],
        np.r_[rows, rows],
    )
    is_inside = (cells >= 0) & (cells < count)
    entries = shares[is_inside], (rows[is_inside], cells[is_inside])
    return low + width * (np.arange(count) - 1), sparse.csr_array(entries, (len(values), count))


class Densities:
    """They are joint with the state, if one is given: each integrates to that state's probability."""

    def __init__(
        self,
        dynamics: Dynamics,
        timeline: Timeline,
        clouds: dict[int, Cloud],
        nodes: Nodes | None,
        state: str | None,
        count: int,
    ) -> None:
        self._dynamics, self._times, self._nodes, self._count = dynamics, timeline.times, nodes, count
        self._where, self._clouds = f" in {state}" if state else "", {}
        for frame in timeline.frames:
            points, masses = clouds[frame]
            is_shown = (points.ending == ALIVE) & (masses > 0)
            if state:
                is_shown &= points.on[:, [each.name for each in dynamics.equations.states].index(state)]
            if is_shown.any():
                self._clouds[frame] = points[is_shown], masses[is_shown]
        self._names = dynamics.equations.variables
        self._varying = [
            variable
            for variable in range(1, len(self._names))
            if any(np.ptp(points.values[:, variable]) for points, _ in clouds.values())
        ]

    def _label(self, variable: int) -> str:
        unit = self._dynamics.system.variables[variable - 1].unit
        return self._names[variable] + f" ({unit})" * bool(unit)

    def _when(self, frame: int) -> str:
        return f"At {self._times[frame]:,.6g} h" if len(self._times) > 1 else "In the long run"

    def _key(self, frame: int, *variables: int) -> str:
        ending = "" if frame == len(self._times) - 1 else f".at.{self._times[frame]:.12g}"
        return ".".join(["density", *(self._names[each] for each in variables)]) + ending

    def _along(
        self, variable: int, values: np.ndarray, masses: np.ndarray, frame: int
    ) -> tuple[np.ndarray, Any]:
        if self._nodes is not None:
            return _spread(values, masses, self._nodes[variable], self._count)
        # After few steps there are few cells, which a fine grid would show as dots.
        return _spread(values, masses, None, max(round(self._count * frame / (len(self._times) - 1)), 8))

    def _is_at_rest(self, cloud: Cloud, variable: int) -> np.ndarray:
        """Mass that sits on one of a few values, and so has no density."""
        points = cloud[0]
        rests = self._dynamics.speeds(points, self._dynamics.terms(points))[:, variable] == 0
        values = points.values[:, variable]
        if len(np.unique(values[rests])) <= (
            3 if variable in self._dynamics.flowing else _MOST_VALUES_LISTED
        ):
            return rests
        marks = self._dynamics.lower, self._dynamics.upper, self._dynamics.initial
        return rests & np.isin(values, [each[variable] for each in marks])

    def marginals(self) -> dict[str, Curve]:
        curves, frames = {}, list(self._clouds)[::-2][:_MOST_MARGINALS]
        for variable in self._varying:
            plot = Plot(
                title=f"Density of {self._names[variable]}{self._where}",
                x_label=self._label(variable),
                y_label="Density",
            )
            for frame in frames:
                points, masses = self._clouds[frame]
                if (moves := ~self._is_at_rest(self._clouds[frame], variable)).any():
                    x, spread = self._along(variable, points.values[moves, variable], masses[moves], frame)
                    curve = Curve(label=self._when(frame), plot=plot, x=x, y=masses[moves] @ spread)
                    curves[self._key(frame, variable)] = curve
        return curves

    def point_masses(self) -> dict[str, Table]:
        rows: list[list[Any]] = []
        for variable in self._varying if (cloud := self._clouds.get(len(self._times) - 1)) else ():
            assert cloud is not None
            rests = self._is_at_rest(cloud, variable)
            values, groups = np.unique(cloud[0].values[rests, variable], return_inverse=True)
            masses = np.bincount(groups, cloud[1][rests])
            rows += [
                [self._names[variable], *each] for each in zip(values.tolist(), masses.tolist(), strict=True)
            ]
        columns = ["Variable", "Value", "Probability on the finest mesh"]
        return (
            {"point-masses": Table(label=f"Point masses{self._where}", columns=columns, rows=rows)}
            if rows
            else {}
        )

    def fields(self) -> dict[str, Field]:
        fields = {}
        for pair in list(combinations(self._varying, 2))[:_MOST_PAIRS]:
            title = f"Density of {' and '.join(self._names[each] for each in pair)}{self._where}"
            plot = Plot(title=title, x_label=self._label(pair[0]), y_label=self._label(pair[1]))
            for frame, (points, masses) in self._clouds.items():
                (x, across), (y, up) = (
                    self._along(each, points.values[:, each], masses, frame) for each in pair
                )
                values = (across.T @ (sparse.diags_array(masses) @ up)).toarray()
                fields[self._key(frame, *pair)] = Field(
                    label=self._when(frame), plot=plot, x=x, y=y, values=list(values)
                )
        return fields
