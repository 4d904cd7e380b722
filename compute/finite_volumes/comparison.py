"""Simulation and finite volumes side by side."""

import math

from meantime.compute.context import RunContext
from meantime.compute.results.result import Cell, Measure, Result, Table
from meantime.compute.runner import run_study
from meantime.models.finite_volumes.studies import ComparisonStudy, FiniteVolumeStudy, SchemeStudy
from meantime.models.project import Project
from meantime.models.simulation.studies import LongRunStudy, MissionStudy

_POINTS = 21
_SUSPECT = 2.0  # half widths, which is about four standard errors
_COLUMNS = [
    "Measure",
    "Simulation",
    "Its half width",
    "Finite volumes",
    "Their error",
    "Difference in half widths",
]


def _reach(measure: Measure, towards: float) -> float:
    bound = measure.high if towards > measure.value else measure.low
    return 0.0 if bound is None else abs(bound - measure.value)


def _row(sampled: Measure, solved: Measure) -> list[Cell]:
    half_width, error = _reach(sampled, solved.value), _reach(solved, sampled.value)
    room = max(half_width + error, 1e-9 * abs(solved.value), 1e-300)
    return [
        solved.label,
        sampled.value,
        half_width,
        solved.value,
        error,
        (sampled.value - solved.value) / room,
    ]


def run_comparison(project: Project, study: ComparisonStudy, context: RunContext) -> Result:
    on_a_mesh = FiniteVolumeStudy(
        **{name: getattr(study, name) for name in SchemeStudy.model_fields if name != "kind"}, points=_POINTS
    )
    solved = run_study(project, on_a_mesh, context.stage(0, 2, "Finite volumes"))
    shared = {name: getattr(study, name) for name in ("name", "model", "samples", "seed")}
    by_sampling = (
        LongRunStudy(**shared)
        if study.horizon is None
        else MissionStudy(**shared, horizon=study.horizon, points=_POINTS)
    )
    sampled = run_study(project, by_sampling, context.stage(1, 2, "Simulation"))
    warnings = [
        f"{name}: {each}"
        for name, part in (("Finite volumes", solved), ("Simulation", sampled))
        for each in part.warnings
    ]
    result = Result(
        method="simulation beside finite volumes",
        seed=sampled.seed,
        samples=sampled.samples,
        warnings=warnings,
    )
    rows = {
        name: _row(sampled.measures[name], each)
        for name, each in solved.measures.items()
        if name in sampled.measures
    }
    for name, row in rows.items():
        label, difference = solved.measures[name].label, float(row[-1] or 0.0)
        result.measures[name] = solved.measures[name]
        result.measures[f"simulation.{name}"] = sampled.measures[name].model_copy(
            update={"label": f"{label}, simulated"}
        )
        result.measures[f"difference.{name}"] = Measure(
            value=difference, label=f"{label}, difference", remark="half widths"
        )
        if math.isnan(difference):
            result.warnings.append(f"The methods cannot be compared on {name}: one of them has no figure.")
        elif abs(difference) > _SUSPECT:
            result.warnings.insert(
                0, f"The methods disagree on {name}, by {abs(difference):.2g} half widths."
            )
    result.tables["comparison"] = Table(label="Comparison", columns=_COLUMNS, rows=list(rows.values()))
    times: list[list[Cell]] = [[each.method, each.seconds] for each in (sampled, solved)]
    result.tables["times"] = Table(label="Times", columns=["Method", "Seconds"], rows=times)
    for name, curve in solved.curves.items():
        if name in sampled.curves and (other := sampled.curves[name]).plot == curve.plot:
            result.curves[name] = curve.model_copy(update={"label": f"{curve.label}, finite volumes"})
            result.curves[f"simulation.{name}"] = other.model_copy(
                update={"label": f"{curve.label}, simulated"}
            )
    return result
