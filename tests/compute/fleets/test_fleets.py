import itertools
import math
import shutil

import host_gpu
import numpy as np
import pytest
from builders import assert_agrees, column
from scipy import special, stats

import meantime
from meantime.compute.backends import gpu
from meantime.models.editing.items import add_study
from meantime.models.fleets.studies import FleetStudy

SMALL = meantime.load("small-fleets")
NUMBERED = ("", "_2", "_3")


def fleet(columns, tables=(), **study):
    """Each column but the probability is used by the field of its name."""
    items = {"name": "Items", "headings": list(columns), "rows": list(zip(*columns.values(), strict=True))}
    chosen = {f"{name}_column": name for name in columns}
    study = {"name": "study", "kind": "fleet", "table": "Items", **chosen, **study}
    return meantime.from_dict({"format_version": 1, "tables": [items, *tables], "studies": [study]})


def pairs(*rows):
    return {"name": "Pairs", "headings": ["a", "b", "correlation"], "rows": rows}


def hierarchy(*rows):
    return {"name": "Tree", "headings": ["group", "parent", "loading"], "rows": rows}


def test_one_sector_exactly_and_by_sampling():
    exact, sampled = (meantime.run(SMALL, name) for name in ("one-sector-exact", "one-sector"))
    for suffix, risk, shortfall in zip(NUMBERED, (13, 23, 35), (17.1001, 28.2376, 40.1657), strict=True):
        assert exact.measures[f"value_at_risk{suffix}"].value == risk
        assert sampled.measures[f"value_at_risk{suffix}"].value == risk
        assert exact.measures[f"expected_shortfall{suffix}"].value == pytest.approx(shortfall, abs=0.001)
        assert_agrees(sampled.measures[f"expected_shortfall{suffix}"], shortfall)
    for suffix, chance in zip(NUMBERED, (1.05885e-3, 2.11425e-5), strict=False):
        assert exact.measures[f"tail_probability{suffix}"].value == pytest.approx(chance, rel=1e-4)
        assert_agrees(sampled.measures[f"tail_probability{suffix}"], chance)
    assert sampled.tables["sectors"].rows[0][2:] == pytest.approx([4.215, 0.299], abs=0.05)
    assert sampled.warnings == []


def test_two_sectors_exactly_and_by_a_tuned_mixture():
    exact, tuned = (meantime.run(SMALL, name) for name in ("two-sectors-exact", "two-sectors"))
    assert exact.measures["tail_probability"].value == pytest.approx(8.1459e-4, rel=1e-4)
    assert_agrees(tuned.measures["tail_probability"], 8.1459e-4)
    assert tuned.measures["variance_reduction"].value > 100
    assert list(column(tuned.tables["sectors"], "Share of the loss").values()) == pytest.approx(
        [0.5, 0.5], abs=0.03
    )


@pytest.mark.parametrize(
    ("study", "chance", "reduction"),
    [
        ("one-sector-shifted", 2.11425e-5, 3999),
        ("two-sectors-widened", 8.1459e-4, 73),
        ("two-sectors-mixed", 8.1459e-4, 128),
    ],
)
def test_given_mixtures(study, chance, reduction):
    measures = meantime.run(SMALL, study, samples=100_000).measures
    assert_agrees(measures["tail_probability"], chance)
    assert measures["variance_reduction"].value == pytest.approx(reduction, rel=0.1)
    exact = SMALL.changed(studies=(SMALL.study(study).changed(method="exact"),))
    assert meantime.run(exact).measures["variance_reduction"].value == pytest.approx(reduction, rel=0.01)


def test_a_shift_alone_does_little_for_two_sectors():
    measures = meantime.run(SMALL, "two-sectors-shifted").measures
    assert measures["variance_reduction"].value == pytest.approx(4.4, abs=0.05)


@pytest.mark.parametrize(
    ("study", "risks", "shortfalls", "tolerance"),
    [
        ("portfolio-2", (0.0291, 0.0203, 0.0123), (0.0332, 0.0240, 0.0160), 0.03),
        ("portfolio-4", (0.0051, 0.0038, 0.0026), (0.0058, 0.0044, 0.0032), 0.04),
    ],
)
def test_the_published_portfolios(study, risks, shortfalls, tolerance):
    measures = meantime.run("portfolio", study, samples=10_000).measures
    for name, printed in (("value_at_risk", risks), ("expected_shortfall", shortfalls)):
        assert [measures[name + each].value for each in NUMBERED] == pytest.approx(printed, rel=tolerance)
    assert measures["mean_loss"].value == pytest.approx(0.00062498, rel=1e-5)
    assert measures["variance_reduction"].value > 100


@pytest.mark.parametrize("method", ["crude", "cross-entropy"])
def test_sectors_and_groups_correlate_two_items_as_their_loadings_say(method):
    items = {
        "probability": [0.02, 0.05],
        "sector": ["A", "B"],
        "group": ["Line", "Yard"],
        "sector_loading": [0.6, 0.8],
        "group_loading": [0.9, 0.7],
    }
    matrix = {"name": "Matrix", "headings": ["sector", "B", "A"], "rows": [["A", 0.5, 1], ["B", 1, None]]}
    tree = hierarchy(["Line", "Hall", 0.8], ["Hall", "Site", 0.9], ["Yard", "Site", 0.95])
    made = fleet(
        items,
        [matrix, tree],
        correlations="Matrix",
        hierarchy="Tree",
        levels=[],
        thresholds=[2],
        method=method,
    )
    correlation = 0.6 * 0.8 * 0.5 + 0.8 * 0.9 * 0.6 * 0.7 * 0.8 * 0.9 * 0.95
    both = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf(
        special.ndtri([0.02, 0.05])
    )
    assert_agrees(meantime.run(made).measures["tail_probability"], both)


def test_the_exact_law_is_that_of_enumeration_and_of_sampling():
    chances, exposures = np.array([0.1, 0.7, 0.3, 1, 0]), np.array([0.3, 0.2, 0.5, 0.1, 0.4])
    items = {"probability": chances.tolist(), "exposure": exposures.tolist()}
    states = np.array(list(itertools.product((0, 1), repeat=5)))
    masses = np.prod(np.where(states, chances, 1 - chances), axis=1)
    alone = meantime.run(fleet(items, method="exact", sector_loading=0, thresholds=[0.6, 2])).measures
    assert alone["tail_probability"].value == pytest.approx(
        masses[states @ exposures > 0.59].sum(), rel=1e-12
    )
    assert alone["tail_probability_2"].value == 0
    many = {**items, "count": [30, 9, 1, 2, 5], "sector": list("AABBA")}
    exact, sampled = (
        meantime.run(
            fleet(many, method=method, sector_loading=0.7, thresholds=[9.3], samples=30_000)
        ).measures
        for method in ("exact", "cross-entropy")
    )
    for name in ("tail_probability", "expected_shortfall", "expected_shortfall_2"):
        assert_agrees(sampled[name], exact[name].value)


@pytest.mark.parametrize("deviation", [0.1, 0.457])
def test_a_share_lost_has_its_beta_law(deviation):
    made = fleet(
        {"probability": [0.5], "exposure": [10]},
        loss_share=0.3,
        loss_deviation=deviation,
        thresholds=[4],
        levels=[0.8],
    )
    size = 0.21 / deviation**2 - 1
    law, measures = stats.beta(0.3 * size, 0.7 * size), meantime.run(made).measures
    assert_agrees(measures["tail_probability"], law.sf(0.4) / 2)
    assert_agrees(measures["expected_shortfall"], 10 * np.mean(law.isf(np.linspace(0, 0.4, 2001)[1::2])))
    assert measures["mean_loss"].value == pytest.approx(1.5)


def test_threads_change_no_digit():
    one, three = (meantime.run(SMALL, "two-sectors", samples=50_000, threads=count) for count in (1, 3))
    assert one.measures == three.measures


@pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed")
def test_the_gpus_kernel_built_for_the_host_gives_the_same_figures(monkeypatch):
    cupy = host_gpu.HostCupy()
    monkeypatch.setattr(gpu, "find_gpu", lambda: gpu.Gpu(cupy, "host build"))
    items = {"probability": [0.02, 0.05], "count": [30, 1], "sector": ["A", "B"], "group": ["a", "b"]}
    tree = hierarchy(["a", "b", 0.8])
    made = fleet(items, [tree], hierarchy="Tree", other_correlation=0.3, loss_share=0.4, loss_deviation=0.2)
    on_cpu, on_gpu = (meantime.run(made, samples=5003, device=device) for device in ("cpu", "gpu"))
    assert (on_gpu.device, on_gpu.samples, on_gpu.warnings) == ("gpu (host build)", 5003, [])
    assert (on_gpu.measures, on_gpu.tables) == (on_cpu.measures, on_cpu.tables)


def test_a_tail_that_samples_do_not_reach_is_told():
    result = meantime.run(
        fleet({"probability": [0.01], "count": [100]}, method="crude", levels=[0.99999]), samples=1000
    )
    assert result.measures["value_at_risk"].high == 100
    assert "too few to trust" in result.warnings[0]
    rare = fleet(
        {"probability": [0.1, 1e-9], "count": [50, 1], "exposure": [1, 1e7]}, levels=[0.99], method="crude"
    )
    assert meantime.run(rare).warnings == [
        "Expected shortfall at 99 % is too low by about 1: no sample shows the failure of rare and costly items, "
        "such as that in row 2. Draw more, or use the exact method."
    ]


def test_a_fleet_that_cannot_fail_loses_nothing():
    result = meantime.run(fleet({"probability": [0.1]}, probability_factor=0, samples=100))
    assert result.measures["expected_shortfall"].value == 0


def test_a_new_study_runs_and_can_be_cancelled():
    made = add_study(meantime.from_dict({"format_version": 1}), FleetStudy, None)[0]
    result = meantime.run(made, samples=10**9, progress=lambda fraction, text: "samples" in text)
    assert "Cancelled" in result.warnings[0]
    assert math.isfinite(result.measures["value_at_risk"].value)


FOUR = {"probability": [0.1] * 4, "sector": list("ABCD")}
GROUPED = {"probability": [0.1], "group": ["a"]}


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (
            fleet(FOUR, [pairs(["A", "B", 0.9], ["B", "D", 0.9], ["A", "D", -0.9])], correlations="Pairs"),
            'Pairs": the correlation matrix is not positive definite: the correlations among "A", "B", "D" contra',
        ),
        (fleet(FOUR, [pairs(["B", "C", 1])], correlations="Pairs"), 'one of "B", "C" is fully determined'),
        (
            fleet(FOUR, other_correlation=-0.5),
            'Study "study": the correlation matrix is not positive definite',
        ),
        (
            fleet(FOUR, [pairs(["A", "B", 0.2], ["B", "A", 0.3])], correlations="Pairs"),
            "row 2.* 0.2, so not 0.3",
        ),
        (fleet(FOUR, [pairs(["A", "E", 0.2])], correlations="Pairs"), '"E" is not among "A"'),
        (fleet(FOUR, [pairs(["A", "B", 20])], correlations="Pairs"), "between -1 and 1"),
        (fleet(FOUR, other_correlation=0.2, method="exact"), "exact method needs independent sectors"),
        (
            fleet({"probability": [0.1, 0.1], "exposure": [1, math.pi]}, method="exact"),
            "multiples of one unit",
        ),
        (fleet({"probability": [0.1, 3]}), 'row 2, column "probability": must be from 0 to 1, not 3'),
        (fleet({"probability": [0.6]}, probability_factor=2), "times 2, it must be at most 1"),
        (fleet({"probability": [0.1], "count": [1.5]}), "whole number"),
        (fleet({"probability": [0.1], "sector": [None]}), "the cell is empty"),
        (fleet({"probability": [0.1]}, loss_share=0.9, loss_deviation=0.4), "deviation below 0.3,"),
        (fleet(GROUPED, [hierarchy(["a", "b", 0.5], ["b", "a", 0.5])], hierarchy="Tree"), "its own ancestor"),
        (fleet(GROUPED, [hierarchy(["b", None, None])], hierarchy="Tree"), '"a" is not in "Tree"'),
        (
            fleet(FOUR, method="given-mixture", mixture=[{"name": "a", "deviation": 0.3}]),
            "variance is infinite",
        ),
    ],
)
def test_bad_input_is_named(made, cause):
    with pytest.raises(meantime.MeantimeError, match=cause):
        meantime.run(made)
