"""A finite-volume study's figures near a design, from the derivatives that its adjoint gives."""

from meantime.compute.context import RunContext
from meantime.compute.optimisation.figures import Figures
from meantime.compute.optimisation.trials import Outcome, Trials, present_scope
from meantime.compute.results.result import Measure
from meantime.compute.runner import run_study
from meantime.models.errors import MeantimeError
from meantime.models.finite_volumes.studies import FiniteVolumeStudy, MeshStudy, SensitivityStudy
from meantime.models.optimisation.wrapping import used_parameters
from meantime.models.project import Project


def has_adjoint(trials: Trials) -> bool:
    """A study's result changes with a linked parameter's source in ways that the adjoint does not see."""
    is_linked = any(
        trials.project.named("parameters")[name].study
        for name in used_parameters(trials.project, trials.inner)
    )
    return isinstance(trials.inner, FiniteVolumeStudy | SensitivityStudy) and not is_linked


def _derivatives(project: Project, inner: MeshStudy, measure: str, context: RunContext) -> dict[str, Measure]:
    settings = {name: getattr(inner, name) for name in MeshStudy.model_fields if name != "kind"}
    try:
        return run_study(project, SensitivityStudy(**settings, measure=measure), context.quiet()).measures
    except MeantimeError:
        context.raise_if_cancelled()
        return {}


def figures_near(
    trials: Trials, here: Outcome, measures: list[str], designs: list[dict[str, float]]
) -> list[Figures | None]:
    """Each design differs from the one here in one parameter. None where a derivative is missing."""
    assert here.result is not None and here.figures is not None and isinstance(trials.inner, MeshStudy)
    project, own = trials.project.with_parameters(here.trial.values), here.figures.measures
    known = {
        name: here.result.measures for name in list(own)[:1] if isinstance(trials.inner, SensitivityStudy)
    }
    slopes = {
        name: known.get(name) or _derivatives(project, trials.inner, name, trials.context)
        for name in measures
    }
    used, found = used_parameters(project, trials.inner), list[Figures | None]()
    for design in designs:
        changes = {name: value - here.trial.values[name] for name, value in design.items()}
        changes = {
            f"derivative.{name}": change for name, change in changes.items() if change and name in used
        }
        if any(key not in each for each in slopes.values() for key in changes):
            found.append(None)
            continue
        moved = {
            name: Measure(
                value=own[name].value + sum(each[key].value * change for key, change in changes.items())
            )
            for name, each in slopes.items()
        }
        found.append(
            Figures(own | moved, present_scope(project.with_parameters(design), trials.study, trials.context))
        )
    return found
