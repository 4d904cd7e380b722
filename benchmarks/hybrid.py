"""Generated simulators of hybrid systems beside hand-written C."""

import os
import subprocess
import sys
import time
from functools import partial
from tempfile import TemporaryDirectory

from harness import baseline_seconds, best_seconds, report

import meantime

HISTORIES, CYCLES = 100_000, 2_000_000


def seconds(project: meantime.Project | str, study: str, samples: int) -> float:
    return meantime.run(project, study, samples=samples, threads=1).seconds


def speed() -> None:
    ours, by_hand = best_seconds(
        partial(seconds, "heated-tank", "simulation", HISTORIES),
        partial(baseline_seconds, "tank", 1, HISTORIES),
        rounds=5,
    )
    report(
        "heated tank, speed over tank.c's", by_hand / ours, "≥ 0.2", f"{HISTORIES / ours:,.0f} histories/s"
    )
    for case in range(1, 5):
        plant = meantime.redraw(meantime.load(f"gas-case-{case}"))
        ours, by_hand = best_seconds(
            partial(seconds, plant, "hybrid long-run", CYCLES),
            partial(baseline_seconds, "gas", case, CYCLES),
            rounds=3,
        )
        report(
            f"gas-case-{case} as a hybrid system, speed over gas.c's",
            by_hand / ours,
            "≥ 0.6",
            f"{CYCLES / ours:,.0f} cycles/s",
        )


def first_compile() -> None:
    for example in ("holdup-tank", "heated-tank"):
        with TemporaryDirectory() as cache:
            command, times = (
                [sys.executable, "-c", f"import meantime; meantime.run({example!r}, samples=2)"],
                [],
            )
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(command, env=os.environ | {"MEANTIME_CACHE": cache}, check=True)
                times.append(time.perf_counter() - start)
        report(f"seconds to compile {example}", times[0] - times[1], "≤ 10")


if __name__ == "__main__":
    speed()
    first_compile()
