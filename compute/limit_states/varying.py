"""What the design study and the acceptability region share: the limit states whose parameters they vary."""

from meantime.compute.context import RunContext
from meantime.compute.limit_states.system import System
from meantime.compute.links import with_links_resolved
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.models.checks import require_sound
from meantime.models.dependencies import linked_parameters, needed_by
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.limit_states.studies import DesignStudy, LimitStateStudy, RegionStudy
from meantime.models.project import Project


def varied_system(
    project: Project, study: DesignStudy | RegionStudy, context: RunContext
) -> tuple[System, Scope]:
    """And the scope of the study's own quantities. Linked parameters have their values in both."""
    inner = project.study(study.study)
    assert isinstance(inner, LimitStateStudy)
    for parameter in linked_parameters(project, inner):
        needs = needed_by(project, parameter)
        if varied := [each.name for each in study.ranges if ("parameters", each.name) in needs]:
            raise MeantimeError(
                f"Study {quoted(study.name)}: parameter {quoted(parameter.name)} comes from a study that depends "
                f"on {quoted(varied[0])}; only an optimisation study or a sweep reruns that for each design"
            )
    project = with_links_resolved(with_links_resolved(project, study, context)[0], inner, context)[0]
    for item in (study, inner):
        require_sound(project, ("studies", item.name), item)
    return System(project, inner), project.scope()


def rating_at(project: Project, system: System, values: dict[str, float], context: RunContext) -> Result:
    return run_study(project.with_parameters(values), system.study, context)
