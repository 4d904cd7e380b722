"""The bundled examples against the values that were recomputed for Eymard and Mercier's (2008) plant."""

import pytest
from builders import GAS, assert_agrees

import meantime

NAMES = ("mean_unavailability", "production_unavailability", "total_loss_frequency", "nominal_loss_frequency")


@pytest.mark.parametrize("case", GAS)
def test_gas_plant_in_the_long_run(case):
    result = meantime.run(f"gas-case-{case}", "long-run", samples=10_000_000)
    assert result.method == "regenerative Monte Carlo"
    for name, truth in zip((*NAMES, "mean_cycle"), GAS[case], strict=True):
        assert_agrees(result.measures[name], truth)
    assert_agrees(result.measures["availability"], 1 - GAS[case][0])
    assert_agrees(result.measures["production_availability"], 1 - GAS[case][1])


@pytest.mark.parametrize("case", GAS)
def test_gas_plant_over_a_long_mission(case):
    data = meantime.to_dict(meantime.load(f"gas-case-{case}"))
    data["studies"][0]["horizon"] = "1000 yr"  # so that starting from new hardly shows
    result = meantime.run(meantime.from_dict(data), "mission", samples=200)
    for name, truth in zip(NAMES, GAS[case], strict=False):
        assert_agrees(result.measures[name], truth)


def test_bridge():
    assert_agrees(
        meantime.run("bridge", "simulation", samples=300_000).measures["mean_unavailability"], 2.4139162e-4
    )


@pytest.mark.parametrize(("example", "study"), [("bridge", "simulation"), ("gas-case-4", "long-run")])
def test_a_seed_gives_the_same_digits_on_any_number_of_threads(example, study):
    def digits(seed, threads):
        return meantime.run(example, study, samples=30_000, seed=seed, threads=threads).to_dict() | {
            "seconds": 0
        }

    assert digits(5, 1) == digits(5, 2) == digits(5, 3)
    assert digits(5, 1)["measures"] != digits(6, 1)["measures"]
