"""What must hold for any mixture of features."""

import random

import pytest
from builders import blocks, column, component, exponential, fixed, plant, project, tank, unit

import meantime


def random_plant(seed, **study):
    dice = random.Random(seed)

    def law(mean):
        return dice.choice([exponential(mean), fixed(mean), {"kind": "weibull", "scale": mean, "shape": 2}])

    def some(**fields):
        return {name: value for name, value in fields.items() if dice.random() < 0.4}

    def part(name):
        mode = {
            "name": "worn",
            "life": law(150),
            "repair": law(6),
            **some(capacity=0.5, test_interval=40, spares="kit"),
        }
        due = dice.choice(["by-age", "by-calendar", "at-shutdowns"])
        task = {"name": "service", "due": due, "interval": 70, **some(length=law(3), age_kept=0.5)}
        fields = some(
            crew="crew",
            spares="kit",
            test_interval=30,
            initial_age=40,
            priority=0,
            failure_modes=[mode],
            maintenance=[task],
        )
        fields |= some(ages=dice.choice(["while-in-use", "while-system-runs"])) | (
            {"duty": "pumps"} if name in "ABC" else {}
        )
        return component(name, law(100), law(dice.choice([1, 10])), **fields)

    duty = {
        "name": "pumps",
        "running": dice.choice([1, 2, None]),
        **some(standby_pace=0.5, switch_time=law(1), switch_failure=0.3, hands_back=False, load_exponent=1),
    }
    shared = {
        "crews": [{"name": "crew", **some(size=2, call_out=law(2))}],
        "spares": [
            {"name": "kit", "stock": dice.choice([0, 1, 4]), "lead_time": law(20), **some(reorder_level=-1)}
        ],
        "duties": [duty],
        "profiles": [
            {
                "name": "seasons",
                "times": [0, 50, 90],
                "factors": [1, 0.5, dice.choice([0, 1.2])],
                "period": 100,
            }
        ],
    }
    nodes = {
        "P": {"kind": "package", "name": "P", "diagram": "Pumps", "capacity": 120},
        "T": tank("T", 300, **some(refill="at-once")),
    }
    nodes |= {
        "F": unit("F", 70, **some(flat_out_factor=3)),
        "G": unit("G", 70),
        "X": {"kind": "demand", "name": "X", "rate": 10, "profile": "seasons"},
    }
    model = plant("S>P>F>T>D P>G>T T>X", **nodes) | some(
        restart_delay=law(2), shutdowns=[{"name": "stop", "interval": 200, "length": 9}]
    )
    return project([model, blocks("S>A>E S>B>E S>C>E", "Pumps")], map(part, "ABCFG"), shared=shared, **study)


@pytest.mark.parametrize("seed", range(25))
def test_the_books_balance(seed):
    made = random_plant(seed, kind="production", horizon=2000, samples=40)
    result = meantime.run(made, threads=1)
    values, tables = {name: each.value for name, each in result.measures.items()}, result.tables
    assert sum(column(tables["causes"], "Lost (product)").values()) == pytest.approx(
        values["lost_production"]
    )
    assert sum(row[1] * (1 - row[2]) for row in tables["demands"].rows) == pytest.approx(
        values["lost_production"]
    )
    assert values["planned_loss"] + values["unplanned_loss"] == pytest.approx(
        values["production_unavailability"]
    )
    assert (
        all(0 <= row[1] <= 1 for row in tables["crews"].rows)
        if "crews" in tables
        else "waiting_for_crews" not in values
    )
    assert meantime.run(made, threads=2).measures == result.measures
    mission = meantime.run(random_plant(seed, horizon=2000, samples=40)).measures
    assert mission["production_unavailability"].value == pytest.approx(values["production_unavailability"])
