"""The tail of a 10,000-item portfolio: tuned importance sampling beside crude sampling, in CPU time.

Crude sampling needs about an hour for the same precision. So it is timed on fewer samples, and the number that it
needs follows from the variance reduction. With --full, it runs until it has reached the precision itself.
"""

import sys
import time

from harness import report, with_study

import meantime

LEVEL = 0.99995
CRUDE_SAMPLES = 40_000


def timed(project: meantime.Project, samples: int | None = None) -> tuple[meantime.Result, float]:
    start = time.process_time()
    result = meantime.run(project, samples=samples, threads=1, device="cpu")
    return result, time.process_time() - start


def tail(name: str, is_full: bool) -> None:
    goal = {"levels": (LEVEL,), "precision": 0.01, "samples": 10**9}
    tuned, crude = (
        with_study(meantime.load("portfolio"), name, method=method, **goal)
        for method in ("cross-entropy", "crude")
    )
    timed(crude, 2)
    result, seconds = timed(tuned)
    risk = result.measures["value_at_risk"]
    if is_full:
        plain, crude_seconds = timed(crude)
        needed = float(plain.samples or 0)
    else:
        needed = (result.samples or 0) * result.measures["variance_reduction"].value
        crude_seconds = (timed(crude, CRUDE_SAMPLES)[1] - timed(crude, 2)[1]) * needed / CRUDE_SAMPLES
    report(
        f"{name}, 99.995 % loss to ±1 %, speed over crude",
        crude_seconds / seconds,
        "≥ 100",
        f"{risk.value:.4g} ± {100 * risk.half_width / risk.value:.2f} % in {seconds:.1f} s and {result.samples:,} "
        f"samples; crude {'took' if is_full else 'would take'} {crude_seconds:,.0f} s and {needed:.2g}",
    )


if __name__ == "__main__":
    meantime.run("small-fleets", samples=2)  # compiles the kernels
    for portfolio in ("portfolio-2", "portfolio-4"):
        tail(portfolio, "--full" in sys.argv)
