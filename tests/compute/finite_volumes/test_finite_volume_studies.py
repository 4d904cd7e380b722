import math
import threading

import numpy as np
import pytest
from builders import GAS, hybrid, project
from scipy import linalg, special, stats

import meantime
from meantime.compute.context import CancelledError, RunContext
from meantime.compute.finite_volumes.problem import Problem
from meantime.compute.finite_volumes.refinement import LEVELS, extrapolated
from meantime.compute.runner import run_study
from meantime.models.errors import LimitError


def solved(model, **settings):
    return meantime.run(project(model, kind="finite-volume", **settings))


def assert_holds(measure, truth, within=0.01, slack=1e-12):
    assert measure.low - slack * abs(truth) <= truth <= measure.high + slack * abs(truth)
    assert measure.high - measure.low < 2 * within * abs(truth)


@pytest.mark.parametrize("case", GAS)
def test_the_gas_cases(case):
    result = meantime.run(f"gas-case-{case}", "finite-volume")
    names = "availability", "production_availability", "total_loss_frequency", "nominal_loss_frequency"
    for name, loss in zip(names, GAS[case][:4], strict=True):
        measure, truth = result.measures[name], 1 - loss if name.endswith("availability") else loss
        assert measure.low <= truth <= measure.high
        assert measure.high - measure.low <= 2e-3 * loss
    assert result.warnings == [] and result.measures["lost_mass"].value == 0
    (empty, _), density = result.tables["point-masses"].rows, result.curves["density.Reservoir_level"]
    assert empty[1:] == [0, pytest.approx(GAS[case][0], rel=0.01)]
    held = sum(row[2] for row in result.tables["point-masses"].rows)
    assert held + density.y.sum() * np.diff(density.x)[0] == pytest.approx(1, abs=1e-5)


def test_iterations_do_not_grow_with_the_mesh():
    made = meantime.load("gas-case-4")
    problem, context = Problem(made, made.study("finite-volume"), 41), RunContext()
    with problem.solving():
        mesh = problem.mesh(context)
        counts = [problem.scheme(mesh.chain(mesh.skeleton(n), n), context).solver.iterations for n in (2, 6)]
    assert 0 < counts[1] <= counts[0] + 2 < 15


@pytest.mark.parametrize(
    ("horizon", "truths"),
    [(0.1, (7.3030288e-4, 1.11438432, 1.10517092)), (2, (0.17979007, 8.62029260, 7.38905610))],
)
def test_labeau_s_benchmark(horizon, truths):
    made = meantime.load("labeau").with_parameters({"horizon": horizon})
    result = run_study(
        made, made.study() if horizon < 1 else made.study().changed(points=11, resolution=30), RunContext()
    )
    for name, truth in zip(("p_state_3", "mean_x_in_3", "mean_y_in_3"), truths, strict=True):
        assert_holds(result.measures[name], truth, 1e-3)
    field = result.fields["density.x.y"]
    x, y = np.meshgrid(field.x, field.y, indexing="ij")
    second = horizon + 4 * np.log(y / x)
    first = 2 * np.log(y) - horizon - second
    exact = (
        1.2
        * np.exp(-0.5 * first - 0.3 * (second - first))
        / (x * y)
        * ((first > 0) & (first < second) & (second < horizon))
    )
    distance = np.abs(np.array(field.values) - exact).sum() * np.diff(field.x)[0] * np.diff(field.y)[0]
    assert horizon > 1 or distance < 0.1 * truths[0]


def test_the_holdup_tank_at_all_five_times():
    result = meantime.run("holdup-tank", "finite-volume", parameters={"rate_scale": 2})
    assert result.curves["overflow"].y[8::8] == pytest.approx(
        [0.2017, 0.3631, 0.4372, 0.4703, 0.4856], abs=1e-3
    )
    assert result.curves["dry_out"].y[8::8] == pytest.approx(
        [0.0233, 0.0669, 0.0956, 0.1105, 0.1179], abs=1e-3
    )


def test_the_heated_tank():
    measures = meantime.run("heated-tank", "finite-volume").measures
    for name, truth in {"overflow": 0.4386, "dry_out": 0.0789, "overheating": 0.1987}.items():
        assert measures[name].low - 3e-4 < truth < measures[name].high + 3e-4  # the table is sampled


@pytest.mark.parametrize(
    ("example", "study"),
    [
        ("holdup-tank", "finite-volume"),
        ("unit-and-reservoir", "sensitivity"),
        ("gas-case-4", "finite-volume"),
    ],
)
def test_mass_is_conserved_and_positive_and_the_error_is_of_first_order(example, study):
    made = meantime.load(example)
    problem, context, values = Problem(made, made.study(study), 41), RunContext(), []
    with problem.solving():
        mesh = problem.mesh(context)
        for level in (1, 2, 4):
            solution = problem.scheme(mesh.chain(mesh.skeleton(level), level), context).solution()
            for _, masses in solution.clouds.values():
                assert masses.min() >= 0 and masses.sum() == pytest.approx(1, abs=1e-10)
            values.append(problem.figures[0].value(solution))
    assert math.log2((values[0] - values[1]) / (values[1] - values[2])) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    "shape", [lambda h: h + 3 * h * h, lambda h: h**0.5, lambda h: h**1.5 - h, lambda h: h * math.log(h / 9)]
)
def test_the_error_estimate_holds_whatever_the_order(shape):
    for count in range(5, len(LEVELS) + 1):
        value, error = extrapolated([np.array(1 + shape(1 / level)) for level in LEVELS[:count]])
        assert abs(value - 1) <= error


def test_a_stiff_markov_chain_is_exact_and_keeps_its_small_digits():
    links = [("a", "b", {"rate": 2e-7}), ("b", "a", {"delay": {"kind": "exponential", "mean": 0.01}})]
    links += [("b", "c", {"rate": 1e-7}), ("c", "b", {"rate": 100})]
    model = hybrid(
        links, {"down": ("time-average", "c"), "now": ("probability", "c"), "falls": ("frequency", "c")}
    )
    weights = np.array([1, 2e-9, 2e-18])
    for horizon in (None, 1e7):
        result = solved(model, horizon=horizon)
        assert result.method == "Markov chain of 3 states" and result.measures["down"].low is None
        for name, truth in {"down": weights[2], "now": weights[2], "falls": 8766 * 1e-7 * weights[1]}.items():
            assert result.measures[name].value == pytest.approx(truth / weights.sum(), rel=1e-8, abs=0)


def test_a_large_markov_chain_over_time():
    rates = 0.01 * np.arange(1, 12)
    links = [
        link
        for n, rate in enumerate(rates)
        for link in ((f"u{n}", f"d{n}", {"rate": rate}), (f"d{n}", f"u{n}", {"rate": 0.5}))
    ]
    observers = {"all_down": ("probability", " and ".join(f"d{n}" for n in range(11)))}
    model = hybrid(links, observers, **{f"u{n}": "initial" for n in range(11)})
    for horizon in (3, None):
        down = rates / (rates + 0.5) * -np.expm1(-(rates + 0.5) * (horizon or math.inf))
        result = solved(model, horizon=horizon)
        assert result.method == "Markov chain of 2,048 states"
        assert result.measures["all_down"].value == pytest.approx(down.prod(), rel=1e-7, abs=0)


def counter(name, change):
    return {"resets": [{"name": name, "value": f"{name} + {change}"}]}


def test_a_queue_gets_a_domain_that_holds_its_mass():
    links = [
        ("a", "a", {"rate": 0.8, **counter("jobs", 1)}),
        ("a", "a", {"rate": 1, "guard": "jobs > 0", **counter("jobs", -1)}),
    ]
    result = solved(hybrid(links, {"waiting": ("time-average", "jobs")}, [{"name": "jobs"}]))
    assert result.measures["waiting"].value == pytest.approx(4, rel=1e-7)
    assert 0 < result.measures["lost_mass"].value < 1e-9


def test_branches_and_top_events_against_the_matrix_exponential():
    links = [
        ("a", "split", {"rate": 0.3}),
        ("split", "b", {"weight": 0.9}),
        ("split", "end", {}),
        ("b", "a", {"rate": 2}),
    ]
    model = hybrid(
        links, {"share": ("time-average", "b"), "visits": ("count", "b")}, split="branch", end="top-event"
    )
    generator = np.array([[-0.3, 0.27], [2, -2]])
    alive = linalg.expm(7 * generator)[0]
    stays = (alive - [1, 0]) @ np.linalg.inv(generator)
    values = {name: each.value for name, each in solved(model, horizon=7).measures.items()}
    assert values == pytest.approx(
        {"end": 1 - alive.sum(), "share": stays[1] / stays.sum(), "visits": 0.27 * stays[0], "lost_mass": 0}
    )


LAWS = [
    ({"kind": "weibull", "scale": 9, "shape": 3}, stats.weibull_min(3, scale=9)),
    ({"kind": "weibull", "scale": 9, "shape": 0.5}, stats.weibull_min(0.5, scale=9)),
    ({"kind": "weibull", "scale": 1e5, "shape": 2}, stats.weibull_min(2, scale=1e5)),
    ({"kind": "weibull", "scale": 9, "shape": 2, "location": 4}, stats.weibull_min(2, 4, 9)),
    ({"kind": "lognormal", "mu": 1, "sigma": 2}, stats.lognorm(2, scale=math.e)),
    ({"kind": "gamma", "scale": 2, "shape": 4}, stats.gamma(4, scale=2)),
    ({"kind": "uniform", "shortest": 2, "longest": 12}, stats.uniform(2, 10)),
    ({"kind": "triangular", "shortest": 0, "likeliest": 4, "longest": 16}, stats.triang(0.25, 0, 16)),
]


@pytest.mark.parametrize(("law", "oracle"), LAWS)
def test_a_delay_of_any_law(law, oracle):
    once = hybrid([("a", "b", {"delay": law})], {"over": ("probability", "b")})
    assert_holds(solved(once, horizon=8).measures["over"], oracle.cdf(8), 0.02)
    again = hybrid([("a", "b", {"delay": law}), ("b", "a", {"rate": 0.2})], {"share": ("time-average", "b")})
    assert_holds(solved(again).measures["share"], 5 / (5 + oracle.mean()), 1e-4, slack=1e-9)


def test_a_fixed_delay_races_a_rate_and_a_paced_one_waits():
    links = [("a", "b", {"delay": {"kind": "fixed", "time": 3}, "pace": 2}), ("a", "c", {"rate": 1})]
    links += [(each, "a", {"rate": 1}) for each in "bc"]
    result = solved(hybrid(links, {"share": ("time-average", "b")}))
    assert_holds(result.measures["share"], math.exp(-1.5) / (2 - math.exp(-1.5)))
    assert result.warnings == []


@pytest.mark.parametrize("scheme", ["implicit", "characteristics"])
def test_both_schemes_with_a_hazard_that_grows_in_time(scheme):
    links = [("a", "b", {"rate": "0.02 * time"})]
    observers = {"failed": ("probability", "b"), "life": ("integral", "a"), "failures": ("count", "b")}
    measures = solved(hybrid(links, observers), horizon=10, scheme=scheme).measures
    assert_holds(measures["failed"], 1 - math.exp(-1), 0.02)
    assert_holds(measures["failures"], 1 - math.exp(-1), 0.02)
    assert_holds(measures["life"], 5 * math.sqrt(math.pi) * special.erf(1))


def test_shot_noise_has_a_gamma_like_tail_without_a_bound():
    """Jumps of 1.5 at rate 2, and decay at rate 1: Campbell's theorem gives the moments."""
    model = hybrid(
        [("a", "a", {"rate": 2, **counter("x", 1.5)})],
        {"level": ("time-average", "x"), "square": ("mean", "x^2")},
        [{"name": "x", "flow": "-x"}],
    )
    measures = solved(model).measures
    assert_holds(measures["level"], 3)
    assert_holds(measures["square"], 9 + 2.25)


def test_a_guard_forces_a_jump_and_a_reset():
    links = [
        ("a", "b", {"guard": "x > 5", "resets": [{"name": "x", "value": 1}]}),
        ("b", "a", {"rate": 0.25}),
    ]
    observers = {"share": ("time-average", "b"), "trips": ("frequency", "b")}
    measures = solved(hybrid(links, observers, [{"name": "x", "initial": 1, "flow": "a * x / 2"}])).measures
    cycle = 2 * math.log(5) + 4
    assert_holds(measures["share"], 4 / cycle)
    assert_holds(measures["trips"], 8766 / cycle)


def test_fast_repairs_are_left_to_the_implicit_scheme():
    links = [("a", "b", {"rate": 0.001}), ("b", "a", {"rate": 50})]
    result = solved(
        hybrid(links, {"down": ("probability", "b"), "x_then": ("mean", "x")}, [{"name": "x", "flow": "b"}]),
        horizon=100,
    )
    assert result.method.startswith("implicit")
    assert_holds(result.measures["down"], 0.001 / 50.001, slack=1e-7)
    assert_holds(result.measures["x_then"], 0.001 / 50.001 * (100 - 1 / 50.001))


@pytest.mark.parametrize(
    ("links", "variables", "horizon", "message"),
    [
        (
            [("a", "b", {"rate": "1 - x"})],
            [{"name": "x", "flow": 1, "upper": 3}],
            5,
            'transition "a → b" is negative.*x = ',
        ),
        (
            [("a", "b", {"guard": "x > 1"}), ("b", "a", {"guard": "x < 1"})],
            [{"name": "x", "flow": "a - b"}],
            5,
            "without end",
        ),
        (
            [("a", "b", {"rate": 1}), ("b", "a", {"rate": 1})],
            [{"name": "x", "flow": "a"}],
            None,
            "grows for ever",
        ),
        ([("a", "b", {"rate": 1}), ("a", "c", {"rate": 1})], [], None, "settle in several ways"),
        ([("a", "b", {"rate": 1})], [{"name": "x", "initial": 1, "flow": "x^2"}], 5, "too fast to follow"),
        ([("a", "b", {"guard": 1}), ("b", "a", {"guard": 1})], [], None, "without end"),
    ],
)
def test_faults_are_named(links, variables, horizon, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        solved(hybrid(links, {"share": ("time-average", "b")}, variables), horizon=horizon)


def test_too_many_dimensions_are_refused_at_once():
    delay = {"delay": {"kind": "weibull", "scale": 9, "shape": 2}}
    links = [link for n in range(5) for link in ((f"u{n}", f"d{n}", delay), (f"d{n}", f"u{n}", {"rate": 1}))]
    model = hybrid(links, {"share": ("time-average", "d0")}, **{f"u{n}": "initial" for n in range(5)})
    with pytest.raises(
        LimitError, match=r"5 delays with an age, the mesh needs at least [\d,]+ MB.*simulation"
    ) as raised:
        solved(model)
    assert raised.value.way_out == "long-run"


def test_a_tolerance_out_of_reach_keeps_the_result_and_says_so():
    made = meantime.load("gas-case-1")
    result = run_study(
        made, made.study("finite-volume").changed(tolerance=1e-7, memory_limit=250), RunContext()
    )
    assert result.warnings[0].startswith(
        "The tolerance was not met within the memory limit, for: availability"
    )
    assert_holds(result.measures["nominal_loss_frequency"], GAS[1][3])


def test_cancel():
    made, context = meantime.load("labeau"), RunContext()
    threading.Timer(0.05, context.cancel).start()
    with pytest.raises(CancelledError):
        run_study(made, made.study(), context)


def test_the_comparison_holds_conditional_means_too():
    made = meantime.load("labeau").with_parameters({"horizon": 2})
    result = run_study(made, made.study("compare"), RunContext(samples=100_000))
    sampled, rows = result.measures["simulation.mean_x_in_3"], result.tables["comparison"].rows
    assert abs(sampled.value - 8.6202926) < sampled.high - sampled.low < 0.1
    assert len(rows) == 3 and all(0 < abs(row[-1]) < 2 for row in rows) and result.warnings == []
    assert result.curves["simulation.mean_x_in_3"].y[-1] == pytest.approx(sampled.value)


def test_the_comparison_shows_what_a_mesh_gets_wrong():
    """An inspection that falls on the mission time is smeared to both sides of it."""
    model = hybrid([("a", "b", {"delay": {"kind": "fixed", "time": 5}})], {"done": ("probability", "b")})
    warnings = meantime.run(project(model, kind="comparison", horizon=5, samples=1000)).warnings
    assert warnings[0].startswith("The methods disagree on done")
    assert any("smears fixed times" in each for each in warnings)


def test_rates_far_apart_are_not_called_exact():
    links = [(*pair, {"rate": 100}) for pair in ("ab", "ba", "ce", "ec")]
    links += [("b", "c", {"rate": 1e-10}), ("e", "a", {"rate": 3e-10})]
    assert_holds(solved(hybrid(links, {"share": ("time-average", "c + e")})).measures["share"], 0.25)
