"""Parameters whose values are the figures of studies."""

from meantime.compute.context import RunContext
from meantime.compute.results.digits import measure_texts
from meantime.compute.results.result import Measure, Result
from meantime.models.declarations import Data
from meantime.models.dependencies import fingerprint, linked_parameters
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.parameters import Parameter
from meantime.models.project import Project

_NEGLIGIBLE_SHARE = 5e-4


def source_of(project: Project, parameter: Parameter, context: RunContext) -> Result:
    """The result that a parameter is linked to, run with its study's own seed and samples."""
    from meantime.compute.runner import run_study  # which resolves links in turn

    study = project.study(parameter.study)
    if (mark := fingerprint(project, study)) not in context.linked_results:
        inner = context.quiet()
        inner.seed = inner.samples = None
        context.report(None, f"Running {quoted(study.name)} for parameter {parameter.name}")
        result = run_study(project, study, inner)
        context.raise_if_cancelled()
        context.linked_results[mark] = result
    return context.linked_results[mark]


def measure_of(parameter: Parameter, source: Result) -> Measure:
    if parameter.measure not in source.measures:
        raise MeantimeError(
            f"Parameter {quoted(parameter.name)}: study {quoted(source.study)} has no measure "
            f"{quoted(parameter.measure)}, only {listed(list(source.measures), 12)}"
        )
    return source.measures[parameter.measure]


def with_links_resolved(project: Project, item: Data, context: RunContext) -> tuple[Project, list[str]]:
    """A copy with present values in the linked parameters that an item uses, and what the user should know."""
    values, remarks, uncertain = {}, [], []
    for parameter in linked_parameters(project, item):
        source = source_of(project, parameter, context)
        measure = measure_of(parameter, source)
        values[parameter.name] = measure.value
        remarks += [f"Study {quoted(source.study)}: {warning}" for warning in source.warnings]
        if measure.half_width > _NEGLIGIBLE_SHARE * abs(measure.value):
            uncertain.append("{} = {} ({})".format(parameter.name, *measure_texts(measure)))
    if uncertain:
        remarks.append(
            f"Taken as certain: {', '.join(uncertain)}. An uncertainty study carries their spread."
        )
    return project.with_parameters(values), list(dict.fromkeys(remarks))
