"""One exact figure of a model, within limits that keep it quick enough to follow every edit."""

from meantime.compute.context import RunContext
from meantime.compute.decisions.solving import build_diagram
from meantime.compute.decisions.work import Budget
from meantime.compute.exact.timeline import PartsOverTime, Timeline, long_run_of
from meantime.compute.results.digits import number_text
from meantime.models.checks import require_sound
from meantime.models.dependencies import linked_parameters
from meantime.models.errors import LimitError
from meantime.models.expressions.vocabulary import time_text
from meantime.models.operations.dependence import operations_in
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import behaviour_of

_MEGABYTES, _STEPS = 300, 5_000_000


def at_a_glance(project: Project, model: str, gate: str | None, context: RunContext) -> str:
    """The long-run availability where there is one, and otherwise that over the model's mission time."""
    require_sound(project, ("models", model))
    if operations_in(project, model):
        return "Its components depend on each other or on time: run a simulation"
    if linked_parameters(project, project.model(model)):
        return "It takes values from other studies: run a study"
    scope, structure = project.scope(), structure_of(project, model, gate)
    try:
        diagram = build_diagram(structure, Budget(context, _MEGABYTES, _STEPS))
    except LimitError:
        return "Too large to follow exactly while you edit"
    if settled := long_run_of([behaviour_of(project, scope, part) for part in structure.events]):
        what, (down, up) = "long-run availability", diagram.chance(settled[0])
    else:
        parts = PartsOverTime(project, structure.events, scope(project.mission_time(model)), context)
        what, (down, up) = "availability", diagram.chance(parts.at_end())
        if parts.is_unrepaired and structure.is_coherent and not parts.is_constant:
            what = f"reliability at {time_text(parts.horizon)}"
        elif not parts.is_constant:
            down = Timeline(diagram, parts, context).mean_down().value
            what, up = f"mean availability over {time_text(parts.horizon)}", 1 - down
        if parts.rough_names:
            return f"Approximate {what}: {up:.3g}"
    return f"Exact {what}: {number_text(up)} (down {down:.4g})"
