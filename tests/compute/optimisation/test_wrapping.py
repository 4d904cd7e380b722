import math

import numpy as np
import pytest
from builders import around, assert_agrees, blocks, column, component, events, project
from scipy import stats

import meantime
from meantime.models.editing.items import add_study, remove_items, rename
from meantime.models.optimisation.wrapping import UncertaintyStudy

EXACT = {"kind": "exact", "sets": "none", "importance": False, "points": 5}


def pair(**parameters):
    """Down with the chance p × q."""
    return project(blocks("S>A>E S>B>E"), events(A="p", B="q"), {"p": 0.1, "q": 0.2, **parameters}, **EXACT)


def test_a_sweep_of_two_parameters_gives_curves_a_map_and_a_table():
    axes = [
        {"name": "p", "low": 0.001, "high": 0.1, "points": 3, "logarithmic": True},
        {"name": "q", "values": [0.5, 0.25]},
    ]
    result = meantime.run(
        around(pair(), "sweep", axes=axes, figures=["probability", "100 * p + 1 / probability"])
    )
    products = np.outer([0.001, 0.01, 0.1], [0.25, 0.5])
    assert np.array(result.fields["probability"].values) == pytest.approx(products)
    assert result.curves["100 * p + 1 / probability.2"].y == pytest.approx([2000.1, 201, 30])
    assert (result.measures["greatest.p"].value, result.measures["least.q"].value) == (0.1, 0.25)
    assert len(result.tables["sweep"].rows) == 6


def test_a_failed_run_leaves_a_gap_and_a_warning():
    result = meantime.run(around(pair(), "sweep", axes=[{"name": "p", "low": 0.5, "high": 1.5, "points": 3}]))
    assert result.curves["probability"].y == pytest.approx([0.1, 0.2, math.nan], nan_ok=True)
    assert "1 of 3 runs failed" in result.warnings[0] and "must be at most 1" in result.warnings[0]
    with pytest.raises(meantime.MeantimeError, match="every run failed; with p = 2"):
        meantime.run(around(pair(), "sweep", axes=[{"name": "p", "low": 2, "high": 3}]))


def test_a_simulated_sweep_shares_its_random_numbers():
    made = project(
        blocks("S>A>E"), [component("A", "life", None)], {"life": 100}, horizon=100, samples=300, points=2
    )
    axes = [{"name": "life", "low": 100, "high": 101, "points": 8}]
    curve = meantime.run(around(made, "sweep", axes=axes, figures=["availability"])).curves["availability"]
    assert (np.diff(curve.y) > 0).all() and np.ptp(curve.y) < (curve.high - curve.low).min() / 10


def test_uncertainty_of_a_product_of_lognormals():
    spreads = [
        {"name": "p", "centre": 1e-3, "error_factor": 3},
        {"name": "q", "centre": 1e-2, "error_factor": 2},
    ]
    result = meantime.run(around(pair(), "uncertainty", spreads=spreads, draws=300, figures=["probability"]))
    truth = stats.lognorm(math.hypot(math.log(3), math.log(2)) / stats.norm.ppf(0.95), scale=1e-5)
    assert_agrees(result.measures["probability"], truth.mean(), 1)
    for name, level in (("p05", 0.05), ("p50", 0.5), ("p95", 0.95)):
        assert_agrees(result.measures[f"probability.{name}"], truth.ppf(level))
    assert result.curves["tornado.raised"].x == pytest.approx([3e-5, 2e-5])
    assert result.curves["tornado.lowered"].start == pytest.approx([1e-5, 1e-5])


@pytest.mark.parametrize(
    ("spread", "mean", "deviation"),
    [
        ({"law": "normal", "deviation": 0.01}, 0.1, 0.01),
        ({"law": "gamma", "deviation": 0.03}, 0.1, 0.03),
        ({"law": "beta", "centre": 0.3, "deviation": 0.1}, 0.3, 0.1),
        ({"law": "uniform", "low": 0.2, "high": 0.8}, 0.5, 0.6 / 12**0.5),
        ({"law": "log-uniform", "low": 0.1, "high": 0.1 * math.e}, 0.171828, 0.049197),
        ({"law": "triangular", "low": 0, "high": 0.5}, 0.2, (0.21 / 18) ** 0.5),
    ],
)
def test_laws_of_parameters_have_their_moments(spread, mean, deviation):
    from meantime.compute.optimisation.spreads import law_of

    made = around(pair(), "uncertainty", spreads=[{"name": "p", **spread}])
    law = law_of(made.study().spreads[0], made.scope())
    assert (law.mean(), law.std()) == pytest.approx((mean, deviation), rel=1e-4)


def test_bands_hold_the_curves_of_the_draws():
    made = project(blocks("S>A>E"), [component("A", "life", None)], {"life": 100}, horizon=100, **EXACT)
    spreads = [{"name": "life", "law": "uniform", "low": 50, "high": 250}]
    band = meantime.run(around(made, "uncertainty", spreads=spreads, draws=100)).curves["band.availability"]
    for values, life in ((band.low, 55), (band.y, 150), (band.high, 245)):
        assert values == pytest.approx(np.exp(-band.x / life), abs=0.015)


def test_noise_that_widens_the_percentiles_is_told_of():
    made = project(
        blocks("S>A>E"), [component("A", "life", 10)], {"life": 100}, horizon=100, samples=20, points=2
    )
    spreads = [{"name": "life", "law": "normal", "deviation": 1}]
    result = meantime.run(around(made, "uncertainty", spreads=spreads, draws=20, figures=["availability"]))
    assert any("noise of each run" in each for each in result.warnings)


def linked():
    """The first model's p is the second's chance of being down, 2 r − r²."""
    data = meantime.to_dict(pair(r=0.1))
    data["components"] += events(C="r", D="r")
    data["models"].append(blocks("S>C>D>E", "Inner"))
    data["studies"].append({"name": "inner", "model": "Inner", **EXACT})
    data["parameters"][0] |= {"study": "inner", "measure": "probability"}
    return meantime.from_dict(data)


def test_a_linked_parameter_follows_its_study_through_a_sweep():
    assert meantime.run(linked()).measures["probability"].value == pytest.approx(0.19 * 0.2)
    assert meantime.run(linked(), parameters={"p": 0.5}).measures["probability"].value == pytest.approx(0.1)
    result = meantime.run(
        around(linked(), "sweep", axes=[{"name": "r", "values": [0.2, 0.5]}], figures=["probability", "p"])
    )
    assert result.curves["p"].y == pytest.approx([0.36, 0.75])
    assert result.curves["probability"].y == pytest.approx([0.072, 0.15])


def test_a_simulated_source_is_called_uncertain_and_can_be_carried():
    data = meantime.to_dict(linked())
    data["studies"][1] = {"name": "inner", "model": "Inner", "kind": "mission", "samples": 2000, "points": 2}
    data["parameters"][0]["measure"] = "mean_unavailability"
    made = meantime.from_dict(data)
    assert any("Taken as certain: p = " in each for each in meantime.run(made).warnings)
    source = meantime.run(made, "inner").measures["mean_unavailability"]
    result = meantime.run(around(made, "uncertainty", draws=40, figures=["probability"]))
    assert column(result.tables["influence"], "High (95 %)")["p"] == pytest.approx(
        source.value + 0.84 * source.half_width, rel=0.01
    )
    assert_agrees(result.measures["probability"], 0.2 * source.value)


def test_studies_that_need_each_other_are_refused():
    data = meantime.to_dict(linked())
    data["parameters"][2] |= {"study": "study", "measure": "probability"}
    with pytest.raises(meantime.MeantimeError, match="in a cycle"):
        meantime.run(meantime.from_dict(data))


def test_edits_reach_into_wrapping_studies():
    made = around(pair(), "sweep", axes=[{"name": "p"}], figures=["p * probability"])
    renamed = rename(rename(made, ("parameters", "p"), "chance"), ("studies", "study"), "inner").study()
    assert (renamed.study, renamed.axes[0].name, renamed.figures) == (
        "inner",
        "chance",
        ("chance * probability",),
    )
    assert remove_items(made, [("models", "System")]).studies == ()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"axes": []}, "one or two parameters"),
        ({"axes": [{"name": "p", "low": 0, "logarithmic": True}]}, "From: must be above 0"),
        (
            {"axes": [{"name": "p"}], "figures": ["probabilty"]},
            'neither a parameter nor a measure; .*"probability"',
        ),
        ({"axes": [{"name": "p"}], "study": "outer"}, "in a cycle"),
    ],
)
def test_bad_sweeps_name_the_cause(fields, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(around(pair(), "sweep", **fields))


def test_a_new_uncertainty_study_leaves_a_fit_its_own_uncertainty():
    made, place = add_study(meantime.load("failure-records"), UncertaintyStudy, None, "line")
    assert made.study(place[1]).spreads == ()
    made, place = add_study(meantime.load("pumping-station"), UncertaintyStudy, None, "exact")
    assert len(made.study(place[1]).spreads) == 1
