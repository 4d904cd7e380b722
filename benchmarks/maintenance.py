"""Maintenance planning, in CPU time: grouping against simpler searches, and the best inspection policies."""

import math
import time

import numpy as np
from harness import paired_blocks, report

import meantime

PAPER_SECONDS = 40 * 60  # Vu, Barros, Lundteigen and Do, for 12 jobs
SEEDS = range(1, 6)


def timed(
    project: meantime.Project, study: str | None = None, **options: int
) -> tuple[meantime.Result, float]:
    start = time.process_time()
    result = meantime.run(project, study, threads=1, **options)
    return result, time.process_time() - start


def plant(count: int) -> meantime.Project:
    """Redundant pairs in series. In every third pair both blocks show one component, which is then critical."""
    data, random = meantime.to_dict(paired_blocks(2 * (count * 3 // 5))), np.random.default_rng(1)
    blocks = [node for node in data["models"][0]["nodes"] if node["kind"] == "block"]
    for first, second in zip(blocks[::6], blocks[1::6], strict=True):
        second["component"] = first["component"]
    data["components"] = [
        {
            "name": name,
            "life": {"kind": "weibull", "scale": random.uniform(100, 300), "shape": random.uniform(1.5, 3)},
            "repair": {"kind": "fixed", "time": random.uniform(0.25, 0.8)},
            "repair_cost": random.uniform(20, 100),
            "maintenance": [
                {
                    "name": "Replacement",
                    "cost": random.uniform(130, 800),
                    "length": {"kind": "fixed", "time": int(random.integers(1, 4))},
                }
            ],
        }
        for name in dict.fromkeys(node["component"] for node in blocks)
    ]
    prices = {"planned_setup": 15, "repair_setup": 15, "planned_downtime": 80, "unplanned_downtime": 120}
    data["studies"] = [{"name": "plan", "kind": "grouping", "model": "Pairs", **prices}]
    return meantime.from_dict(data)


def searched_saving(result: meantime.Result) -> float:
    return float(result.curves["best"].y[-1])


def twelve_jobs() -> None:
    project = meantime.load("grouped-maintenance")
    timed(project, "published-groups")  # loads the engine
    exact, exact_seconds = timed(project, "exact")
    runs = [timed(project, "genetic", seed=seed) for seed in range(1, 21)]
    best, seconds = exact.measures["saving"].value, float(np.median([each for _, each in runs]))
    hits = sum(math.isclose(result.measures["saving"].value, best) for result, _ in runs)
    report("12 jobs, exact: seconds", exact_seconds, "", f"saving {best:.2f}")
    report("12 jobs, genetic: seeds of 20 at the optimum", hits, "20")
    report(
        "12 jobs, genetic: time over exact",
        seconds / exact_seconds,
        "",
        f"{seconds:.2f} s; the paper's took {PAPER_SECONDS} s",
    )


def hundred_jobs() -> None:
    project = plant(100)
    runs = [timed(project, seed=seed) for seed in SEEDS]
    savings, seconds = [searched_saving(result) for result, _ in runs], [each for _, each in runs]
    # Cancelled before its first generation, the search gives the best runs of jobs in the order of their dates.
    runs_only = first_plan(project)
    jobs = runs[0][0].measures["jobs"].value
    report(
        f"{jobs:.0f} jobs, genetic: median seconds",
        float(np.median(seconds)),
        "",
        f"at most {max(seconds):.1f} s",
    )
    report(
        "  saving over that of the best runs of neighbours",
        min(savings) / runs_only,
        "> 1",
        f"{runs_only:.1f}",
    )
    report(
        "  worst seed over best", min(savings) / max(savings), "", " ".join(f"{each:.1f}" for each in savings)
    )


def first_plan(project: meantime.Project) -> float:
    return searched_saving(meantime.run(project, progress=lambda _, text: text.startswith("Starting")))


def policies() -> None:
    project = meantime.load("gamma-wear")
    timed(project, "published-threshold")
    for name in ("threshold", "predictive"):
        simulated, simulation_seconds = timed(project, f"simulated-{name}")
        error = simulated.measures["cost_rate"].half_width
        _, seconds = timed(project, f"best-{name}")
        details = f"{seconds:.2f} s; one policy simulated to ± {error:.2f} takes {simulation_seconds:.2f} s"
        report(f"best {name} policy: time over one simulation", seconds / simulation_seconds, "", details)


if __name__ == "__main__":
    twelve_jobs()
    hundred_jobs()
    policies()
