"""The event simulator beside hand-written C and RePyability."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import surpyval
from harness import baseline_seconds, best_seconds, paired_blocks, peak_memory, report
from repyability import RepairableRBD

import meantime

HISTORIES, CYCLES = 200_000, 4_000_000


def seconds(source: str | meantime.Project, study: str, samples: int, threads: int = 1) -> float:
    return meantime.run(source, study, samples=samples, threads=threads).seconds


def repyability_seconds() -> float:
    laws = {
        "reliability": surpyval.Weibull.from_params([1000, 1.5]),
        "repairability": surpyval.LogNormal.from_params([2, 0.8]),
    }
    edges = [tuple(pair) for pair in ("sA", "sB", "AD", "BE", "AC", "BC", "CD", "CE", "Dt", "Et")]
    bridge = RepairableRBD(edges, {name: dict(laws) for name in "ABCDE"})
    start = time.perf_counter()
    bridge.availability(
        10_000,
        mc_samples=HISTORIES,
        seed=1,
        n_jobs=1,
        engine="numba",
        curve_points=201,
        control_variate=False,
        conditional=False,
    )
    return time.perf_counter() - start


def bridge() -> None:
    ours, by_hand, peer = best_seconds(
        partial(seconds, "bridge", "simulation", HISTORIES),
        partial(baseline_seconds, "bridge", HISTORIES),
        repyability_seconds,
    )
    report("bridge, speed over bridge.c's", by_hand / ours, "≥ 1.5", f"{HISTORIES / ours:,.0f} histories/s")
    report("bridge, speed over RePyability's compiled engine's", peer / ours, "≥ 6")


def gas() -> None:
    for case in range(1, 5):
        ours, by_hand = best_seconds(
            partial(seconds, f"gas-case-{case}", "long-run", CYCLES),
            partial(baseline_seconds, "gas", case, CYCLES),
        )
        report(
            f"gas-case-{case}, speed over gas.c's", by_hand / ours, "≥ 0.7", f"{CYCLES / ours:,.0f} cycles/s"
        )


def two_at_once(*arguments: object) -> float:
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: baseline_seconds(*arguments), range(2))) / 2


def threads() -> None:
    for example, study, baseline in (
        ("bridge", "simulation", ("bridge", 2 * HISTORIES)),
        ("gas-case-4", "long-run", ("gas", 4, 2 * CYCLES)),
    ):
        one, two, alone, paired = best_seconds(
            *(partial(seconds, example, study, baseline[-1], count) for count in (1, 2)),
            partial(baseline_seconds, *baseline),
            partial(two_at_once, *baseline),
        )
        report(
            f"{example}, two threads over one",
            one / two,
            "≥ 1.8",
            f"two C programs at once: {alone / paired:.2f}",
        )


def memory() -> None:
    few, many = (peak_memory(f"meantime.run('bridge', samples={count})")[0] for count in (20_000, 2_000_000))
    report("peak memory, 2,000,000 histories over 20,000", many / few, "≈ 1", f"{many:.0f} MB")


def blocks() -> None:
    horizon, events_per_block_hour = 100_000, 2 / (902.745 + 10.176)
    costs = {}
    for count in (10, 100, 1000):
        histories = 40_000 // count
        (taken,) = best_seconds(
            partial(seconds, paired_blocks(count, horizon), "mission", histories), rounds=3
        )
        costs[count] = taken / (histories * count * horizon * events_per_block_hour)
        report(
            f"cost of an event, {count:,} blocks over 10",
            costs[count] / costs[10],
            "",
            f"{costs[count] * 1e9:.0f} ns",
        )


if __name__ == "__main__":
    for benchmark in (bridge, gas, threads, memory, blocks):
        benchmark()
