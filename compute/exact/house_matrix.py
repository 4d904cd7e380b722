"""One exact study for each mode of a house-events matrix, side by side."""

import math

from meantime.compute.context import RunContext
from meantime.compute.exact.importance import CRITICALITY, cell, overlay
from meantime.compute.exact.study import METHOD, Analysis
from meantime.compute.results.result import Cell, Result, Table
from meantime.models.dependencies import needed_by
from meantime.models.errors import quoted
from meantime.models.exact.studies import HouseMatrixStudy
from meantime.models.project import Project


def run_house_matrix(project: Project, study: HouseMatrixStudy, context: RunContext) -> Result:
    result = Result(method=METHOD)
    by_mode: dict[str, Result] = {}
    criticality: dict[str, dict[str, float]] = {}
    for index, mode in enumerate(study.modes):
        if by_mode and context.is_cancelled:
            result.warnings.insert(0, f"Cancelled after {index} of {len(study.modes)} modes.")
            break
        analysis = Analysis(
            project, study, context.stage(index, len(study.modes), mode.name), mode.true_houses
        )
        by_mode[mode.name] = analysis.completed()
        _add_mode(result, mode.name, by_mode[mode.name])
        if (values := analysis.importances.get(CRITICALITY)) is not None:
            result.overlays[mode.name] = overlay(f"{CRITICALITY}: {mode.name}", analysis.events, values)
            for part, value in zip(analysis.events, values.tolist(), strict=True):
                criticality.setdefault(part.label, {})[mode.name] = value
    overview = {"modes": _side_by_side(project, study, by_mode)}
    if criticality:
        rows = [
            [event, *(cell(values.get(mode, math.nan)) for mode in by_mode)]
            for event, values in criticality.items()
        ]
        overview["criticality"] = Table(label=CRITICALITY, columns=["Event", *by_mode], rows=rows)
    return result.model_copy(update={"tables": overview | result.tables})


def _add_mode(result: Result, mode: str, own: Result) -> None:
    for place, (name, measure) in enumerate(own.measures.items()):
        changes = {"label": f"{mode}: {measure.label}", "headline": place == 0}
        result.measures[f"{name}.{mode}"] = measure.model_copy(update=changes)
    for name, curve in own.curves.items():
        result.curves[f"{name}.{mode}"] = curve.model_copy(update={"label": mode})
    for name in ("cut_sets", "path_sets", "importance"):
        if table := own.tables.get(name):
            result.tables[f"{name}.{mode}"] = table.model_copy(update={"label": f"{mode}: {table.label}"})
    result.warnings.extend(f"Mode {quoted(mode)}: {warning}" for warning in own.warnings)


def _side_by_side(project: Project, study: HouseMatrixStudy, by_mode: dict[str, Result]) -> Table:
    modes = study.modes[: len(by_mode)]
    used = needed_by(project, project.model(study.model))
    rows: list[list[Cell]] = [
        [house.name, *("true" if house.name in mode.true_houses else "false" for mode in modes)]
        for house in project.houses
        if ("houses", house.name) in used
    ]
    results = list(by_mode.values())
    for name, measure in {name: each for result in results for name, each in result.measures.items()}.items():
        values = [result.measures[name].value if name in result.measures else None for result in results]
        rows.append([f"{measure.label} ({measure.unit})" if measure.unit else measure.label, *values])
    return Table(label="Modes", columns=["", *by_mode], rows=rows)
