"""Small projects for tests, written as the data of a file."""

import re
from pathlib import Path

import pytest

import meantime

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def exponential(mean):
    return {"kind": "exponential", "mean": mean}


def fixed(time):
    return {"kind": "fixed", "time": time}


def component(name, life=1000, repair=10, **more):
    """A bare number is the mean of an exponential law."""
    laws = [each if each is None or isinstance(each, dict) else exponential(each) for each in (life, repair)]
    return {"name": name, "life": laws[0], "repair": laws[1], **more}


def links(text):
    """From "a>b>c a>c"."""
    pairs = [
        pair for chain in text.split() for pair in zip(chain.split(">"), chain.split(">")[1:], strict=False)
    ]
    return [{"id": f"l{index}", "source": a, "target": b} for index, (a, b) in enumerate(pairs)]


def _nodes(joined, given, usual):
    ids = dict.fromkeys([*(link[end] for link in joined for end in ("source", "target")), *given])
    return [{"id": each, **(given[each] if each in given else usual(each))} for each in ids]


def blocks(text, name="System", **nodes):
    """S and E are the start and the end. Any other node is a block unless it is given."""
    given = {"S": {"kind": "start"}, "E": {"kind": "end"}, **nodes}
    made = _nodes(links(text), given, lambda each: {"kind": "block", "component": each})
    return {"name": name, "kind": "block-diagram", "nodes": made, "links": links(text)}


def plant(text, demand=100, **nodes):
    """S is the supply and D the demand. A number stands for a unit of that capacity."""
    given = {"S": {"kind": "supply", "name": "S"}, "D": {"kind": "demand", "name": "D", "rate": demand}}
    for name, node in nodes.items():
        given[name] = node if isinstance(node, dict) else unit(name, node)
    made = _nodes(links(text), given, lambda _: {"kind": "junction"})
    return {"name": "System", "kind": "plant", "nodes": made, "links": links(text)}


def tree(name="System", houses=(), top=None, **gates):
    """From top="and a b" and b="2 c d e". An input that is neither a gate nor a house is a basic event."""
    nodes, joined = [], []
    for gate, text in gates.items():
        logic, *inputs = text.split()
        kind = {"kind": "at-least", "k": int(logic)} if logic.isdigit() else {"kind": logic}
        nodes.append({"id": gate, "name": gate, **kind})
        for index, each in enumerate(inputs):
            field = "gate" if each in gates else "house" if each in houses else "component"
            kind = {"gate": "transfer", "house": "house", "component": "event"}[field]
            nodes.append({"id": f"{gate}.{index}", "kind": kind, field: each})
            joined.append(f"{gate}.{index}>{gate}")
    return {"name": name, "kind": "fault-tree", "top": top, "nodes": nodes, "links": links(" ".join(joined))}


def network(text, terminals, nodes=None, **fields):
    """From "a-b=0.1 b>c=pump": a link has a probability, a component, or neither. So do the given nodes."""

    def failure(value):
        is_name = isinstance(value, str) and value[:1].isalpha()
        return (
            {}
            if value in ("", None)
            else {"component": value}
            if is_name
            else {"failure_probability": float(value)}
        )

    joined = []
    for index, each in enumerate(text.split()):
        source, sign, target, value = re.fullmatch(r"(\w+)([->])(\w+)=?(.*)", each).groups()
        joined.append(
            {"id": f"l{index}", "source": source, "target": target, "one_way": sign == ">", **failure(value)}
        )
    kinds = dict.fromkeys(terminals, "terminal") | {terminals[0]: "source"}
    made = _nodes(
        joined,
        {},
        lambda each: {"name": each, "kind": kinds.get(each, "node"), **failure((nodes or {}).get(each))},
    )
    return {"name": "System", "kind": "network", "nodes": made, "links": joined, **fields}


def events(**probabilities):
    return [
        component(name, {"kind": "probability", "probability": p}, None) for name, p in probabilities.items()
    ]


def column(table, heading):
    """By the first cell of each row."""
    return {row[0]: row[table.columns.index(heading)] for row in table.rows}


def unit(name, capacity, **more):
    return {"kind": "unit", "component": name, "capacity": capacity, **more}


def tank(name, volume, **more):
    return {"kind": "tank", "name": name, "volume": volume, **more}


def project(models, components=(), parameters=None, groups=(), houses=None, shared=None, **study):
    """With one study of the first model: a mission, unless another kind is given."""
    models = models if isinstance(models, list) else [models]
    return meantime.from_dict(
        {
            "format_version": 1,
            "parameters": [{"name": name, "value": value} for name, value in (parameters or {}).items()],
            "components": list(components),
            "groups": list(groups),
            "houses": [{"name": name, "is_true": state} for name, state in (houses or {}).items()],
            **(shared or {}),
            "models": models,
            "studies": [{"name": "study", "kind": "mission", "model": models[0]["name"], **study}],
        }
    )


def assert_agrees(measure, truth, half_widths=2.0):
    """Two half widths are four standard errors: a sound estimate fails once in 16,000."""
    assert abs(measure.value - truth) <= half_widths * (measure.high - measure.low) / 2, (measure, truth)


# The gas cases, recomputed: lost availability and production, total and nominal losses a year, and the mean cycle.
GAS = {
    1: (1.01861e-3, 4.77799e-4, 1.16512e-3, 0.076456, 3343.31),
    2: (1.00704e-2, 4.7708e-3, 0.114288, 0.75262, 343.359),
    3: (1.15335e-2, 5.96049e-3, 1.21044, 0.82927, 343.881),
    4: (2.72604e-2, 1.41444e-2, 2.7939, 3.3854, 402.22),
}


def hybrid(links, observers, variables=(), **kinds):
    """Links are (source, target, fields). The state a is initial, and so are others if they are given so."""
    names = dict.fromkeys(["a", *(name for link in links for name in link[:2])])
    kinds = {name: kinds.get(name, "initial" if name == "a" else "state") for name in names}
    return {
        "name": "System",
        "kind": "hybrid",
        "variables": list(variables),
        "observers": [
            {"name": name, "measure": measure, "value": value} for name, (measure, value) in observers.items()
        ],
        "nodes": [
            {"id": name, "kind": kind} | ({} if kind == "branch" else {"name": name})
            for name, kind in kinds.items()
        ],
        "links": [
            {"id": f"l{index}", "source": a, "target": b, **fields}
            for index, (a, b, fields) in enumerate(links)
        ],
    }


def around(made, kind, **fields):
    """With a first study, "outer", that wraps the one called "study"."""
    data = meantime.to_dict(made)
    data["studies"].insert(0, {"name": "outer", "kind": kind, "study": "study", **fields})
    return meantime.from_dict(data)
