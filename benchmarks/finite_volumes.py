"""Finite volumes beside hand-written Monte Carlo, and the cost of all derivatives."""

import time
from functools import partial

from harness import baseline_seconds, best_seconds, peak_memory, report

import meantime
from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.problem import Problem
from meantime.compute.finite_volumes.refinement import LEVELS

CYCLES = 50_000_000


def processor_seconds(work) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def gas() -> None:
    for case in range(1, 5):
        solve = partial(meantime.run, f"gas-case-{case}", "finite-volume")
        method = solve().method
        ours, by_hand = best_seconds(
            partial(processor_seconds, solve), partial(baseline_seconds, "gas", case, CYCLES), rounds=2
        )
        report(
            f"gas-case-{case}, time over gas.c's for 5e7 cycles",
            ours / by_hand,
            "≤ 1",
            f"{ours:.1f} s, {method.split(', ')[1]}",
        )
    before, after = (
        peak_memory(f"meantime.run('gas-case-4', '{study}', samples=2)")[0]
        for study in ("long-run", "finite-volume")
    )
    report("memory taken over that estimated", (after - before) / solve().tables["meshes"].rows[-1][2])


def sensitivity() -> None:
    project = meantime.load("unit-and-reservoir")
    meshes = int(meantime.run(project).method.split(" meshes")[0].split()[-1])

    def forward() -> None:
        problem, context = Problem(project, project.study(), 41), RunContext()
        with problem.solving():
            mesh = problem.mesh(context)
            for level in LEVELS[:meshes]:
                problem.scheme(mesh.chain(mesh.skeleton(level), level), context).solution()

    whole, alone = best_seconds(
        partial(processor_seconds, partial(meantime.run, project)), partial(processor_seconds, forward)
    )
    report("nine derivatives, time over the forward solve's", whole / alone, "≤ 2.5", f"{whole:.2f} s")


if __name__ == "__main__":
    gas()
    sensitivity()
