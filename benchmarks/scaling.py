"""How opening, saving and checking grow from 1,000 to 10,000 blocks. Linear growth gives a ratio of 10.

Arguments choose shapes by name.
"""

import gc
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import best_seconds, paired_blocks, report

import meantime
from meantime.models.checks import require_sound
from meantime.models.dependencies import fingerprint
from meantime.models.expressions.parser import parse
from meantime.models.networks.generators import generated
from meantime.models.networks.records import network_project
from meantime.models.structures.logic import structure_of

SMALL, LARGE = 1000, 10_000
Json = dict[str, Any]


def diagram(kind: str, name: str, nodes: list[Json], pairs: Iterable[tuple[str, str]]) -> Json:
    links = [{"id": f"link {index}", "source": a, "target": b} for index, (a, b) in enumerate(pairs)]
    return {"name": name, "kind": kind, "nodes": nodes, "links": links}


def in_series(name: str, inner: list[Json]) -> Json:
    nodes = [{"id": "start", "kind": "start"}, *inner, {"id": "end", "kind": "end"}]
    return diagram("block-diagram", name, nodes, pairwise(node["id"] for node in nodes))


def shown(kind: str, numbers: Iterable[int]) -> list[Json]:
    return [{"id": f"c{number}", "kind": kind, "component": f"c{number}"} for number in numbers]


def project(count: int, *models: Json) -> Json:
    laws = {"life": {"kind": "exponential", "mean": 1e6}, "repair": {"kind": "fixed", "time": 8}}
    return {
        "format_version": 1,
        "components": [{"name": f"c{number}", **laws} for number in range(count)],
        "models": list(models),
        "studies": [{"name": "mission", "kind": "mission", "model": models[0]["name"], "horizon": 1000}],
    }


def pairs(count: int) -> Json:
    return meantime.to_dict(paired_blocks(count))


def series(count: int) -> Json:
    return project(count, in_series("Chain", shown("block", range(count))))


def taps(count: int) -> Json:
    """A chain in which every block also leads to the end."""
    nodes = in_series("Taps", shown("block", range(count)))["nodes"]
    ids = [node["id"] for node in nodes]
    return project(
        count,
        diagram("block-diagram", "Taps", nodes, [*pairwise(ids), *((each, "end") for each in ids[1:-2])]),
    )


def groups(count: int) -> Json:
    """Every two components share a common cause and a duty."""
    data, names = series(count), [{"name": f"g{number}"} for number in range(count // 2)]
    for number, component in enumerate(data["components"]):
        component |= {"group": f"g{number // 2}", "duty": f"g{number // 2}"}
    return data | {"groups": names, "duties": names}


def parameters(count: int, stem: str = "life") -> Json:
    """Each component's life is a parameter of its own."""
    data = series(count)
    for number, component in enumerate(data["components"]):
        component["life"] = {"kind": "exponential", "mean": f"{stem}_{number}"}
    return data | {"parameters": [{"name": f"life_{number}", "value": 1e6} for number in range(count)]}


def misspelt(count: int) -> Json:
    """An error in every component."""
    return parameters(count, "lief")


def unconnected(count: int) -> Json:
    """An error at every block."""
    data = series(count)
    data["models"][0]["links"] = []
    return data


def subdiagrams(count: int) -> Json:
    """Of ten blocks each."""
    parts = [in_series(f"d{at}", shown("block", range(at, at + 10))) for at in range(0, count, 10)]
    nodes = [{"id": part["name"], "kind": "subdiagram", "diagram": part["name"]} for part in parts]
    return project(count, in_series("Whole", nodes), *parts)


def tree(count: int, width: int = 4) -> Json:
    """Each gate has two events and `width` gates under it."""
    gates = [
        {"id": f"g{at}", "name": f"g{at}", "kind": "and" if at % 2 else "or"} for at in range(count // 2)
    ]
    inputs = [(f"g{at}", f"g{(at - 1) // width}") for at in range(1, len(gates))]
    inputs += [(f"c{at}", f"g{at // 2}") for at in range(count)]
    return project(count, diagram("fault-tree", "Tree", gates + shown("event", range(count)), inputs))


def deep_tree(count: int) -> Json:
    return tree(count, 1)


def transfers(count: int) -> Json:
    """Trees of ten events, each with a transfer to the next."""
    trees = []
    for at in range(0, count, 10):
        inputs = shown("event", range(at, at + 10))
        inputs += [{"id": "next", "kind": "transfer", "tree": f"t{at + 10}"}] * (at + 10 < count)
        nodes = [{"id": "top", "name": "Top", "kind": "or"}, *inputs]
        trees.append(diagram("fault-tree", f"t{at}", nodes, ((node["id"], "top") for node in inputs)))
    return project(count, *trees)


def grid(count: int) -> Json:
    """A network with about that many links."""
    side = round(math.sqrt(count / 2) + 0.5)
    return meantime.to_dict(network_project(generated(f"grid:{side}x{side}")))


def plant(count: int) -> Json:
    """Units side by side, each a separate copy of one diagram."""
    units = [
        {"id": f"u{at}", "name": f"u{at}", "kind": "package", "diagram": "Train", "separate": True}
        for at in range(count)
    ]
    ends = [{"id": kind, "name": kind, "kind": kind} for kind in ("supply", "demand")]
    pipes = [pipe for unit in units for pipe in pairwise(["supply", unit["id"], "demand"])]
    return project(1, diagram("plant", "Plant", ends + units, pipes), in_series("Train", shown("block", [0])))


SHAPES = [pairs, series, taps, groups, parameters, subdiagrams, tree, deep_tree, transfers, grid, plant]
FAULTY_SHAPES = [unconnected, misspelt]


def prepare_study(made: meantime.Project) -> None:
    """What comes before any engine."""
    study = made.study()
    require_sound(made, ("studies", study.name))
    fingerprint(made, study)
    if (model := made.model(study.model_in(made))).kind != "plant":
        structure_of(made, model.name)


def timed(step: Callable[[meantime.Project, Path], object], path: Path) -> Callable[[], float]:
    """In processor time, on a project that is fresh from its file and so has nothing cached."""

    def seconds() -> float:
        made = meantime.load(path)
        parse.cache_clear()
        gc.collect()
        start = time.process_time()
        step(made, path)
        return time.process_time() - start

    return seconds


def measure(shape: Callable[[int], Json], folder: Path) -> None:
    paths = [folder / f"{count}.meantime" for count in (SMALL, LARGE)]
    for count, path in zip((SMALL, LARGE), paths, strict=True):
        meantime.save(meantime.from_dict(shape(count)), path)
    assert bool(meantime.check(meantime.load(paths[0]))) == (shape in FAULTY_SHAPES)
    steps: dict[str, Callable[[meantime.Project, Path], object]] = {
        "open": lambda _, path: meantime.load(path),
        "save": meantime.save,
        "check": lambda made, _: meantime.check(made),
    }
    if shape not in FAULTY_SHAPES:
        steps["prepare a study"] = lambda made, _: prepare_study(made)
    for name, step in steps.items():
        small, large = best_seconds(*(timed(step, path) for path in paths), rounds=3)
        report(f"{shape.__name__}: {name}", large / small, "< 15", f"{large:.2f} s for {LARGE:,}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in [*SHAPES, *FAULTY_SHAPES]:
            if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
                measure(each, Path(scratch))
