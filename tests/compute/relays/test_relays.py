import math

import numpy as np
import pytest
from builders import assert_agrees

import meantime
from meantime.compute.relays.formulas import formula_for
from meantime.compute.relays.link import link_of
from meantime.models.editing.items import add_study
from meantime.models.relays.studies import RelayStudy

LINKS = meantime.load("relay-links")
HARD = {"source": 10, "rate": 3, "share": 0.5}


def decibels(*values):
    return tuple(10 * math.log10(value) for value in values)


def relay(name, parameters=None, **settings):
    made = LINKS.with_parameters({"outage": 0, **(parameters or {})})
    return made.changed(studies=(made.study(name).changed(**settings),))


def run(name, parameters=None, samples=20_000, **settings):
    return meantime.run(relay(name, parameters, **settings), samples=samples, threads=1)


def by_formula(name, parameters=None, **settings):
    made = relay(name, parameters, **settings)
    link = link_of(made.study(), made.scope())
    return formula_for(made.study().preset, link).figures(link)


def assert_values(measures, tolerance=1e-5, **expected):
    assert {name: measures[name].value for name in expected} == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("eta", "efficiency", "power", "best"),
    [(1, 0.343828, 9.15, 0.343943), (0.8, 0.316067, 8.87, 0.316151), (0.6, 0.279841, 8.52, 0.280920)],
)
def test_fixed_power(eta, efficiency, power, best):
    result = run("fixed-power", {"eta": eta})
    assert_values(result.measures, outage=0.404527, efficiency=efficiency, best_efficiency=best)
    assert_values(result.measures, 0.05, best_power=power)
    assert_agrees(result.measures["simulated.efficiency"], efficiency)
    assert result.warnings == []


def test_fixed_power_at_other_thresholds():
    for threshold, efficiency in ((10, 0.340330), (0, 0.464234), (20, 0.009258), (-10, 0.477798)):
        found = by_formula("fixed-power", {"eta": 1, "relay_power": 10, "threshold": threshold})
        assert found.efficiency == pytest.approx(efficiency, abs=1e-5)
    measures = run("fixed-power", {"eta": 1, "threshold": 0}).measures
    assert_values(measures, best_efficiency=0.648436)
    assert_values(measures, 0.05, best_power=2.63)


@pytest.mark.parametrize(
    ("parameters", "outages"),
    [
        ({}, (0.212331, 0.185630, 0.244570, 0.187414)),
        ({"distance": 2}, (0.628455, 0.583022, 0.730425, 0.593177)),
        ({"noise": -10}, (0.040550, 0.034211, 0.044628, 0.034418)),
        (HARD, (0.826289, 0.723620, 0.937028, 0.848915)),
    ],
)
def test_fixed_share(parameters, outages):
    found = [
        by_formula("fixed-share-amplify", parameters),
        by_formula("fixed-share-decode", parameters),
        by_formula("fixed-share-relay-noise", parameters),
        by_formula("fixed-share-relay-noise", parameters, forwarding="decode"),
    ]
    assert [each.outage for each in found] == pytest.approx(outages, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "throughput", "share", "best"),
    [
        ("fixed-share-amplify", 1.102737, 0.2025, 1.153054),
        ("fixed-share-decode", 1.140118, 0.2091, 1.182197),
        ("time-switching", 0.619978, 0.2835, 0.620013),
        ("interference", 0.500879, 0.1652, 0.504352),
    ],
)
def test_the_best_share_can_be_applied(name, throughput, share, best):
    result = run(name)
    assert_values(result.measures, throughput=throughput, best_throughput=best)
    assert_values(result.measures, 0.002, best_share=share)
    curve = result.curves["throughput"]
    assert max(curve.y[0], curve.y[-1]) < 0.01 * best
    assert_values(
        meantime.run(result.proposals[0].applied_to(LINKS), name, samples=2).measures, throughput=best
    )


@pytest.mark.parametrize(
    ("name", "settings", "outage", "high_snr", "throughput"),
    [
        ("time-switching", {}, 0.425946, 0.419590, 0.619978),
        ("time-switching", {"source_power": "10 * log10(2)"}, 0.275338, 0.271147, 0.782635),
        ("time-switching", {"distance_1": 1.5, "distance_2": 0.5}, 0.485013, 0.478015, 0.556186),
        ("ideal-receiver", {}, 0.386462, 0.380191, 0.920307),
        ("time-and-power-switching", {}, 0.674474, 0.669596, 0.683604),
    ],
)
def test_source_powered(name, settings, outage, high_snr, throughput):
    measures = run(name, **settings).measures
    assert_values(measures, outage=outage, high_snr_outage=high_snr, throughput=throughput)
    assert_agrees(measures["simulated.outage"], outage)


def test_the_best_rate():
    for rate, best in ((1, 0.345207), (2, 0.549752), (4, 0.552679), (5, 0.374313), (6, 0.166462)):
        assert_values(run("time-switching", {"powered_rate": rate}, 2).measures, best_throughput=best)
    assert meantime.run(LINKS, "best-rate").measures["best.powered_rate"].value == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(
    ("source", "interferers", "by_paper", "simulated"),
    [
        (20, (10,), (0.391361, 1.045414, 0.500879), (0.3937, 1.0421)),
        (20, (1,), (0.223449, 1.412875, 0.639062), (0.2276, 1.4062)),
        (20, (5, 5), (0.402706, 1.000803, 0.491543), (0.4042, 0.9984)),
        (20, (8, 2), (0.398671, 1.014214, 0.494864), (0.4000, 1.0125)),
        (20, (), (0.198892, 1.522040, 0.659271), (0.2045, 1.5120)),
        (5, (10**-0.5,), (0.960964, 0.271824, 0.032125), (0.9659, 0.2421)),
    ],
)
def test_interferers(source, interferers, by_paper, simulated):
    result = run("interference", samples=100_000, source_power=source, interferers=decibels(*interferers))
    assert_values(
        result.measures, **dict(zip(("outage", "ergodic_throughput", "throughput"), by_paper, strict=True))
    )
    assert_agrees(result.measures["simulated.outage"], simulated[0])
    assert_agrees(result.measures["simulated.ergodic_throughput"], simulated[1])
    assert "approximation" in result.measures["outage"].remark
    assert source > 5 or "Trust the simulation" in result.warnings[-1]


@pytest.mark.parametrize(
    ("interferer", "share", "ergodic", "throughput"),
    [(20, 0.1171, 0.505397, 0.159490), (10, 0.1622, 1.052979, 0.504352), (0, 0.2000, 1.412875, 0.643494)],
)
def test_the_best_shares_with_an_interferer(interferer, share, ergodic, throughput):
    measures = run("interference", {"interferer": interferer}, 2).measures
    assert_values(measures, best_ergodic_throughput=ergodic, best_throughput=throughput)
    assert_values(measures, 0.002, best_ergodic_share=share, best_share=0.1652)


def test_closed_forms_and_the_general_quadrature_agree_down_to_tiny_outages():
    for name in ("fixed-power", "fixed-share-amplify", "fixed-share-decode"):
        for changes in ({}, {"source_power": 120, "self_interference": -130, "relay_power": 100}):
            settled = LINKS.study(name).changed(**changes).settled()
            custom = {field: getattr(settled, field) for field in ("harvesting", "forwarding", *changes)}
            general = by_formula(name, preset="custom", **custom)
            assert by_formula(name, **changes) == pytest.approx(general, rel=1e-6, abs=0)


def test_custom_links_agree_with_their_simulation_and_decoding_is_never_worse():
    random = np.random.default_rng(1)
    for duplex, harvesting in (("half", "fixed-power"), ("full", "fixed-power"), ("half", "ideal")):
        settings = {
            "preset": "custom",
            "duplex": duplex,
            "harvesting": harvesting,
            "gain_2": random.uniform(-3, 3),
        }
        result = run("fixed-power", forwarding="amplify", self_interference=None, **settings)
        assert_agrees(result.measures["simulated.throughput"], result.measures["throughput"].value)
        assert np.all(np.diff(result.curves["outage"].y) <= 0)
        decoded = by_formula("fixed-power", forwarding="decode", self_interference=None, **settings)
        assert decoded.outage < result.measures["outage"].value


def test_a_link_without_a_formula_is_simulated():
    result = run("interference", samples=100_000, preset="custom", duplex="half", forwarding="amplify")
    assert result.method == "simulation"
    assert_agrees(result.measures["outage"], 0.3934)
    assert result.measures["best_share"].value == pytest.approx(0.165, abs=0.01)


def test_an_outage_is_a_network_links_failure_probability():
    for parameters, outage in (
        ({}, 0.404527),
        ({"threshold": 0}, by_formula("fixed-power", {"threshold": 0}).outage),
    ):
        found = meantime.run(LINKS, "network", parameters=parameters).measures["unreliability"].value
        assert found == pytest.approx((1 - 0.99 * (1 - outage)) ** 2, abs=1e-6)


@pytest.mark.parametrize("name", ["fixed-power", "fixed-share-amplify", "time-switching", "interference"])
@pytest.mark.parametrize("power", [-300, 300])
def test_extreme_powers_stay_probabilities(name, power):
    result = run(name, samples=100, source_power=power)
    assert all(math.isfinite(each.value) for each in result.measures.values())
    assert np.all((result.curves["outage"].y >= 0) & (result.curves["outage"].y <= 1))
    assert power > 0 or result.measures["outage"].value == pytest.approx(1)


def test_a_new_study_runs_and_bad_settings_are_named():
    made = add_study(meantime.from_dict({"format_version": 1}), RelayStudy, None)[0]
    assert meantime.run(made).warnings == []
    assert "leaves the interferers out" in run("fixed-power", interferers=(3,)).warnings[0]
    with pytest.raises(meantime.MeantimeError, match="half duplex only"):
        run("fixed-power", preset="custom", harvesting="ideal")
