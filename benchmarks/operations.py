"""The loop with crews, spares and maintenance, and weighted cycles beside hand-written C."""

from functools import partial

from harness import baseline_seconds, best_seconds, report

import meantime

CYCLES, HISTORIES = 50_000_000, 200


def seconds(source: str | meantime.Project, study: str, samples: int) -> float:
    return meantime.run(source, study, samples=samples, threads=1).seconds


def weighted() -> None:
    """Both reach the interval that plain sampling has after CYCLES; the time includes the tuning."""

    def half_width(study: str, samples: int) -> float:
        measure = meantime.run("gas-case-2", study, samples=samples).measures["production_availability"]
        return (measure.high - measure.low) / 2

    wanted = half_width("long-run", CYCLES)
    samples = next(
        each for each in range(10_000, 10**6, 10_000) if half_width("long-run-weighted", each) <= wanted
    )
    ours, by_hand = best_seconds(
        partial(seconds, "gas-case-2", "long-run-weighted", samples),
        partial(baseline_seconds, "gas", 2, CYCLES),
    )
    report(
        "gas-case-2 weighted, time over gas.c's",
        ours / by_hand,
        "≤ 0.1",
        f"±{wanted:.2g} from {samples:,} cycles in {ours:.2f} s",
    )


def platform() -> None:
    bridge = meantime.to_dict(meantime.load("bridge"))
    bridge["studies"] = [
        bridge["studies"][0],
        {**bridge["studies"][0], "name": "production", "kind": "production"},
    ]
    plain, full, platform = best_seconds(
        partial(seconds, meantime.from_dict(bridge), "simulation", 50_000),
        partial(seconds, meantime.from_dict(bridge), "production", 50_000),
        partial(seconds, "offshore-platform", "production", HISTORIES),
        rounds=3,
    )
    report("bridge, production study's time over the mission's", full / plain)
    report(
        "offshore-platform, a history's time over the bridge's",
        platform / HISTORIES / (plain / 50_000),
        "",
        f"{HISTORIES / platform:.0f} histories/s",
    )


if __name__ == "__main__":
    weighted()
    platform()
