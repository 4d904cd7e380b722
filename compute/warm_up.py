"""Compiles the kernels ahead of the first run, by running every example's studies briefly."""

from meantime.compute.context import RunContext
from meantime.compute.runner import run_study
from meantime.models.finite_volumes.studies import SchemeStudy
from meantime.models.storage.sources import open_example
from meantime.resources import example_paths


def warm_up() -> None:
    done: set[tuple[str, ...]] = set()
    for name in example_paths():
        project = open_example(name).project
        for study in project.studies:
            if study.varies_parameters:  # it has no kernels of its own
                continue
            if isinstance(
                study, SchemeStudy
            ):  # it takes a while, and a sensitivity study has the same kernels
                continue
            model = project.named("models").get(study.model_in(project) or "")
            if (pair := (study.kind, study.engine_in(project), getattr(model, "kind", ""))) not in done:
                done.add(pair)
                run_study(project, study, RunContext(samples=2))


if __name__ == "__main__":
    warm_up()
