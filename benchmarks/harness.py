"""What all benchmarks share: baselines, fair timing and the report."""

import re
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import meantime

FOLDER = Path(__file__).parent
ROUNDS = 5


@cache
def _built(name: str) -> Path:
    program = FOLDER.parent / "build" / "baselines" / name
    program.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["gcc", "-O3", "-march=native", FOLDER / "baselines" / f"{name}.c", "-lm", "-o", program], check=True
    )
    return program


def baseline_seconds(name: str, *arguments: object) -> float:
    """As the C program itself reports them."""
    output = subprocess.check_output([_built(name), *map(str, arguments)], text=True)
    return float(re.findall(r"seconds\W+([\d.e+-]+)", output)[0])


def best_seconds(*contestants: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """Each one's least time. They take turns, so that a busy spell hits all alike."""
    times = [[contestant() for contestant in contestants] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def report(what: str, figure: float, target: str = "", details: str = "") -> None:
    print(f"  {what:<52}{figure:>10.3g}   {target:<10}{details}", flush=True)


def peak_memory(statement: str) -> tuple[float, str]:
    """Of a Python that runs one statement, in MB; and what it printed."""
    script = f"import meantime; {statement}; print(open('/proc/self/status').read())"
    printed, status = subprocess.check_output([sys.executable, "-c", script], text=True).split("Name:", 1)
    return int(status.split("VmHWM:")[1].split()[0]) / 1024, printed


def with_study(project: meantime.Project, name: str, **settings: object) -> meantime.Project:
    """With only that study, changed."""
    return project.changed(studies=(project.study(name).changed(**settings),))


def paired_blocks(count: int, horizon: float = 1000) -> meantime.Project:
    """Redundant pairs in series, drawn in rows of 25 pairs."""
    nodes: list[dict[str, object]] = [{"id": "start", "kind": "start", "x": -180}]
    links, before = [], ["start"]
    for pair in range(count // 2):
        names = [f"Block {pair}{side}" for side in "ab"]
        for side, name in enumerate(names):
            row, column = divmod(pair, 25)
            nodes.append(
                {
                    "id": name,
                    "kind": "block",
                    "component": name,
                    "x": 180 * column,
                    "y": 200 * row + 80 * side,
                }
            )
            links += [(source, name) for source in before]
        before = names
    nodes.append({"id": "end", "kind": "end", "x": 180 * 25, "y": nodes[-1]["y"]})
    links += [(source, "end") for source in before]
    laws = {
        "life": {"kind": "weibull", "scale": 1000, "shape": 1.5},
        "repair": {"kind": "lognormal", "mu": 2, "sigma": 0.8},
    }
    joined = [{"id": f"l{index}", "source": a, "target": b} for index, (a, b) in enumerate(links)]
    return meantime.from_dict(
        {
            "format_version": 1,
            "components": [{"name": node["id"], **laws} for node in nodes[1:-1]],
            "models": [{"name": "Pairs", "kind": "block-diagram", "nodes": nodes, "links": joined}],
            "studies": [{"name": "mission", "kind": "mission", "model": "Pairs", "horizon": horizon}],
        }
    )
