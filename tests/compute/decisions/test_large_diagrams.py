import csv
import math
import random
import tracemalloc

import pytest
from builders import SHARED, column, events, needs_shared, project, tree
from scipy import stats

import meantime
from meantime.compute.decisions import set_unions

FOLDER = SHARED / "openpsa"
EXPECTED = (
    list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines())) if FOLDER.is_dir() else [{}]
)
pytestmark = pytest.mark.filterwarnings("ignore::meantime.MeantimeWarning")


@needs_shared
@pytest.mark.parametrize(
    "row", [row for row in EXPECTED if row.get("probability") != ""], ids=lambda row: row.get("file")
)
def test_public_trees_give_their_values(row):
    result = meantime.run(FOLDER / row["file"], parameters={"mission_time": row["mission_time_h"] or 8760})
    assert result.measures["probability"].value == pytest.approx(float(row["probability"]), rel=1e-9, abs=0)
    if row["minimal_cut_sets"]:
        assert result.measures["minimal_cut_sets"].value == int(row["minimal_cut_sets"])


def tangled(**study):
    """Random triples of 150 events: no order keeps this small."""
    names, draw = [f"e{index}" for index in range(150)], random.Random(1)
    gates = {f"g{index}": "and " + " ".join(draw.sample(names, 3)) for index in range(400)}
    return project(
        tree(t="or " + " ".join(gates), **gates), events(**dict.fromkeys(names, 0.01)), kind="exact", **study
    )


def test_the_memory_limit_holds_and_points_to_simulation():
    meantime.run("bridge", "exact")
    made = tangled(memory_limit=40)
    tracemalloc.start()
    try:
        with pytest.raises(meantime.MeantimeError, match=r"memory limit of 40 MB.*simulation"):
            meantime.run(made)
        assert 10 * 2**20 < tracemalloc.get_traced_memory()[1] < 43 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "source", [tangled, pytest.param(lambda: FOLDER / "aralia" / "nus9601.xml", marks=needs_shared)]
)
def test_a_hopeless_tree_shows_progress_and_stops_when_asked(source):
    texts = []
    with pytest.raises(meantime.MeantimeError, match="Cancelled"):
        meantime.run(source(), progress=lambda _, text: texts.append(text) or len(texts) == 30)
    assert len(texts) == 30
    assert "nodes" in texts[-1]


def test_a_cancel_during_the_cut_sets_keeps_the_probability():
    result = meantime.run("safety-loop", progress=lambda _, text: "path sets" in text)
    assert "Cancelled" in result.warnings[0]
    assert "minimal_path_sets" not in result.measures
    assert result.measures["probability"] == meantime.run("safety-loop").measures["probability"]


def test_a_wide_vote_is_binomial():
    names = [f"e{index}" for index in range(400)]
    result = meantime.run(
        project(tree(t="60 " + " ".join(names)), events(**dict.fromkeys(names, 0.1)), kind="exact", listed=3)
    )
    assert result.measures["probability"].value == pytest.approx(stats.binom.sf(59, 400, 0.1), rel=1e-10)
    assert result.measures["minimal_cut_sets"].value == pytest.approx(math.comb(400, 60), rel=1e-12)


def test_the_bound_on_fussell_vesely_is_named_and_is_one(monkeypatch):
    made = project(
        tree(t="or x y", x="3 a b c d", y="and a e"), events(**dict.fromkeys("abcde", 0.01)), kind="exact"
    )
    truth = column(meantime.run(made).tables["importance"], "Fussell-Vesely")
    monkeypatch.setattr(set_unions, "_MOST_NODE_VISITS", 0)
    for name, bound in column(meantime.run(made).tables["importance"], "Fussell-Vesely, at most").items():
        assert truth[name] * (1 - 1e-12) <= bound < 1.03 * truth[name]
