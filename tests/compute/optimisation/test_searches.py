import math
from itertools import product

import numpy as np
import pytest
from builders import around, assert_agrees, blocks, component, events, hybrid, project
from hypothesis import given, settings
from hypothesis import strategies as st

import meantime
from meantime.compute.optimisation import gradient, redundancy
from meantime.models.places import replaced

EXACT = {"kind": "exact", "sets": "none", "importance": False, "points": 2}
CHANCES = [{"name": name, "low": 0.001, "high": 0.5, "logarithmic": True} for name in "pq"]
PAIR = project(blocks("S>A>E S>B>E"), events(A="p", B="q"), {"p": 0.1, "q": 0.2, "n": 1}, **EXACT)
SAFE = [{"name": "Safety", "condition": "probability <= 1e-4"}]


def best(result):
    return {name[5:]: each.value for name, each in result.measures.items() if name.startswith("best.")}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("differential-evolution", {"generations": 30}),
        ("genetic", {"generations": 30}),
        ("soma", {"generations": 10, "step": 0.41, "perturbation": 0.7}),
    ],
)
def test_each_population_method_comes_close_by_itself(method, options):
    """By Lagrange, 1/p + 4/q with p q ≤ 1e-4 is least, 400, at p = 0.005 and q = 0.02."""
    fields = {"objective": "1 / p + 4 / q", "variables": CHANCES, "constraints": SAFE, "population": 10}
    result = meantime.run(around(PAIR, "optimisation", method=method, polish=False, **fields, **options))
    assert 400 <= result.measures["objective"].value < 420
    assert result.measures["probability"].value <= 1e-4
    assert (np.diff(result.curves["best"].y) <= 0).all()


@pytest.mark.parametrize("options", [{"method": "gradient"}, {"generations": 2, "population": 6}])
def test_gradients_reach_the_constrained_optimum(options):
    made = around(
        PAIR, "optimisation", objective="1 / p + 4 / q", variables=CHANCES, constraints=SAFE, **options
    )
    result = meantime.run(made)
    assert best(result) == pytest.approx({"p": 0.005, "q": 0.02}, rel=1e-3)
    applied = result.proposals[0].applied_to(made)
    assert meantime.run(applied, "study").measures["probability"].value == pytest.approx(1e-4)


@pytest.mark.parametrize("method", ["automatic", "genetic", "differential-evolution"])
def test_integers_and_choices(method):
    variables = [
        {"name": "n", "type": "integer", "low": 0.5, "high": 9},
        {"name": "p", "type": "choice", "choices": [0.3, 0.01, 0.1]},
    ]
    objective = "-(n - 3.2)^2 - abs(probability - 0.025)"
    result = meantime.run(
        around(PAIR, "optimisation", goal="maximise", objective=objective, variables=variables, method=method)
    )
    assert best(result) == {"n": 3, "p": 0.1}
    assert result.measures["objective"].value == pytest.approx(-0.045)


def test_the_front_lies_on_the_true_one_and_spans_it():
    """Of 1/p + 4/q against p q, it is 4 / √(p q)."""
    fields = {
        "objective": "1 / p + 4 / q",
        "second_objective": "ln(probability)",
        "population": 16,
        "generations": 50,
    }
    curves = meantime.run(around(PAIR, "optimisation", variables=CHANCES, **fields)).curves
    front = curves["front.front"]
    assert not np.isin(np.r_[curves["front.population"].x, curves["front.tried"].x], front.x).any()
    inside = (front.y > math.log(4e-6)) & (front.y < math.log(1 / 16))
    assert inside.sum() > 10 and np.ptp(front.y) > 9
    assert np.median(front.x[inside] * np.exp(front.y[inside] / 2) / 4) == pytest.approx(1.01, abs=0.01)


def test_an_infeasible_problem_names_its_constraint():
    constraints = [
        {"name": "Easy", "condition": "p < 1"},
        {"name": "Hopeless", "condition": "probability <= 1e-9"},
    ]
    with pytest.raises(
        meantime.MeantimeError, match=r'feasible.*breaks "Hopeless" \(probability <= 1e-9\)'
    ) as caught:
        meantime.run(around(PAIR, "optimisation", variables=CHANCES, constraints=constraints, generations=3))
    assert "Easy" not in str(caught.value)


@pytest.mark.parametrize("method", ["differential-evolution", "genetic", "soma"])
def test_the_search_goes_on_past_failed_runs(method):
    fields = {
        "objective": "(probability - 0.15)^2",
        "variables": [{"name": "p", "low": 0, "high": 2}],
        "step": 0.6,
    }
    result = meantime.run(around(PAIR, "optimisation", method=method, population=6, generations=4, **fields))
    assert best(result)["p"] == pytest.approx(0.75, abs=1e-4)
    assert "runs failed" in result.warnings[0]
    assert "must be at most 1" in result.tables["candidates"].rows[-1][-1]


def simulated():
    """Long-run downtime r / (100 + r), plus 0.25 / r for being quick."""
    made = project(blocks("S>A>E"), [component("A", 100, "r")], {"r": 1}, kind="long-run", samples=4000)
    fields = {
        "objective": "mean_unavailability + 0.25 / r",
        "variables": [{"name": "r", "low": 1, "high": 20}],
    }
    return around(made, "optimisation", population=6, generations=12, **fields)


def test_a_simulated_winner_is_run_again_and_one_seed_gives_one_result():
    result, again = (meantime.run(simulated(), threads=threads) for threads in (1, 3))
    assert (result.measures, result.tables) == (again.measures, again.tables)
    repair = best(result)["r"]
    assert repair == pytest.approx(100 / 19, rel=0.05)
    assert_agrees(result.measures["objective"], repair / (100 + repair) + 0.25 / repair)
    assert (
        result.samples == 16_000
        and result.measures["objective"].value != result.tables["candidates"].rows[0][1]
    )


def test_a_stop_keeps_the_best_so_far():
    result = meantime.run(simulated(), progress=lambda _, text: text.startswith("Generation 2"))
    assert result.warnings[0].startswith("Stopped after")
    assert best(result)["r"] == result.tables["candidates"].rows[0][0]


def test_the_reservoir_optimum_by_adjoint_agrees_with_the_sweep(monkeypatch):
    differenced, usual = [], gradient._Descent._by_differences
    monkeypatch.setattr(
        gradient._Descent,
        "_by_differences",
        lambda self, *args: differenced.extend(args[1]) or usual(self, *args),
    )
    made = replaced(
        meantime.load("reservoir-sizing"),
        {("studies", "sweep", "axes", "reservoir", "values"): (1e5, 1.75e5, 2.5e5)},
    )
    found, swept = meantime.run(made, "best-size"), meantime.run(made, "sweep")
    assert not differenced and not found.warnings
    costs = next(iter(swept.curves.values()))
    parabola = np.polyfit(costs.x, costs.y, 2)
    assert best(found)["reservoir"] == pytest.approx(-parabola[1] / 2 / parabola[0], rel=0.06)
    assert_agrees(found.measures["objective"], swept.measures["least"].value, 0.1)


BRIDGE = "S>A>D>E S>B>F>E A>C>D B>C>F"


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.floats(0.01, 0.6), st.integers(0, 5), st.integers(1, 4)), min_size=5, max_size=5),
    st.integers(0, 14),
)
def test_redundancy_allocation_equals_exhaustive_search(rows, spare):
    chances, costs, weights = map(np.array, zip(*rows, strict=True))
    options = [
        {"name": n, "cost": c, "weight": w, "most": 3} for n, (_, c, w) in zip("ABCDF", rows, strict=True)
    ]
    limits = {"budget": int(costs.sum() + spare), "weight_limit": int(weights.sum() + 9)}
    made = project(
        blocks(BRIDGE),
        events(**dict(zip("ABCDF", chances.tolist(), strict=True))),
        kind="redundancy",
        options=options,
        **limits,
    )

    def down(counts):
        a, b, c, d, f = chances**counts
        return (1 - c) * (a * b + d * f - a * b * d * f) + c * (a + d - a * d) * (b + f - b * f)

    allowed = [
        each
        for each in map(np.array, product((1, 2, 3), repeat=5))
        if each @ costs <= limits["budget"] and each @ weights <= limits["weight_limit"]
    ]
    result = meantime.run(made)
    assert result.measures["unavailability"].value == pytest.approx(min(map(down, allowed)))
    assert not result.warnings
    applied = result.proposals[0].applied_to(made)
    drawn = meantime.from_dict(
        meantime.to_dict(applied) | {"studies": [{"name": "s", "model": "System", **EXACT}]}
    )
    assert meantime.run(drawn).measures["probability"].value == pytest.approx(min(map(down, allowed)))


def test_an_allocation_says_when_it_is_infeasible_or_unproved(monkeypatch):
    with pytest.raises(meantime.MeantimeError, match="fewest copies need 33, and the budget is 30"):
        meantime.run("pumping-station", parameters={"budget": 30})
    monkeypatch.setattr(redundancy, "_MOST_WEIGHED", 1)
    assert "Not proved" in meantime.run("pumping-station").warnings[0]


def test_parallel_copies_are_simulated_as_components_of_their_own():
    copies = {"kind": "block", "component": "A", "copies": 3}
    made = project(blocks("S>A>E", A=copies), [component("A", 10, 10)], kind="long-run", samples=20_000)
    assert_agrees(meantime.run(made).measures["mean_unavailability"], 1 / 8)


def rikitake(study, **fields):
    made = meantime.load("rikitake")
    return made.changed(studies=(made.study(study).changed(**fields),))


def test_soma_fits_the_rikitake_dynamo():
    result = meantime.run(rikitake("fit", population=6, generations=3, step=0.31))
    assert best(result) == pytest.approx({"mu": 1.96580, "a": 4.98470}, abs=1e-3)
    assert result.measures["cost"].value == pytest.approx(0.634578, abs=5e-6)


@pytest.mark.parametrize(
    ("study", "mu", "a", "cost", "within"),
    [
        ("fit", 2, 5, 0.635398, 5e-6),
        ("fit", None, 5, 0.634789, 5e-6),
        ("fit", 2, None, 0.635367, 5e-6),
        ("fit-after-start-up", 2, 5, 2.5e-5, 7.5e-5),
        ("fit-after-start-up", 1.9658, 4.98468, 0.0329, 0.002),
    ],
)
def test_rikitake_costs(study, mu, a, cost, within):
    variables = [
        {"name": name, "low": low, "high": low + 1}
        if value is None
        else {"name": name, "type": "choice", "choices": [value]}
        for name, value, low in (("mu", mu, 1.5), ("a", a, 4.5))
    ]
    result = meantime.run(rikitake(study, variables=variables, population=5, generations=1, step=1))
    assert result.measures["cost"].value == pytest.approx(cost, abs=within)
    assert best(result) == pytest.approx({"mu": mu or 1.97208, "a": a or 4.99440}, abs=1e-3)
    if (mu, a) == (2, 5):
        states = {
            kind: np.array([np.interp([10, 12], (c := result.curves[f"{kind}.{n}"]).x, c.y) for n in "xyz"])
            for kind in ("model", "measured")
        }
        assert states["measured"][:, 0] == pytest.approx([-2.710848, -1.468235, 6.853943], abs=1e-5)
        assert np.linalg.norm((states["model"] - states["measured"])[:, 1]) == pytest.approx(0.0112, abs=2e-4)


def calibrated(system, rows, names, **fields):
    table = {"name": "T", "headings": ["time", "x"], "rows": rows}
    variables = [{"name": name, "low": 0.1, "high": 5} for name in names]
    study = {"kind": "calibration", "table": "T", "series": [{"name": "x", **fields}], "variables": variables}
    return meantime.run(
        project(system, parameters={"u": 1, "v": 1}, shared={"tables": [table]}, population=8, **study)
    )


def test_a_calibrated_line_has_the_errors_of_linear_regression():
    line, times = hybrid([], {}, [{"name": "x", "initial": "u", "flow": "v"}]), np.arange(8.0)
    readings = 2 + 0.7 * times + np.random.default_rng(1).normal(0, 0.1, 8)
    rows = [*np.c_[times, readings].tolist()[::-1], [3, None]]
    (slope, start), covariance = np.polyfit(times, readings, 1, cov=True)
    errors = np.array([row[1:3] for row in calibrated(line, rows, "uv").tables["errors"].rows])
    assert errors == pytest.approx(np.c_[[start, slope], np.sqrt(np.diag(covariance))[::-1]], rel=1e-4)
    tangled = hybrid([], {}, [{"name": "x", "initial": 2, "flow": "u + v"}])
    assert "do not tell the parameters apart" in calibrated(tangled, rows, "uv").warnings[0]


def test_a_random_model_is_calibrated_by_its_mean():
    rows = [[time, math.exp(-0.8 * time)] for time in (0.5, 1, 2, 3)]
    result = calibrated(hybrid([("a", "b", {"rate": "u"})], {}), rows, "u", value="a")
    assert best(result)["u"] == pytest.approx(0.8, rel=0.12)
    assert result.measures["cost"].remark == "on fresh random numbers"
