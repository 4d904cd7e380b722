"""Any model in its other form."""

from meantime.models.checks import require_sound
from meantime.models.editing.items import add_item, unused_name
from meantime.models.plants.plant import Plant
from meantime.models.project import Project
from meantime.models.structures.conversion import add_conversion
from meantime.models.studies import ModelStudy


def add_redrawn(project: Project, model: str) -> tuple[Project, str]:
    """Returns the new model's name too. A plant becomes a hybrid system, with copies of its simulations."""
    plant = project.model(model)
    if not isinstance(plant, Plant):
        return add_conversion(project, model)
    from meantime.compute.hybrid.from_plant import as_hybrid  # numba would slow the start

    require_sound(project, ("models", model))
    name = unused_name(f"{model[:170]} as hybrid system", project.named("models"))
    project = add_item(project, "models", as_hybrid(project, plant, name))[0]
    for study in project.studies:
        if isinstance(study, ModelStudy) and study.model == model and "hybrid" in study.model_kinds:
            project = add_item(
                project, "studies", study.changed(name=f"hybrid {study.name[:190]}", model=name)
            )[0]
    return project, name
