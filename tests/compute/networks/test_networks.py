import pytest
from builders import assert_agrees, column, component, events, network, project
from hypothesis import given, settings
from oracles import chance_of, is_cut, minimal, random_networks, subsets

import meantime

P = dict(zip("abcdefgh", (0.1, 0.2, 0.3, 0.4, 0.05, 0.6, 0.15, 0.25), strict=True))
REFERENCES = [
    *(
        ("grid-network", q, value)
        for q, value in {
            0.1: 2.435500471e-2,
            1e-2: 2.040304087e-4,
            1e-3: 2.004003004e-6,
            1e-6: 2.000004e-12,
            1e-10: 2e-20,
        }.items()
    ),
    *(
        ("dodecahedron", q, value)
        for q, value in {
            0.1: 2.879601253e-3,
            1e-2: 2.061891098e-6,
            1e-3: 2.006018089e-9,
            1e-6: 2.000006e-18,
            1e-10: 2e-30,
        }.items()
    ),
    ("directed-network", 0.1, 6.688e-2),
    ("directed-network", 1e-3, 7.986008998e-6),
    ("directed-network", 1e-10, 8e-20),
]


@pytest.mark.parametrize(("example", "q", "truth"), REFERENCES)
def test_the_reference_values_by_every_method(example, q, truth):
    def run(study, **options):
        result = meantime.run(example, study, parameters={"q": q}, **options)
        assert result.warnings == []
        return result.measures

    assert run("exact")["unreliability"].value == pytest.approx(truth, rel=1e-9, abs=0)
    sampled = run("importance-sampling", samples=300_000)
    assert_agrees(sampled["unreliability"], truth)
    assert sampled["relative_error"].value * (300_000 / 7.488e6) ** 0.5 < 0.0014
    assert_agrees(run("permutation", samples=300_000)["unreliability"], truth)


@settings(max_examples=300)
@given(random_networks())
def test_random_networks_agree_with_enumeration(diagram):
    result = meantime.run(project(diagram, events(**P), kind="exact", listed=300))
    cuts = {down for down in subsets(P) if is_cut(diagram, down)}
    assert result.measures["unreliability"].value == pytest.approx(chance_of(cuts.__contains__, P), rel=1e-12)
    assert {frozenset(row[-1].split(", ")) for row in result.tables["cut_sets"].rows} == minimal(cuts)
    for name, birnbaum in column(result.tables["importance"], "Birnbaum").items():
        if_up, if_down = (chance_of(cuts.__contains__, P | {name: state}) for state in (0, 1))
        assert birnbaum == pytest.approx(if_down - if_up, abs=1e-13)


@settings(max_examples=25)
@given(random_networks())
def test_every_sampler_agrees_with_enumeration(diagram):
    truth = chance_of(lambda down: is_cut(diagram, down), P)
    for method in ("crude", "importance-sampling", "permutation"):
        made = project(diagram, events(**P), kind="rare-event", method=method, samples=20_001)
        measure = meantime.run(made).measures["unreliability"]
        assert abs(measure.value - truth) <= 1.2 * (measure.high - measure.low) + 1e-9


@pytest.mark.parametrize("shape", ["grid:2x2", "grid:4x4"])  # states are remembered, or searched anew
def test_a_repaired_network_is_simulated_as_it_is_solved(shape):
    (model,) = meantime.to_dict(meantime.load(shape))["models"]
    parts = [
        component(each["id"], {"kind": "weibull", "scale": 90, "shape": 2}, 15)
        for each in model["links"] + model["nodes"][:3]
    ]
    for element in model["links"] + model["nodes"][:3]:
        element["component"] = element["id"]
    model["link_failure_probability"], model["nodes"][1]["kind"] = None, "terminal"
    exact = meantime.run(project(model, parts, kind="exact", horizon=400)).measures
    assert_agrees(
        meantime.run(project(model, parts, horizon=400, samples=40_000)).measures["availability"],
        exact["availability"].value,
    )
    assert_agrees(
        meantime.run(project(model, parts, kind="long-run", batches=100)).measures["failure_frequency"],
        exact["long_run_failure_frequency"].value,
    )


@pytest.mark.parametrize(
    "study", [{"kind": "exact"}, {"kind": "rare-event", "method": "permutation"}, {"kind": "mission"}]
)
def test_parallel_links_with_a_common_cause(study):
    parts = [each | {"group": "Duct"} for each in events(a=0.1, b=0.1)]
    made = project(network("s-t=a s-t=b", "st"), parts, groups=[{"name": "Duct", "factors": [0.2]}], **study)
    measure, truth = meantime.run(made).measures["unreliability"], 1 - 0.98 * (1 - 0.08**2)
    assert measure.value == pytest.approx(
        truth, abs=1e-15 if measure.low is None else measure.high - measure.low
    )


def test_all_terminals_of_a_ring():
    truth = 1 - 0.99**30 - 30 * 0.01 * 0.99**29
    assert meantime.run("ring:30", terminals=["all"]).measures["unreliability"].value == pytest.approx(truth)


def test_opposite_one_way_links_are_as_good_as_a_two_way_link():
    data = meantime.to_dict(meantime.load("grid:4x5"))
    links = [link | {"one_way": True} for link in data["models"][0]["links"]]
    data["models"][0]["links"] = links + [
        link | {"id": f"r{link['id']}", "source": link["target"], "target": link["source"]} for link in links
    ]
    for terminals in (["1", "20"], ["7", "1", "14", "16"], ["all"]):
        one_way, two_way = (
            meantime.run(each, terminals=terminals).measures["unreliability"].value
            for each in (meantime.from_dict(data), "grid:4x5")
        )
        assert one_way == pytest.approx(two_way, rel=1e-12)


def test_the_automatic_method_says_what_it_chose():
    def run(shape):
        made = meantime.load(shape)
        return meantime.run(
            made.changed(studies=(made.studies[1].changed(method="automatic"),)), samples=100_000
        )

    small, large = run("grid:7x7"), run("grid:20x20")
    assert small.method.startswith("exact, chosen")
    assert large.method.startswith("importance sampling")
    assert_agrees(large.measures["unreliability"], small.measures["unreliability"].value)
    with pytest.raises(meantime.MeantimeError, match=r"too wide.*importance sampling"):
        meantime.run("grid:20x20")


@pytest.mark.parametrize(
    ("model", "terminals", "message"),
    [
        (network("a-b=0.1", "ab"), ["a", "z"], 'Terminal "z" is not a node'),
        (network("a-b=0.1", "ab"), ["a", "a"], "two or more different"),
        (network("a-b=0.1 c-d=0.1", "ad"), None, 'Terminal "d": no route leads here from "a"'),
        (network("b>a=0.1", "ab"), None, "no route leads here"),
        (network("a-b=0.1 a-a=0.1", "ab"), None, "linked to itself"),
        (network("a-b", "ab"), None, "no failure probability"),
    ],
)
def test_faults_are_named(model, terminals, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(project(model, kind="exact"), terminals=terminals)
