"""Slow, plain answers to check the engines against, and random models to ask about."""

import math
from itertools import combinations

import numpy as np
from builders import blocks, network
from hypothesis import strategies as st


def is_top_true(structure, true_events):
    values = [event in true_events for event in structure.events]
    for k, inputs in structure.gates():
        values.append(sum(values[literal >> 1] ^ (literal & 1) for literal in inputs) >= k)
    return bool(values[structure.top >> 1] ^ (structure.top & 1))


def reaches_end(diagram, failed):
    reached = {"S"}
    for _ in diagram["nodes"]:
        for node in diagram["nodes"]:
            live = sum(
                link["target"] == node["id"] and link["source"] in reached for link in diagram["links"]
            )
            if live >= node.get("k", 1) and node.get("component") not in failed:
                reached.add(node["id"])
    return "E" in reached


@st.composite
def random_block_diagrams(draw):
    """With loops, votes and repeats of the components a to e. Every node lies between start and end."""
    ids = [f"n{index}" for index in range(draw(st.integers(1, 7)))]
    order = ["S", *ids, "E"]
    pairs = set(
        draw(st.lists(st.tuples(st.sampled_from(order[:-1]), st.sampled_from(order[1:])), max_size=8))
    )
    for index, each in enumerate(ids, 1):
        pairs.add((draw(st.sampled_from(order[:index])), each))
        pairs.add((each, draw(st.sampled_from(order[index + 1 :]))))
    pairs = sorted(pair for pair in pairs if pair[0] != pair[1] and pair != ("S", "E"))
    nodes = {}
    for each in ids:
        inputs = sum(target == each for _, target in pairs)
        if inputs > 1 and draw(st.booleans()):
            nodes[each] = {"kind": "vote", "k": draw(st.integers(1, inputs))}
        else:
            nodes[each] = {"kind": "block", "component": draw(st.sampled_from("abcde"))}
    return blocks(" ".join(f"{source}>{target}" for source, target in pairs), **nodes)


def gate_occurs(gates, name, down):
    if name not in gates:
        return name in down
    logic, *inputs = gates[name].split()
    count = sum(gate_occurs(gates, each, down) for each in inputs)
    if logic.isdigit():
        return count >= int(logic)
    return {"or": count > 0, "and": count == len(inputs), "not": count == 0, "xor": count == 1}[logic]


@st.composite
def random_gates(draw, is_coherent, events="abcdefg"):
    """For `builders.tree`. The top gate is g0."""
    names, gates = [f"g{index}" for index in range(draw(st.integers(1, 8)))], {}
    for index, name in enumerate(names):
        logic = draw(st.sampled_from(["and", "or", "k"] + ["not", "xor"] * (not is_coherent)))
        fewest, most = {"not": (1, 1), "xor": (2, 2)}.get(logic, (2, 4))
        choices = st.sampled_from([*names[index + 1 :] * 2, *events])
        inputs = draw(st.lists(choices, min_size=fewest, max_size=most))
        gates[name] = " ".join([str(draw(st.integers(1, len(inputs)))) if logic == "k" else logic, *inputs])
    return gates


def subsets(names):
    return [frozenset(each) for size in range(len(names) + 1) for each in combinations(names, size)]


def chance_of(occurs, probabilities):
    """By enumeration. `occurs` takes the set of what is down."""
    return math.fsum(
        math.prod(p if name in down else 1 - p for name, p in probabilities.items())
        for down in subsets(probabilities)
        if occurs(down)
    )


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}


@st.composite
def random_networks(draw, components="abcdefgh"):
    """With parallel and one-way links, nodes that fail, and shared components. All nodes can be reached."""
    names = [f"v{index}" for index in range(draw(st.integers(2, 6)))]
    pairs = [(draw(st.sampled_from(names[:index])), name) for index, name in enumerate(names) if index]
    pairs += draw(st.lists(st.permutations(names).map(lambda each: tuple(each[:2])), max_size=6))
    signs, is_shared = st.sampled_from(draw(st.sampled_from(["-", ">", "->"]))), draw(st.booleans())
    unused = iter(components)

    def component():
        return draw(st.sampled_from(components)) if is_shared else next(unused, 0)

    nodes = {name: component() for name in draw(st.lists(st.sampled_from(names), max_size=2, unique=True))}
    text = " ".join(f"{a}{draw(signs)}{b}={component()}" for a, b in draw(st.permutations(pairs)))
    return network(text, ["v0", *draw(st.lists(st.sampled_from(names[1:]), min_size=1, unique=True))], nodes)


def is_cut(diagram, down):
    up = {node["id"] for node in diagram["nodes"] if node.get("component") not in down}
    arcs = [
        (link["source"], link["target"]) for link in diagram["links"] if link.get("component") not in down
    ]
    arcs += [
        (link["target"], link["source"])
        for link in diagram["links"]
        if link.get("component") not in down and not link["one_way"]
    ]
    reached = {"v0"} & up
    for _ in up:
        reached |= {head for tail, head in arcs if tail in reached} & up
    return any(node["kind"] != "node" and node["id"] not in reached for node in diagram["nodes"])


def steady_states(start, moves):
    """Of a Markov chain, by state. `moves(state)` gives pairs of a rate and the next state."""
    states, rates = [start], {}
    for state in states:
        for rate, following in moves(state):
            if rate > 0:
                states += [following] * (following not in states)
                rates[state, following] = rates.get((state, following), 0) + rate
    generator = np.array([[rates.get((a, b), 0.0) * (a != b) for b in states] for a in states])
    generator -= np.diag(generator.sum(1))
    generator[:, 0] = 1
    return dict(zip(states, np.linalg.solve(generator.T, np.eye(len(states))[0]), strict=True))
