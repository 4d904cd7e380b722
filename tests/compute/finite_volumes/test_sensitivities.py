import math

import pytest
from builders import hybrid, project

import meantime
from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.derivatives import Derivatives
from meantime.compute.finite_volumes.problem import Problem
from meantime.compute.runner import run_study

# The recomputed factors of the reference, with their 95 % intervals.
FACTORS = {
    "t0": (-7.231e-3, 0.003),
    "sigma": (-5.008e-2, 0.004),
    "alpha": (-4.86e-3, 0.02),
    "beta": (-3.55e-2, 0.02),
    "nominal": (-2.608e-3, 0.002),
    "maximal": (1.528e-4, 0.008),
    "r0": (-2.742e-5, 0.003),
    "r1": (-4.21e-6, 0.005),
    "reservoir": (2.487e-3, 0.002),
}


def test_the_unit_and_its_reservoir():
    result = meantime.run("unit-and-reservoir", "sensitivity")
    assert 100_000 - result.measures["cumulative_production"].value == pytest.approx(494.4, rel=0.005)
    for name, (factor, interval) in FACTORS.items():
        assert result.measures[f"importance.{name}"].value == pytest.approx(factor, rel=0.02 + interval)
    of_volume = [result.measures[f"importance.{name}"].value for name in list(FACTORS)[4:]]
    assert abs(sum(of_volume)) < 1e-8  # its unit is arbitrary
    assert result.warnings == [] and result.curves["tornado.raised"].plot.y_ticks[0][1] == "sigma"


@pytest.mark.parametrize(
    ("example", "study", "figure", "level"),
    [
        ("unit-and-reservoir", "sensitivity", 0, 2),
        ("gas-case-4", "sensitivity", 2, 2),
        ("holdup-tank", "finite-volume", 1, 1),
    ],
)
def test_the_adjoint_equals_central_differences_of_the_scheme(example, study, figure, level, monkeypatch):
    made, context = meantime.load(example), RunContext()
    problem = Problem(made, made.study(study), 41)
    monkeypatch.delattr(Derivatives, "_by_solving_again")

    def nudged(name, nudge):
        return Problem(made.with_parameters({name: made.scope()(name) * (1 + nudge)}), made.study(study), 41)

    def solved(changed):
        chain = mesh.chain(mesh.skeleton(level, changed.dynamics), level)
        return changed.figures[figure].value(changed.scheme(chain, context).solution())

    with problem.solving():
        mesh = problem.mesh(context)
        derivatives = Derivatives(problem, mesh, level, problem.figures[figure], context)
        for name in made.scope().names:
            adjoint = (
                derivatives.change(nudged(name, 1e-5)) - derivatives.change(nudged(name, -1e-5))
            ) / 2e-5
            near, far = (
                (solved(nudged(name, each)) - solved(nudged(name, -each))) / (2 * each)
                for each in (2e-3, 4e-3)
            )
            differences = (4 * near - far) / 3  # of fourth order, since a short step would drown in rounding
            assert adjoint == pytest.approx(differences, rel=1e-5, abs=0), name


def factors_of(model, parameters, **settings):
    result = meantime.run(project(model, kind="sensitivity", parameters=parameters, **settings))
    return {
        name[11:]: each for name, each in result.measures.items() if name.startswith("importance.")
    }, result.warnings


def assert_factors(factors, truths):
    assert factors.keys() == truths.keys()
    for name, truth in truths.items():
        assert factors[name].low - 1e-7 <= truth <= factors[name].high + 1e-7, name
        assert factors[name].value == pytest.approx(truth, rel=0.01, abs=1e-7)


def test_a_level_a_reset_and_a_rate_in_the_long_run():
    links = [
        ("a", "b", {"guard": "x > limit", "resets": [{"name": "x", "value": "new"}]}),
        ("b", "a", {"rate": "mend"}),
    ]
    model = hybrid(
        links, {"trips": ("frequency", "b")}, [{"name": "x", "initial": "new", "flow": "a * x / 2"}]
    )
    cycle = 2 * math.log(5) + 4
    factors, _ = factors_of(model, {"limit": 5, "new": 1, "mend": 0.25})
    assert_factors(factors, {"limit": -2 / cycle, "new": 2 / cycle, "mend": 4 / cycle})


def test_the_mission_time_a_branch_at_its_limit_and_a_conditional_mean():
    links = [("a", "split", {"rate": "fail"}), ("split", "b", {"weight": "sure"}), ("split", "c", {})]
    model = hybrid(links, {"failed": ("probability", "b"), "worth": ("mean", "gain * b + 1")}, split="branch")
    model["observers"][1]["given"] = "not a"
    parameters, slope = {"fail": 0.1, "sure": 1, "gain": 3, "end": 5}, 0.5 / math.expm1(0.5)
    assert_factors(
        factors_of(model, parameters, horizon="end")[0], {"fail": slope, "end": slope, "sure": 1, "gain": 0}
    )
    factors, _ = factors_of(model, parameters, horizon="end", measure="worth")
    assert_factors(factors, {"fail": 0, "end": 0, "sure": 0.75, "gain": 0.75})


def test_what_has_no_derivative_on_a_mesh_is_left_out_and_named():
    links = [("a", "b", {"guard": "x^2 > limit"}), ("a", "b", {"rate": "never + fail"})]
    model = hybrid(links, {"life": ("integral", "a")}, [{"name": "x", "flow": "a", "upper": 3}])
    factors, warnings = factors_of(model, {"limit": 2, "never": 0, "fail": 0.1}, horizon=9, tolerance=0.5)
    assert list(factors) == ["fail"]
    assert any(each.startswith("No derivative for: limit, never.") for each in warnings)


def test_a_plant_in_the_long_run_against_two_solves():
    def delivered(reservoir):
        made = meantime.load("gas-case-4").with_parameters({"reservoir": reservoir})
        study = made.study("finite-volume").changed(tolerance=0.01)
        return run_study(made, study, RunContext()).measures["production_availability"].value

    result = meantime.run("gas-case-4", "sensitivity")
    assert result.measures["derivative.reservoir"].value == pytest.approx(
        (delivered(222_000) - delivered(218_000)) / 4000, rel=2e-3
    )
    assert result.warnings == []
