"""Ties a component's life to a fit, through parameters that take their values from it."""

import re
from typing import Any

from meantime.compute.life_data.families import Family
from meantime.compute.results.result import Proposal, Result
from meantime.models.editing.items import unused_name
from meantime.models.errors import quoted
from meantime.models.expressions.vocabulary import name_refusal
from meantime.models.life_data.studies import LifeStudy
from meantime.models.project import Project


def with_links(
    result: Result,
    project: Project,
    study: LifeStudy,
    family: Family,
    law: str | None = None,
    prefix: str = "",
) -> Result:
    """Links name measures such as `weibull.shape`, so that after a change of law they fail, and do not mislead.

    `law` is what the study is then held to. `prefix` starts the names of the measures that are taken.
    """
    if study.component is None and not any(each.study == study.name for each in project.parameters):
        return result
    stem = (law or family.kind).replace("-", "_")
    fields = {name: f"{stem}.{name}" for name in family.figures if name not in family.only_shown}
    measures, draws = dict(result.measures), dict(result.draws)
    for name, linked in fields.items():
        measure = measures[prefix + name]
        measures[linked] = measure.model_copy(
            update={"headline": False, "label": f"{measure.label}, for links"}
        )
        draws |= {linked: draws[prefix + name]} if prefix + name in draws else {}
    values = {name: (linked, measures[linked].value) for name, linked in fields.items()}
    proposals = [_proposal(project, study, family.kind, values, law)] if study.component else []
    return result.model_copy(update={"measures": measures, "draws": draws, "proposals": proposals})


def _proposal(
    project: Project, study: LifeStudy, kind: str, values: dict[str, tuple[str, float]], law: str | None
) -> Proposal:
    component = study.component or ""
    taken = {
        *project.named("parameters"),
        *(name for each in (*project.models, *project.studies) for name in each.local_names()),
    }
    linked = {each.measure: each for each in project.parameters if each.study == study.name}
    changes: list[tuple[tuple[str, ...], Any]] = []
    life = {"kind": kind}
    for field, (measure, value) in values.items():
        if measure in linked:
            life[field] = name = linked[measure].name
            changes.append((("parameters", name, "value"), value))
            continue
        wish = re.sub(r"\W+", "_", f"{component[:100].lower()}_{field}").strip("_")
        life[field] = name = unused_name(f"life_{field}" if name_refusal(wish) else wish, taken, "_")
        taken.add(name)
        changes.append(
            (("parameters", name), {"name": name, "value": value, "study": study.name, "measure": measure})
        )
    changes.append((("components", component, "life"), life))
    if law is not None:
        changes.append((("studies", study.name, "law"), law))
    if getattr(study, "law", None) == "best":  # so that it still tells when new records favour another law
        changes.append((("studies", study.name, "compare"), True))
    return Proposal(label=f"Use for component {quoted(component)}", changes=changes)
