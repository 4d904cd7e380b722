"""The laws that are given by their hazards, in every engine that takes laws."""

from types import SimpleNamespace

import numpy as np
import pytest
from builders import assert_agrees, blocks, component, hybrid, project, tree
from scipy import stats

import meantime
from meantime.compute.laws import survivors
from meantime.compute.laws.draws import LAW, law_table
from meantime.compute.laws.functions import tails

WEAR = {"kind": "constant-wear", "rate": 0.01, "scale": 60, "shape": 3}
EXCITED = {"kind": "self-exciting", "rate": 0.05, "jump": -0.8, "decay": 0.1}


def one_unit(**study):
    return project(blocks("S>A>E"), [component("A", WEAR, EXCITED)], horizon=150, **study)


def test_all_engines_agree():
    exact = meantime.run(one_unit(kind="exact")).measures["mean_unavailability"].value
    assert_agrees(meantime.run(one_unit(), samples=50_000).measures["mean_unavailability"], exact)
    crewed = project(
        blocks("S>A>E"),
        [component("A", WEAR, EXCITED, crew="C")],
        shared={"crews": [{"name": "C"}]},
        horizon=150,
    )
    assert_agrees(meantime.run(crewed, samples=50_000).measures["mean_unavailability"], exact)
    system = hybrid(
        [("a", "b", {"delay": WEAR}), ("b", "a", {"delay": EXCITED})], {"down": ("time-average", "b")}
    )
    assert_agrees(meantime.run(project(system, horizon=150), samples=50_000).measures["down"], exact)
    volumes = meantime.run(project(system, horizon=150, kind="finite-volume")).measures["down"]
    assert volumes.value == pytest.approx(exact, rel=2e-3)


def test_the_rest_of_a_life_follows_its_law(monkeypatch):
    """As plain Python, since compiling it for one test would take seconds."""
    monkeypatch.setattr(survivors, "exponential", lambda random: (random.exponential(), random))
    monkeypatch.setattr(survivors, "self_exciting_time", survivors.self_exciting_time.py_func)
    made, random = one_unit(), np.random.default_rng(1)
    for law in (
        each.resolve(made.scope()) for each in (made.component("A").life, made.component("A").repair)
    ):
        row = SimpleNamespace(**dict(zip(LAW.names, law_table([law])[0].tolist(), strict=True)))
        rests = np.array([survivors.draw_rest.py_func(row, 12.0, random)[0] for _ in range(20_000)])
        assert stats.kstest(tails(law, 12 + rests)[1] / tails(law, 12.0)[1], "uniform").pvalue > 1e-3


def test_they_survive_the_equipment_list_and_open_psa_says_what_it_loses(tmp_path):
    made = project(tree(Top="or A"), [component("A", WEAR, EXCITED)], kind="exact", horizon=150)
    meantime.export_equipment(made, tmp_path / "list.csv")
    with pytest.warns(meantime.MeantimeWarning):
        meantime.save(made, tmp_path / "tree.xml")
    assert meantime.import_equipment(meantime.Project(), tmp_path / "list.csv").components == made.components
    exported, own = (
        meantime.run(each).measures["probability"].value for each in (tmp_path / "tree.xml", made)
    )
    assert exported == pytest.approx(own)
