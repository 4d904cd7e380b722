"""Each against a Markov chain or a closed form, through every study that takes it."""

import math

import numpy as np
import pytest
from builders import assert_agrees, blocks, component, exponential, fixed, network, plant, project, tree, unit
from oracles import steady_states
from scipy import integrate, special, stats

import meantime

PAIR = "S>A>E S>B>E"
LONG_RUN = [
    {"kind": "long-run", "samples": 100_000},
    {"kind": "long-run", "batch_length": 50_000, "batches": 200},
    {"kind": "long-run-weighted", "samples": 50_000},
]
long_runs = pytest.mark.parametrize("study", LONG_RUN, ids=["cycles", "batches", "weighted"])


def measures(model, components, shared=None, **study):
    return meantime.run(project(model, components, shared=shared, **study)).measures


def assert_close(measure, truth, within=0.08):
    assert_agrees(measure, truth)
    assert measure.high - measure.low < 2 * within * truth


def weibull(scale, shape):
    return {"kind": "weibull", "scale": scale, "shape": shape}


@long_runs
@pytest.mark.parametrize(
    "model",
    [blocks(PAIR), tree(both="and A B"), network("s-t=A s-t=B", "st"), plant("S>A>D S>B>D", A=100, B=100)],
)
def test_one_crew_for_a_pair_in_every_kind_of_model(model, study):
    parts = [component(name, 100, 20, crew="crew") for name in "AB"]
    found = measures(model, parts, {"crews": [{"name": "crew"}]}, **study)
    assert_close(found["mean_unavailability"], 0.08 / 1.48)
    assert_close(found["failure_frequency"], 8766 * 0.01 * 0.4 / 1.48)


@long_runs
def test_priorities_and_a_call_out(study):
    """C's job goes first, but does not break off another."""
    rates, urgency = {"A": 0.02, "B": 0.03, "C": 0.01}, {"A": 1, "B": 1, "C": 0}

    def moves(state):
        has_come, queue = state
        for name in rates.keys() - set(queue):
            yield rates[name], (has_come, (*queue[:1], *sorted((*queue[1:], name), key=urgency.get)))
        if queue:
            yield (1 / 15, (False, queue[1:])) if has_come else (1 / 5, (True, queue))

    truth = sum(share for (_, queue), share in steady_states((False, ()), moves).items() if "C" in queue)
    parts = [
        component(name, 1 / rate, 15, crew="crew", priority=urgency[name]) for name, rate in rates.items()
    ]
    model = tree(all="or A B only", only="or C")
    found = measures(
        model, parts, {"crews": [{"name": "crew", "call_out": exponential(5)}]}, gate="only", **study
    )
    assert_close(found["mean_unavailability"], truth, 0.03)


@long_runs
@pytest.mark.parametrize("pace", [0, 0.3, 1])
def test_standby_with_a_switch_that_takes_time_and_can_fail(pace, study):
    def moves(state):
        """How many are failed, and whether one runs, or the switch is under way or broken."""
        failed, switch = state
        if failed:
            yield failed / 20, (failed - 1, "runs")
        if switch == "runs":
            yield pace / 100 * (failed == 0), (1, "runs")
            yield from (
                [(0.009, (1, "moves")), (0.001, (1, "broken"))] if failed == 0 else [(0.01, (2, "none"))]
            )
        elif failed == 1:
            yield pace / 100, (2, "none")
            yield (1 / 2, (1, "runs")) if switch == "moves" else (1 / 8, (1, "moves"))

    truth = sum(share for (_, switch), share in steady_states((0, "runs"), moves).items() if switch != "runs")
    duty = {
        "standby_pace": pace,
        "switch_time": exponential(2),
        "switch_failure": 0.1,
        "switch_repair": exponential(8),
    }
    parts = [component(name, 100, 20, duty="pumps") for name in "AB"]
    assert_close(
        measures(blocks(PAIR), parts, {"duties": [{"name": "pumps", **duty}]}, **study)[
            "mean_unavailability"
        ],
        truth,
    )


def test_cold_standby_without_repair_adds_the_lives():
    parts = [
        component(name, {"kind": "gamma", "shape": 2, "scale": 50}, None, duty="pumps") for name in "ABC"
    ]
    duties = [{"name": "pumps", "switch_failure": 0.2}]
    found = measures(blocks(PAIR + " S>C>E"), parts, {"duties": duties}, horizon=250, samples=40_000)
    assert_close(found["reliability"], np.dot([0.2, 0.16, 0.64], stats.gamma.sf(5, [2, 4, 6])))


def test_a_standby_member_s_hidden_failure_shows_at_the_demand():
    """It is never tested, so the pair is lost unless it has outlived the first."""
    parts = [
        component("A", 100, None, duty="pumps"),
        component("B", 100, fixed(1e6), duty="pumps", test_interval=1e6),
    ]
    found = measures(
        blocks(PAIR), parts, {"duties": [{"name": "pumps", "standby_pace": 0.5}]}, horizon=100, samples=40_000
    )
    assert_close(found["reliability"], math.exp(-1) * (1 + 2 * (1 - math.exp(-0.5))))


@long_runs
def test_load_sharing(study):
    parts = [component(name, 100, 20, duty="pumps") for name in "AB"]
    found = measures(
        blocks(PAIR), parts, {"duties": [{"name": "pumps", "running": None, "load_exponent": 2}]}, **study
    )
    assert_close(found["mean_unavailability"], 0.16 / 1.56)


@pytest.mark.parametrize(
    ("stock", "level", "study"),
    [*((2, None, each) for each in LONG_RUN), (3, 0, LONG_RUN[1]), (0, None, LONG_RUN[0])],
)
def test_spares(stock, level, study):
    def moves(state):
        """On the shelf less those awaited, the orders under way, and whether it is being fitted."""
        net, orders, is_fitting = state
        if net >= 0 and not is_fitting:
            position = net - 1 + sum(orders)
            ordered = (stock - position,) * (position <= (stock - 1 if level is None else level))
            yield 1 / 100, (net - 1, tuple(sorted(orders + ordered)), net > 0)
        yield is_fitting / 5, (net, orders, False)
        for index, quantity in enumerate(orders):
            yield 1 / 150, (net + quantity, orders[:index] + orders[index + 1 :], is_fitting or net < 0)

    truth = sum(
        share
        for (net, _, is_fitting), share in steady_states((stock, (), False), moves).items()
        if net < 0 or is_fitting
    )
    pools = [{"name": "seals", "stock": stock, "reorder_level": level, "lead_time": exponential(150)}]
    found = measures(blocks("S>A>E"), [component("A", 100, 5, spares="seals")], {"spares": pools}, **study)
    assert_close(found["mean_unavailability"], truth)


@pytest.mark.parametrize("coverage", [1, 0.6])
def test_inspections_that_can_miss(coverage):
    """Each cycle starts at a test, since the repair takes no time."""
    part = component("A", 400, fixed(0), test_interval=100, test_coverage=coverage)
    cycle = 100 / -math.expm1(-0.25) + 100 * (1 / coverage - 1)
    assert_close(
        measures(blocks("S>A>E"), [part], kind="long-run", batches=200)["mean_unavailability"],
        1 - 400 / cycle,
    )


@long_runs
def test_a_common_cause_in_a_plant_with_one_crew(study):
    def moves(queue):
        yield from (
            (rate, (*queue, name))
            for name, rate in (("A", 0.008), ("B", 0.008), ("both", 0.002))
            if name not in queue
        )
        yield bool(queue) / 20, queue[1:]

    lost = sum(
        share * (1 if "both" in queue else len(queue) / 2)
        for queue, share in steady_states((), moves).items()
    )
    parts = [component(name, 100, 20, group="pumps", crew="crew") for name in "AB"]
    shared, groups = {"crews": [{"name": "crew"}]}, [{"name": "pumps", "factors": [0.2]}]
    found = measures(plant("S>A>D S>B>D", A=50, B=50), parts, shared, groups=groups, **study)
    assert_close(found["production_unavailability"], lost)


@pytest.mark.parametrize(("ages", "up"), [("while-system-runs", 260), ("while-in-use", 260), (None, 260)])
def test_ageing_while_the_system_is_down(ages, up):
    parts = [
        component("A", fixed(100), fixed(10), ages=ages),
        component("B", fixed(120), fixed(10), ages=ages),
    ]
    result = meantime.run(project(blocks("S>A>B>E"), parts, horizon=300, samples=2))
    assert result.measures["availability"].value == pytest.approx(up / 300)
    down = [row[0] for row in result.tables["history"].rows if row[1:3] == ["B", "fails"]]
    assert down == ([130, 270] if ages else [120, 250])


def test_a_unit_without_flow_rests():
    parts = [component(name, 100, None, ages="while-in-use") for name in "AB"]
    found = measures(plant("S>A>D S>B>D", A=100, B=100), parts, horizon=100, samples=40_000)
    assert_close(found["reliability"], 2 * math.exp(-1))


@pytest.mark.parametrize(
    ("law", "oracle", "age", "more"),
    [
        (weibull(100, 3) | {"location": 20}, stats.weibull_min(3, 20, 100), 150, 20),
        ({"kind": "lognormal", "mu": 3, "sigma": 0.5}, stats.lognorm(0.5, scale=math.exp(3)), 200, 20),
        ({"kind": "lognormal", "mu": 3, "sigma": 0.5}, stats.lognorm(0.5, scale=math.exp(3)), 15, 9),
        ({"kind": "normal", "mean": 100, "deviation": 10}, stats.norm(100, 10), 130, 2),
        ({"kind": "gamma", "shape": 3, "scale": 10}, stats.gamma(3, scale=10), 60, 10),
        ({"kind": "gamma", "shape": 3, "scale": 10}, stats.gamma(3, scale=10), 20, 10),
        ({"kind": "gamma", "shape": 0.4, "scale": 10}, stats.gamma(0.4, scale=10), 5, 5),
        ({"kind": "uniform", "shortest": 10, "longest": 50}, stats.uniform(10, 40), 20, 10),
        (
            {"kind": "triangular", "shortest": 0, "likeliest": 30, "longest": 50},
            stats.triang(0.6, 0, 50),
            10,
            15,
        ),
        (
            {"kind": "triangular", "shortest": 0, "likeliest": 30, "longest": 50},
            stats.triang(0.6, 0, 50),
            35,
            5,
        ),
    ],
)
def test_an_initial_age(law, oracle, age, more):
    found = measures(
        blocks("S>A>E"), [component("A", law, None, initial_age=age)], horizon=more, samples=60_000, points=2
    )
    assert_close(found["reliability"], oracle.sf(age + more) / oracle.sf(age))


@pytest.mark.parametrize("kind", ["kijima-1", "kijima-2"])
def test_imperfect_repair(kind):
    def failures(life, kept, horizon, samples):
        part = component("A", life, fixed(0), imperfect=kind, age_kept=kept)
        return meantime.run(project(blocks("S>A>E"), [part], horizon=horizon, samples=samples))

    # As bad as old, the failures are a Poisson process with the life's hazard.
    assert_close(failures(weibull(100, 2), 1, 300, 20_000).measures["failure_frequency"], 9 / 300 * 8766)
    times = [
        row[0]
        for row in failures(fixed(80), 0.5, 170 - 15 * (kind == "kijima-1"), 2).tables["history"].rows
        if row[2] == "is repaired"
    ]
    assert times == ([80, 120, 140, 150] if kind == "kijima-1" else [80, 120, 160])


def test_replacement_by_age():
    task = {"name": "renew", "interval": 60, "length": fixed(2)}
    life = stats.weibull_min(3, scale=100)
    up, down = integrate.quad(life.sf, 0, 60)[0], 20 * life.cdf(60) + 2 * life.sf(60)
    found = measures(
        blocks("S>A>E"),
        [component("A", weibull(100, 3), 20, maintenance=[task])],
        kind="long-run",
        batches=4000,
    )
    assert_close(found["mean_unavailability"], down / (up + down), 0.02)
    assert_close(found["failure_frequency"], 8766 * life.cdf(60) / (up + down), 0.02)


@pytest.mark.parametrize("due", ["by-calendar", "at-shutdowns"])
def test_block_replacement_with_minimal_repair(due):
    """It runs for 100 h, then three times for 90 h, and is as good as new each time."""
    task = {"name": "renew", "due": due, "interval": 100, "length": fixed(10)}
    part = component("A", weibull(50, 2), fixed(0), imperfect="kijima-2", age_kept=1, maintenance=[task])
    model = blocks("S>A>E") | {
        "shutdowns": [{"name": "stop", "interval": 100, "length": 4}] * (due == "at-shutdowns")
    }
    found = measures(model, [part], horizon=400, samples=20_000)
    assert found["mean_unavailability"].value == pytest.approx(30 / 400)
    assert_close(found["failure_frequency"], (4 + 3 * 1.8**2) / 400 * 8766)


@long_runs
def test_a_restart_delay(study):
    model = blocks("S>A>E") | {"restart_delay": fixed(6)}
    found = measures(model, [component("A", 100, 10, ages="while-system-runs")], **study)
    assert_close(found["mean_unavailability"], 16 / 116)


@long_runs
def test_degraded_modes_in_a_unit_with_a_diagram(study):
    """Two copies of a pair in series: each runs at the level of its better member."""
    mode = {
        "name": "fouled",
        "life": exponential(50),
        "repair": exponential(50),
        "capacity": 0.6,
        "runs_during_repair": True,
    }
    parts = [component(name, 90, 10, failure_modes=[mode]) for name in "AB"]
    train = {"kind": "package", "diagram": "Pair", "separate": True, "capacity": 100}
    models = [plant("S>P>Q>D", P=train | {"name": "P"}, Q=train | {"name": "Q"}), blocks(PAIR, "Pair")]
    runs, is_full = (1 - 0.1**2) ** 2, (1 - 0.55**2) ** 2
    assert_close(
        measures(models, parts, **study)["production_unavailability"], 1 - 0.6 * runs - 0.4 * is_full
    )


def test_phases_with_their_own_diagrams():
    parts = [
        component("A", 100, None),
        component("B", 100, None),
        component("C", 50, None, ages="while-in-use"),
    ]
    models = [blocks(PAIR), blocks("S>A>C>E", "Landing"), network("s-t=A s-t=B", "st") | {"name": "Cruise"}]
    phases = [
        {"name": "up", "length": 10},
        {"name": "on", "length": 20, "diagram": "Cruise"},
        {"name": "down", "length": 10, "diagram": "Landing"},
    ]
    found = measures(models, parts, phases=phases, horizon=80, samples=40_000)
    assert_close(found["reliability"], math.exp(-0.8 - 0.4))


def test_a_degradation_that_is_never_repaired_stays_one():
    mode = {"name": "worn", "life": fixed(10), "capacity": 0.75}
    found = measures(
        plant("S>A>D", A=100), [component("A", fixed(99), failure_modes=[mode])], horizon=20, samples=2
    )
    assert found["production_availability"].value == pytest.approx(0.875)


def test_a_very_reliable_system_with_one_crew():
    parts = [component(name, 1800, 1, crew="crew") for name in "ABC"]
    weights = np.array([1 / special.factorial(3 - k) / 1800**k for k in range(4)])
    found = measures(
        blocks(PAIR + " S>C>E"),
        parts,
        {"crews": [{"name": "crew"}]},
        kind="long-run-weighted",
        precision="2 %",
    )
    assert_close(found["mean_unavailability"], weights[3] / weights.sum(), 0.02)
    assert weights[3] / weights.sum() == pytest.approx(1e-9, rel=0.05)


@pytest.mark.parametrize("kind", ["exact", "rare-event", "signature"])
def test_other_methods_refuse_what_they_would_ignore(kind):
    parts = [
        component(name, crew="Fitters", duty="Pumps", initial_age=5 if name == "A" else None) for name in "AB"
    ]
    with pytest.raises(meantime.MeantimeError, match="would ignore") as raised:
        measures(
            blocks(PAIR), parts, {"crews": [{"name": "Fitters"}], "duties": [{"name": "Pumps"}]}, kind=kind
        )
    assert all(
        each in str(raised.value)
        for each in ('crews ("Fitters")', 'duty groups ("Pumps")', 'an initial age ("A")')
    )


@pytest.mark.parametrize(
    ("part", "shared", "study", "message"),
    [
        (
            component("A", spares="s"),
            {"spares": [{"name": "s"}]},
            {"kind": "long-run"},
            'never restocked has no long run: "s"',
        ),
        (
            component("A", weibull(9, 2), imperfect="kijima-1", age_kept=0.1),
            {},
            {"kind": "long-run"},
            "older without end",
        ),
        (component("A", weibull(9, 2)), {}, {"kind": "long-run-weighted"}, "not all lives are exponential"),
        (
            component("A", fixed(9), fixed(0), imperfect="kijima-1", age_kept=1),
            {},
            {},
            'At 9 h, "A" fails and is repaired without end',
        ),
    ],
)
def test_what_has_no_answer_is_refused(part, shared, study, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        measures(plant("S>A>D", A=unit("A", 100)), [part], shared, **study)


def test_a_crew_replacement_and_inspection_agree_with_repyability():
    peer, laws = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    edges = [("s", "A"), ("s", "B"), ("A", "C"), ("B", "C"), ("C", "t")]

    def theirs(life, crews=None, **more):
        specs = {
            name: {"reliability": life, "repairability": laws.Exponential.from_params([0.05]), **more}
            for name in "ABC"
        }
        return peer.RepairableRBD(edges, specs, repair_crews=crews).mean_availability()

    def ours(life, **more):
        parts = [component(name, life, 20, **more) for name in "ABC"]
        return measures(
            blocks("S>A>C>E S>B>C"),
            parts,
            {"crews": [{"name": "crew"}]},
            kind="long-run",
            samples=200_000,
            batches=300,
        )["availability"]

    assert_agrees(ours(100, crew="crew"), theirs(laws.Exponential.from_params([0.01]), crews=1))
    replaced = theirs(
        laws.Weibull.from_params([100, 3]),
        preventive={"interval": 60, "duration": laws.Exponential.from_params([0.5])},
    )
    assert_agrees(
        ours(weibull(100, 3), maintenance=[{"name": "renew", "interval": 60, "length": exponential(2)}]),
        replaced,
    )
    inspected = theirs(laws.Exponential.from_params([0.002]), inspection={"interval": 100})
    assert_agrees(ours(500, test_interval=100, test_coverage=1), inspected)
