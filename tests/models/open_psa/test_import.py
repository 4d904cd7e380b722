import math
import warnings

import pytest

import meantime

A_AND_B = '<event name="a"/><event name="b"/>'


def number(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


@pytest.fixture
def load(tmp_path):
    def read(formula=f"<or>{A_AND_B}</or>", a=None, more="", head=""):
        lines = [
            f"{head}<opsa-mef>",
            f'<define-fault-tree name="T"><define-gate name="top">{formula}</define-gate></define-fault-tree>',
            f'<model-data><define-basic-event name="a">{number(0.1) if a is None else a}</define-basic-event>',
            f'<define-basic-event name="b">{number(0.2)}</define-basic-event></model-data>',
            f"{more}</opsa-mef>",
        ]
        (tmp_path / "tree.xml").write_text("\n".join(lines))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            project = meantime.load(tmp_path / "tree.xml")
        read.warnings = [str(each.message) for each in caught]
        return project

    return read


def probability(project):
    return meantime.run(project).measures["probability"].value


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (f"<nand>{A_AND_B}</nand>", 0.98),
        (f"<nor>{A_AND_B}</nor>", 0.72),
        (f"<iff>{A_AND_B}</iff>", 0.74),
        (f"<imply>{A_AND_B}</imply>", 0.92),
        (f'<cardinality min="0" max="1">{A_AND_B}</cardinality>', 0.98),
        (f'<xor>{A_AND_B}<constant value="true"/></xor>', 0.74),
        ('<basic-event name="a"/>', 0.1),
    ],
)
def test_every_connective(load, formula, truth):
    assert probability(load(formula)) == pytest.approx(truth)


@pytest.mark.parametrize(
    ("value", "truth"),
    [
        (f"<sub>{number(0.9, 0.2, -0.1)}</sub>", 0.8),
        (f"<pow><neg>{number(0.5)}</neg>{number(2)}</pow>", 0.25),
        (f"<acos>{number(0.9)}</acos>", math.acos(0.9)),
        (f"<switch><case><lt>{number(2, 1)}</lt>{number(0.3)}</case>{number(0.4)}</switch>", 0.4),
        (f"<histogram>{number(0)}<bin>{number(0.2, 3)}</bin><bin>{number(0.6, 1)}</bin></histogram>", 0.175),
        (f"<exponential>{number(1e-15, 2)}</exponential>", 2e-15),
        (
            f"<GLM>{number(0.3, 1e-4, 2e-4)}<system-mission-time/></GLM>",
            1 / 3 + (0.3 - 1 / 3) * math.exp(-3e-4 * 8760),
        ),
    ],
)
def test_expressions(load, value, truth):
    assert probability(load('<event name="a"/>', value)) == pytest.approx(truth, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"a": number(80085)}, "line 3: .*must be at most 1, not 80085"),
        ({"a": number("0,1")}, 'line 3: "0,1" is not a number'),
        ({"formula": '<gate name="gone"/>'}, 'line 2: gate "gone" is not defined'),
        ({"formula": '<gate name="a"/>'}, "line 2: .*defined as a basic-event"),
        ({"formula": '<gate name="top"/>'}, "line 2: gates are inputs of themselves"),
        ({"formula": f'<atleast min="3">{A_AND_B}</atleast>'}, "line 2: .*3 of 2"),
        ({"formula": f"<maybe>{A_AND_B}</maybe>"}, "line 2: <maybe> is not a Boolean operator"),
        ({"more": '<define-house-event name="a"/>'}, 'line 5: "a" is defined already, on line 3'),
        (
            {"more": '<define-parameter name="p"><parameter name="p"/></define-parameter>'},
            "line 5: .*by itself",
        ),
        ({"more": "<open>"}, "line 5, column .*not sound XML"),
        ({"head": '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'}, "line 1: entities"),
        ({"head": '<!DOCTYPE x [<!ENTITY a SYSTEM "other.xml">]>'}, "line 1: entities"),
        ({"head": '<!DOCTYPE x SYSTEM "other.dtd">'}, "line 1: entities and references to other files"),
    ],
)
def test_bad_files_name_the_line(load, parts, message):
    with pytest.raises(meantime.MeantimeError, match=f"tree.xml: {message}"):
        load(**parts)


def test_what_is_not_used_is_reported(load):
    assert probability(load(more='<define-event-tree name="Fire"/>')) == pytest.approx(0.28)
    assert load.warnings == ['tree.xml, line 5: event tree "Fire" is not used']


def test_an_event_without_a_usable_value_opens_but_does_not_run(load):
    project = load(a='<extern-function name="f"/>')
    assert "line 3: <extern-function>" in load.warnings[0]
    with pytest.raises(meantime.MeantimeError, match='Component "a", Life'):
        meantime.run(project)


def test_depth_is_no_limit(load, tmp_path):
    project = load(
        '<or><event name="b"/><and><event name="a"/>' * 1500 + '<event name="a"/>' + "</and></or>" * 1500
    )
    assert len(project.models[0].nodes) - len(project.models[0].folded_away()) < 20
    meantime.save(meantime.redraw(project), tmp_path / "deep.xml")
    assert probability(project) == pytest.approx(0.28)
