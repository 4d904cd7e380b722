"""What the design study and the acceptability region share: the limit states whose parameters they vary."""

from meantime.compute.context import RunContext
from meantime.compute.limit_states.system import System
from meantime.compute.links import with_links_resolved
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.models.dependencies import linked_parameters, needed_by
from meantime.models.errors import MeantimeError, quoted
from meantime.models.limit_states.studies import DesignStudy, LimitStateStudy, RegionStudy
from meantime.models.project import Project


def varied_system(project: Project, study: DesignStudy | RegionStudy, context: RunContext) -> System:
    inner = project.study(study.study)
    assert isinstance(inner, LimitStateStudy)
    for parameter in linked_parameters(project, inner):
        needs = needed_by(project, parameter)
        if varied := [each.name for each in study.ranges if ("parameters", each.name) in needs]:
            raise MeantimeError(
                f"Study {quoted(study.name)}: parameter {quoted(parameter.name)} comes from a study that depends "
                f"on {quoted(varied[0])}; only an optimisation study or a sweep reruns that for each design"
            )
    return System(with_links_resolved(project, inner, context)[0], inner)


def rating_at(project: Project, system: System, values: dict[str, float], context: RunContext) -> Result:
    return run_study(project.with_parameters(values), system.study, context)
