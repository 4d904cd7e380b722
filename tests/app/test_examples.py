import math

import pytest

import meantime
from meantime.compute.reports.page import html_of
from meantime.compute.reports.report import Report
from meantime.models.storage.sources import example_titles

# Other tests check the values, so here meshes are coarse and searches short.
BRIEFLY = {"generations": 2, "population": 5, "polish": False}
SAMPLES = {"production": 4, "scenarios": 4, "comparison": 20_000, "uncertainty": 20, "filter-trial": 10}


def brief(study):
    own = type(study).model_fields
    changes = {name: value for name, value in BRIEFLY.items() if name in own}
    if study.kind in ("finite-volume", "sensitivity", "comparison"):
        changes["tolerance"] = 0.2
    if study.kind == "finite-volume":
        changes |= {"points": 11, "resolution": 8}
    if study.kind == "sweep":
        changes["axes"] = [each.changed(points=2, values=each.values[:2]) for each in study.axes]
    return study.changed(**changes)


@pytest.mark.parametrize("name", meantime.examples())
def test_every_study_of_an_example_runs_and_has_a_report(name):
    project = meantime.load(name)
    assert (project.name, project.study().topic) == example_titles()[name]
    project = project.changed(studies=tuple(map(brief, project.studies)))
    for study in project.studies:
        samples = SAMPLES.get(study.kind, 200)
        result = meantime.run(project, study.name, samples=samples)
        assert result.measures and not any(math.isnan(each.value) for each in result.measures.values())
        assert study.title in html_of(Report(project, study, result))
