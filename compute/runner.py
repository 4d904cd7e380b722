"""Runs any study: checks what it uses, calls its function and stamps the result."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from meantime.compute.compile_clock import compile_clock
from meantime.compute.context import RunContext
from meantime.compute.links import with_links_resolved
from meantime.compute.results.result import Result
from meantime.models.checks import require_sound
from meantime.models.dependencies import linked_parameters
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.studies import Study


def _function_for(project: Project, study: Study) -> Callable[[Project, Any, RunContext], Result]:
    module, name = study.engine_in(project).split(":")
    return getattr(import_module(f"meantime.compute.{module}"), name)


def _check_options(context: RunContext) -> None:
    for name, least, most in (("samples", 2, 10**15), ("seed", 0, 2**63 - 1), ("threads", 1, 1024)):
        value = getattr(context, name)
        if value is not None and not (value % 1 == 0 and least <= value <= most):
            raise MeantimeError(f"{name} must be a whole number from {least} to {most:,}, not {value}")
        setattr(context, name, value if value is None else int(value))
    if context.device == "gpu":
        raise MeantimeError('This version has no GPU back end; use the device "auto" or "cpu"')
    if context.device not in ("auto", "cpu"):
        raise MeantimeError(f"device must be auto, cpu or gpu, not {quoted(context.device)}")


def run_study(project: Project, study: Study, context: RunContext) -> Result:
    _check_options(context)
    warnings = require_sound(project, ("studies", study.name), study)
    if not study.varies_parameters and linked_parameters(project, study):
        project, remarks = with_links_resolved(project, study, context)
        warnings = [*require_sound(project, ("studies", study.name), study), *remarks]
    context.report(None, "Preparing")
    function = _function_for(project, study)
    start = time.perf_counter() - compile_clock.seconds()
    result = function(project, study, context)
    seconds = time.perf_counter() - compile_clock.seconds() - start
    return result.model_copy(
        update={"study": study.name, "seconds": seconds, "warnings": [*warnings, *result.warnings]}
    )
