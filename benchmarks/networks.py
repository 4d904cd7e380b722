"""Sampling beside hand-written C, and exact grids beside RePyability."""

import time
from functools import partial

from harness import baseline_seconds, best_seconds, peak_memory, report, with_study
from repyability import Network

import meantime

SAMPLES = 7_488_000


def seconds(project: meantime.Project, study: str | None = None, samples: int | None = None) -> float:
    return meantime.run(project, study, samples=samples, threads=1).seconds


def sampling() -> None:
    grid = meantime.load("grid-network")
    fixed = with_study(grid, "importance-sampling", sampling_probability=0.1)
    ours, by_hand = best_seconds(
        partial(seconds, fixed, None, SAMPLES), partial(baseline_seconds, "grid", SAMPLES), rounds=3
    )
    report(
        "importance sampling, speed over grid.c's", by_hand / ours, "≥ 20", f"{SAMPLES / ours:,.0f} samples/s"
    )
    runs = [
        meantime.run(grid, "importance-sampling", parameters={"q": 10.0**-power}, threads=1)
        for power in range(1, 11)
    ]
    worst = max(run.measures["relative_error"].value for run in runs)
    report(
        "tuned, worst relative error in %, q = 0.1 to 1e-10",
        100 * worst,
        "≤ 0.14",
        f"at most {max(run.seconds for run in runs):.1f} s",
    )


def exact() -> None:
    grid = with_study(meantime.load("grid:10x10"), "exact", importance=False)
    links = {link.id: (link.source, link.target, 0.01) for link in grid.models[0].links}

    def peer() -> float:
        start = time.perf_counter()
        Network(links, "n1", "n100").ff()
        return time.perf_counter() - start

    ours, theirs = best_seconds(partial(seconds, grid), peer, rounds=3)
    report("exact 10 × 10 grid, speed over RePyability's", theirs / ours, "≥ 10", f"{ours:.2f} s")
    peak, output = peak_memory("print(meantime.run('grid:12x12').seconds)")
    report("exact 12 × 12 grid with importance, peak GB", peak / 1024, "≤ 4", f"{float(output):.1f} s")


def growth() -> None:
    small, large = (meantime.load(f"grid:{side}x{side}") for side in (23, 71))
    links = [len(each.models[0].links) for each in (small, large)]
    for study, samples in (("crude", 2_000_000), ("importance-sampling", 500_000), ("permutation", 10_000)):
        few, many = best_seconds(
            *(partial(seconds, each, study, samples) for each in (small, large)), rounds=2
        )
        what = f"{study}, time a link, {links[1]:,} over {links[0]:,}"
        report(what, many / few * links[0] / links[1], "≈ 1", f"{many:.1f} s for {samples:,} samples")


if __name__ == "__main__":
    for benchmark in (sampling, exact, growth):
        benchmark()
