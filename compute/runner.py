"""Runs any study: checks what it uses, calls its function and stamps the result."""

import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from meantime.compute.backends.gpu import require_gpu
from meantime.compute.backends.placement import Placement, Run
from meantime.compute.compile_clock import compile_clock
from meantime.compute.context import RunContext
from meantime.compute.links import with_links_resolved
from meantime.compute.results.result import Result
from meantime.models.checks import require_sound
from meantime.models.dependencies import linked_parameters
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.studies import Study


def function_for(project: Project, study: Study) -> Callable[[Project, Any, RunContext], Result]:
    module, name = study.engine_in(project).split(":")
    return getattr(import_module(f"meantime.compute.{module}"), name)


def _check_options(context: RunContext) -> None:
    for name, least, most in (("samples", 2, 10**15), ("seed", 0, 2**63 - 1), ("threads", 1, 1024)):
        value = getattr(context, name)
        if value is not None and not (value % 1 == 0 and least <= value <= most):
            raise MeantimeError(f"{name} must be a whole number from {least} to {most:,}, not {value}")
        setattr(context, name, value if value is None else int(value))
    if context.device not in ("auto", "cpu", "gpu"):
        raise MeantimeError(f"device must be auto, cpu or gpu, not {quoted(context.device)}")
    if context.device == "gpu" and context.cluster is not None:
        raise MeantimeError("Choose either the GPU or a cluster: workers sample on their CPUs")
    if context.device == "gpu":
        require_gpu()


def run_study(project: Project, study: Study, context: RunContext) -> Result:
    if context.placement is not None:  # it is part of another
        return _run(project, study, context)
    _check_options(context)
    placement = Placement()
    if context.cluster is not None:
        from meantime.compute.backends.cluster import Cluster  # its workers need this module

        context.report(None, "Connecting to the cluster")
        placement.cluster = Cluster(context.cluster, context)
    try:
        result = _run(project, study, replace(context, placement=placement))
    finally:
        if placement.cluster is not None:
            placement.cluster.close()
    if placement.device == "cpu" and not placement.warnings and (context.cluster or context.device == "gpu"):
        placement.warnings.append(f"This study has no work for a {'cluster' if context.cluster else 'GPU'}.")
    note = placement.note if placement.device == "cpu" else ""
    warnings = [*result.warnings, *placement.warnings]
    return result.model_copy(update={"device": placement.device, "device_note": note, "warnings": warnings})


def _run(project: Project, study: Study, context: RunContext) -> Result:
    warnings = require_sound(project, ("studies", study.name), study)
    if linked := [] if study.varies_parameters else linked_parameters(project, study):
        project, remarks = with_links_resolved(project, study, context)
        warnings = [*require_sound(project, ("studies", study.name), study), *remarks]
    context.report(None, "Preparing")
    function = function_for(project, study)
    start = time.perf_counter() - compile_clock.seconds()
    result = function(project, study, replace(context, run=Run(project, study)))
    seconds = time.perf_counter() - compile_clock.seconds() - start
    stamp = {"study": study.name, "seconds": seconds, "warnings": [*warnings, *result.warnings]}
    return result.model_copy(
        update=stamp | {"linked": {each.name: project.scope()(each.name) for each in linked}}
    )
