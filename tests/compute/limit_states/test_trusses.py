import math

import numpy as np
import pytest
from builders import column

import meantime
from meantime.models.editing.items import add_study
from meantime.models.limit_states.studies import TrussStudy
from meantime.models.places import replaced

TEN_BARS, DOME = meantime.load("ten-bar-truss"), meantime.load("dome-truss")
STARTER = add_study(meantime.from_dict({"format_version": 1}), TrussStudy, None)[0]


def published(project, design, **more):
    table = project.table("Published designs")
    values = dict(zip(table.texts("parameter"), table.numbers(design).tolist(), strict=True))
    return project.with_parameters(values | more)


def rated(project, *limits, **settings):
    """Only by the named limits, or with nothing random if there are none."""
    study = project.study("rating")
    if limits:
        study = study.changed(limits=[each for each in study.limits if each.name in limits], **settings)
    else:
        means = [{"name": each.name, "value": each.mean} for each in study.variables]
        study = study.changed(variables=(), definitions=(*study.definitions, *means))
    return meantime.run(project.changed(studies=(study,)))


def values(result, *names):
    return [result.measures[name].value for name in names]


def with_cell(table, row, heading, cell):
    data = STARTER.table(table)
    rows = [list(each) for each in data.rows]
    rows[row][data.headings.index(heading)] = cell
    return replaced(STARTER, {("tables", table, "rows"): rows})


@pytest.mark.parametrize(
    ("project", "mass", "hertz", "tolerance"),
    [
        (published(TEN_BARS, "literature", young=6.89e10), 532.387, (7.000, 16.187, 20.000), 0.002),
        (published(TEN_BARS, "deterministic"), 524.626, (7.000, 16.198, 20.000), 0.002),
        (TEN_BARS, 665.637, (7.784, 17.771, 22.255), 0.002),
        (published(DOME, "literature"), 197.538, (), 0),
        (DOME, 193.455, (11.493, 28.650), 0.005),
        (published(DOME, "reliable"), 271.036, (0.066, 31.846), 0.005),
    ],
)
def test_published_masses_and_frequencies(project, mass, hertz, tolerance):
    result = rated(project)
    assert result.measures["mass"].value == pytest.approx(mass, abs=0.01)
    assert values(result, *("f1", "f2", "f3")[: len(hertz)]) == pytest.approx(hertz, abs=tolerance)
    assert ("almost a mechanism" in "".join(result.warnings)) == (mass == 271.036)


def test_published_indices_of_the_ten_bars():
    modes = ("mode_1", "mode_2", "mode_3")
    deterministic = rated(published(TEN_BARS, "deterministic"), *modes, samples=2)
    assert values(deterministic, *(f"beta.{each}" for each in modes)) == pytest.approx([0, 2.21, 0], abs=0.02)
    reliable = rated(TEN_BARS, *modes, samples=15_000)
    assert values(reliable, *(f"beta.{each}" for each in modes)) == pytest.approx(
        [3.000, 4.793, 2.855], abs=0.01
    )
    sampled = values(reliable, "probability.mode_1", "probability.mode_3", "failure_probability")
    assert sampled == pytest.approx([0.00153, 0.0037, 0.0040], rel=0.1)
    (warning,) = reliable.warnings
    assert warning.startswith('Limit "mode_3": sampling gives a lower index than FORM')


@pytest.mark.parametrize(("design", "beta"), [("deterministic", 0), ("reliable", 3.03)])
def test_published_indices_of_the_dome(design, beta):
    assert values(rated(published(DOME, design), "mode_2", samples=2), "beta") == pytest.approx(
        [beta], abs=0.02
    )


def test_one_bar_has_its_closed_form():
    nodes = [["A", 0, 0, "xy", None], ["B", 2, 0, "y", 30]]
    rows = {("tables", "Nodes", "rows"): nodes, ("tables", "Bars", "rows"): [["A", "B", 1e-3, 2e11, 8000]]}
    result = meantime.run(replaced(STARTER, rows), samples=2)
    assert result.measures["f1"].value == pytest.approx(math.sqrt(1e8 / (30 + 16 / 3)) / (2 * math.pi))


def test_a_new_truss_is_rated_and_drawn():
    result = meantime.run(STARTER, samples=2000)
    assert 1 < result.measures["beta"].value < 6
    bars = result.curves["bars"]
    assert bars.plot.is_drawing
    assert bars.x[~np.isnan(bars.x)].tolist() == [0, 4, 4, 2, 2, 0]
    assert list(column(result.tables["bars"], "Length (m)").values()) == pytest.approx(
        [4, math.sqrt(8), math.sqrt(8)]
    )
    assert result.curves["mode_1"].y[0] == 0


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (
            with_cell("Nodes", 1, "fixed", None),
            'a mechanism: nodes "B", "C" can move in x and y without stretching',
        ),
        (with_cell("Nodes", 2, "y", 0), 'a mechanism: node "C" can move in y without stretching a bar'),
        (with_cell("Nodes", 2, "fixed", "yes"), 'row 3, column "fixed": write the directions that are held'),
        (with_cell("Nodes", 2, "node", "A"), '"A" is listed twice'),
        (with_cell("Bars", 0, "to", "Z"), 'row 1, column "to": there is no node "Z"'),
        (with_cell("Bars", 0, "to", "A"), "both ends of the bar are at one place"),
        (with_cell("Bars", 1, "area", "-area"), 'row 2, column "area": must be above 0'),
        (with_cell("Bars", 1, "area", "aera"), '"aera" is not a variable or a definition'),
        (with_cell("Bars", 1, "area", "open('x')"), "cannot be read"),
        (replaced(STARTER, {("studies", "truss", "cost"): "f4"}), "there is no f4; the truss has 3 mode"),
        (
            replaced(
                with_cell("Bars", 1, "area", "a"),
                {("studies", "truss", "definitions"): [{"name": "a", "value": "f1"}]},
            ),
            "cannot depend on the mass or the frequencies",
        ),
    ],
)
def test_bad_trusses_are_named(made, cause):
    with pytest.raises(meantime.MeantimeError, match=cause):
        meantime.run(made)
