"""Runs any study: checks what it uses, calls its function and stamps the result."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from meantime.compute.compile_clock import compile_clock
from meantime.compute.context import RunContext
from meantime.compute.results.result import Result
from meantime.models.checks import require_sound
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.studies import Study

# By the kind of study, or of study and model. They are named, so that an engine is loaded only when it is needed.
STUDY_FUNCTIONS = {
    "exact": "exact.study:run_exact",
    "house-matrix": "exact.house_matrix:run_house_matrix",
    "rare-event": "rare_events.study:run_rare_event",
    "signature": "signatures.study:run_signature",
    "mission": "simulation.mission:run_mission",
    "long-run": "simulation.long_run:run_long_run",
    "long-run-weighted": "operations.weighted:run_weighted",
    "production": "operations.production:run_production",
    "scenarios": "operations.scenarios:run_scenarios",
    "finite-volume": "finite_volumes.study:run_finite_volumes",
    "sensitivity": "finite_volumes.sensitivity:run_sensitivity",
    "comparison": "finite_volumes.comparison:run_comparison",
    "mission of hybrid": "hybrid.studies:run_mission",
    "long-run of hybrid": "hybrid.studies:run_long_run",
}


def _function_for(project: Project, study: Study) -> Callable[[Project, Any, RunContext], Result]:
    special = STUDY_FUNCTIONS.get(f"{study.kind} of {project.model(study.model).kind}")
    module, name = (special or STUDY_FUNCTIONS[study.kind]).split(":")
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
    context.report(None, "Preparing")
    function = _function_for(project, study)
    start = time.perf_counter() - compile_clock.seconds()
    result = function(project, study, context)
    seconds = time.perf_counter() - compile_clock.seconds() - start
    return result.model_copy(
        update={"study": study.name, "seconds": seconds, "warnings": [*warnings, *result.warnings]}
    )
