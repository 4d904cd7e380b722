"""The acceptability region on a grid, and the cell that lies deepest in it (Katueva and Nazarov)."""

import math

import numpy as np
from scipy import ndimage

from meantime.compute.context import RunContext
from meantime.compute.limit_states.system import System
from meantime.compute.limit_states.varying import rating_at, varied_system
from meantime.compute.results.result import Cell, Curve, Field, Measure, Plot, Proposal, Result, Table
from meantime.compute.sampling.chunks import in_chunks
from meantime.compute.sampling.intervals import Estimate
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.limit_states.studies import RegionStudy
from meantime.models.project import Project

_ON_GRID = "on the grid"
_MOST_ROWS = 200
_MOST_CELLS_DRAWN = 400  # along an axis

Axes = dict[str, np.ndarray]  # the centres of each parameter's cells


def run_region(project: Project, study: RegionStudy, context: RunContext) -> Result:
    system, scope = varied_system(project, study, context)
    edges = {each.name: np.linspace(*each.bounds(scope), int(scope(each.cells)) + 1) for each in study.ranges}
    axes = {name: _centres(each) for name, each in edges.items()}
    widths = np.array([each[1] - each[0] for each in edges.values()])
    acceptable = _acceptable(study, system, axes, context)
    metric = "chessboard" if study.distance == "cube" else "taxicab"
    margins = ndimage.distance_transform_cdt(np.pad(acceptable, 1), metric)[(slice(1, -1),) * len(axes)] - 1
    tied = np.argwhere(margins == margins.max())
    best = tied[np.argmin(np.sum((tied - tied.mean(axis=0)) ** 2, axis=1))]
    centre = {name: float(axis[cell]) for (name, axis), cell in zip(axes.items(), best, strict=True)}

    result = Result(
        method=f"grid of {acceptable.size:,} cells",
        proposals=[Proposal(label="Use this centre", parameters=centre)],
    )
    _add_figures(result, axes, widths, margins, centre)
    _add_map(result, axes, widths, margins, best, study.distance)
    rows: list[list[Cell]] = [
        [
            ", ".join(map(str, cell + 1)),
            *(float(axis[each]) for axis, each in zip(axes.values(), cell, strict=True)),
        ]
        for cell in tied[:_MOST_ROWS]
    ]
    result.tables["best_cells"] = Table(
        label="Best cells", columns=["Cell", *axes], rows=rows, parameters=list(axes)
    )
    if margins.max() < 2:
        result.warnings.append("The region is only a few cells wide; use more cells or a smaller box.")
    if not system.variables:
        return result
    rating = rating_at(project, system, centre, context.stage(1, 2, "Yield"))
    failure = rating.measures["failure_probability"]
    kept = Estimate(failure.value, failure.low or 0.0, failure.high or 0.0).complement()
    result.measures.update({"yield": kept.measure("Yield at the best centre", headline=True)})
    result.measures["failure_probability"] = failure.model_copy(update={"headline": False})
    result.tables["limits"] = rating.tables["limits"]
    result.warnings.extend(rating.warnings)
    return result.model_copy(update={"seed": rating.seed, "samples": rating.samples})


def _centres(edges: np.ndarray) -> np.ndarray:
    """Rounded, so that the middle of a symmetric range is 0."""
    return np.round((edges[1:] + edges[:-1]) / 2, 12 - int(np.log10(edges[1] - edges[0]))) + 0.0


def _acceptable(study: RegionStudy, system: System, axes: Axes, context: RunContext) -> np.ndarray:
    shape = [len(axis) for axis in axes.values()]
    total, parts, held = int(np.prod(shape)), [], np.zeros(len(system.conditions), bool)

    def work(first: int, count: int) -> np.ndarray:
        cells = np.unravel_index(np.arange(first, first + count), shape)
        design = {name: axis[each] for (name, axis), each in zip(axes.items(), cells, strict=True)}
        return system.values(list(system.conditions.values()), design) > 0

    for holds in in_chunks(context, total, system.batch, work):
        parts.append(holds.all(axis=0))
        held |= holds.any(axis=1)
        context.report(len(parts) * system.batch / (total + system.batch) / 2, "Testing cells")
    context.raise_if_cancelled()
    if not (acceptable := np.concatenate(parts).reshape(shape)).any():
        never = [name for name, is_held in zip(system.conditions, held, strict=True) if not is_held]
        cause = f"{listed(never)} never holds in the box" if never else "the limits never all hold at once"
        raise MeantimeError(f"Study {quoted(study.name)}: no cell is acceptable: {cause}")
    return acceptable


def _add_figures(
    result: Result, axes: Axes, widths: np.ndarray, margins: np.ndarray, centre: dict[str, float]
) -> None:
    acceptable, margin = margins >= 0, margins.max()
    figures = {
        "margin": ("Margin, in cells", margin),
        "acceptable_share": ("Acceptable share of the box", acceptable.mean()),
        "acceptable_cells": ("Acceptable cells", acceptable.sum()),
        "volume": ("Volume of the region", acceptable.sum() * widths.prod()),
        "best_cells": ("Cells with that margin", np.sum(margins == margin)),
    }
    for index, (name, axis) in enumerate(axes.items()):
        counts = np.moveaxis(acceptable, index, 0).reshape(len(axis), -1).sum(axis=1)
        figures[f"best.{name}"] = f"Best {name}", centre[name]
        figures[f"room.{name}"] = f"Room for {name}, either way", margin * widths[index]
        figures[f"centroid.{name}"] = f"Centroid's {name}", math.fsum(counts * axis) / counts.sum()
    for key, (label, value) in figures.items():
        headline = key == "margin" or (key.startswith(("best.", "room.")) and len(axes) <= 2)
        result.measures[key] = Measure(
            value=value,
            label=label,
            headline=headline,
            remark=_ON_GRID,
            digits=7 if key.endswith("cells") else 4,
        )


def _add_map(
    result: Result, axes: Axes, widths: np.ndarray, margins: np.ndarray, best: np.ndarray, distance: str
) -> None:
    """Over the first two axes, with any others at the best centre."""
    names, values = list(axes), np.where(margins >= 0, margins, np.nan)[(..., *best[2:].tolist())]
    thinned = tuple(slice(None, None, 1 + size // _MOST_CELLS_DRAWN) for size in values.shape)
    drawn, title = [axes[name][part] for name, part in zip(names, thinned, strict=False)], "Margin, in cells"
    if len(names) == 1:
        plot = Plot(title="Acceptability region", x_label=names[0], y_label=title, panel="optimisation")
        result.curves["margin"] = Curve(label=title, plot=plot, x=drawn[0], y=values[thinned])
        return
    plot = Plot(title="Acceptability region", x_label=names[0], y_label=names[1], panel="optimisation")
    result.fields["margin"] = Field(
        label=title, plot=plot, x=drawn[0], y=drawn[1], values=list(values[thinned]), is_density=False
    )
    plot, inside = plot.model_copy(update={"title": "Best centre"}), values[thinned] >= 0
    x, y = (
        axis[cells]
        for axis, cells in zip(drawn, np.nonzero(inside & ~ndimage.binary_erosion(inside)), strict=True)
    )
    result.curves["border"] = Curve(label="Last acceptable cells", plot=plot, x=x, y=y, style="points")
    centre = np.array([axes[name][cell] for name, cell in zip(names[:2], best, strict=False)])
    corners = (
        [(1, 1), (-1, 1), (-1, -1), (1, -1)] if distance == "cube" else [(1, 0), (0, 1), (-1, 0), (0, -1)]
    )
    x, y = (centre + margins.max() * widths[:2] * np.array([*corners, corners[0]])).T
    result.curves["room"] = Curve(label="Room for drift", plot=plot, x=x, y=y)
    result.curves["best"] = Curve(label="Best centre", plot=plot, x=centre[:1], y=centre[1:], style="points")
