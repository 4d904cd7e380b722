import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from builders import SHARED, component, events, fixed, needs_shared, project, tree

import meantime

pytestmark = pytest.mark.filterwarnings("ignore::meantime.MeantimeWarning")
WEIBULL = {"kind": "weibull", "scale": 9000, "shape": 1.5, "location": 100}


def of_everything():
    parts = [
        component("a", 5e4, None),
        component("<b>x</b>", WEIBULL, None),
        component("A", 1e3, 20),
        component("1.d", 2e4, fixed(0), test_interval=700, first_test=100),
        component("e", 2e3, 300, test_interval=500),
        component("f", WEIBULL, 30),
        *(each | {"group": "G"} for each in events(p=0.1, q=0.1, r=0.1)),
    ]
    gates = {
        "t": "or u v w",
        "u": "2 a a <b>x</b> A 1.d",
        "v": "xor e n",
        "n": "not m",
        "m": "or h f",
        "w": "3 p q r",
    }
    groups = [{"name": "G", "model": "multiple-greek-letter", "factors": [0.2, 0.4]}]
    return project(
        tree(houses=["h"], **gates), parts, groups=groups, houses={"h": True}, kind="exact", horizon=8760
    )


SOURCES = [
    of_everything,
    lambda: meantime.load("cooling-modes"),
    lambda: meantime.load("bridge"),
    *(
        pytest.param(lambda name=name: meantime.load(SHARED / "openpsa" / name), marks=needs_shared, id=name)
        for name in (
            "small/three_motor.xml",
            "small/HIPPS.xml",
            "small/alpha_factor_ccf.xml",
            "aralia/das9601.xml",
        )
    ),
]


def exported(source, path):
    made = source()
    meantime.save(made, path)
    study = next(each for each in made.studies if each.kind == "exact")
    return meantime.run(made, study.name).measures["probability"].value, made.scope()(study.horizon)


@pytest.mark.parametrize("source", SOURCES)
def test_an_export_reads_back_the_same(source, tmp_path):
    truth, _ = exported(source, tmp_path / "out.xml")
    assert meantime.run(tmp_path / "out.xml").measures["probability"].value == pytest.approx(truth, rel=1e-9)


@pytest.mark.skipif(not shutil.which("scram"), reason="scram is not installed")
@pytest.mark.parametrize("source", SOURCES)
def test_scram_reads_an_export_and_agrees(source, tmp_path):
    truth, hours = exported(source, tmp_path / "out.xml")
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(hours)]
    report = ElementTree.fromstring(subprocess.check_output(["scram", *options, tmp_path / "out.xml"]))
    assert float(report.find("results/sum-of-products").get("probability")) == pytest.approx(truth, rel=1e-5)


def test_an_export_says_what_it_could_not_hold(tmp_path):
    with pytest.warns(meantime.MeantimeWarning, match='no model for "f".* at 8,760 h'):
        meantime.save(of_everything(), tmp_path / "out.xml")
    with pytest.raises(meantime.MeantimeError, match="no fault tree or block diagram"):
        meantime.save(meantime.load("gas-case-1"), tmp_path / "out.xml")
