"""The public Aralia trees beside SCRAM. They are not part of the project: MEANTIME_TREES names their folder."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from harness import FOLDER, peak_memory, report, with_study

import meantime

TREES = Path(os.environ.get("MEANTIME_TREES") or FOLDER.parents[1] / "shared" / "openpsa" / "aralia")
BEYOND_SCRAM = ("das9701", "nus9601")
ROUNDS = 3


def scram(path: Path, scratch: Path) -> tuple[float, float]:
    """The whole process, and the analysis as SCRAM reports it."""
    start = time.perf_counter()
    subprocess.run(["scram", "--bdd", "--probability", "true", "-l", "1", path, "-o", scratch], check=True)
    whole = time.perf_counter() - start
    return whole, sum(float(each.text) for each in ElementTree.parse(scratch).find(".//calculation-time"))


def ours(path: Path) -> tuple[float, float]:
    """Reading, drawing, checking and solving; and solving alone."""
    start = time.perf_counter()
    project = meantime.load(path)
    result = meantime.run(with_study(project, "exact", sets="none", importance=False), threads=1)
    return time.perf_counter() - start, result.seconds


def beside_scram(folder: Path) -> None:
    least = folder / "least.xml"
    with warnings.catch_warnings(action="ignore"):  # of what the format cannot hold
        meantime.save(meantime.load("cooling-modes"), least)
    paths = [path for path in sorted(TREES.glob("*.xml")) if path.stem not in BEYOND_SCRAM]
    ours(paths[-1])
    totals, with_sets = [0.0] * 4, 0.0
    for path in paths:
        rounds = [
            (*scram(path, folder / "out.xml"), *ours(path), scram(least, folder / "out.xml")[0])
            for _ in range(ROUNDS)
        ]
        *best, start_up = map(min, zip(*rounds, strict=True))
        best[0] -= start_up
        totals = [total + each for total, each in zip(totals, best, strict=True)]
        with_sets += meantime.run(path, threads=1).seconds
    for what, theirs, own in (
        ("from the file", totals[0], totals[2]),
        ("analysis alone", totals[1], totals[3]),
    ):
        report(
            f"{len(paths)} trees, time over SCRAM's, {what}",
            own / theirs,
            "≤ 0.5",
            f"{own:.2f} s and {theirs:.2f} s",
        )
    report("seconds with importance and all cut sets", with_sets)


def largest() -> None:
    peak, output = peak_memory(f"print(meantime.run({str(TREES / 'das9701.xml')!r}).seconds)")
    report("das9701 with its cut sets, peak GB", peak / 1024, "≤ 2", f"{float(output):.1f} s")


if __name__ == "__main__":
    if not TREES.is_dir():
        print(f"  skipped: there is no folder {TREES}")
        sys.exit()
    with TemporaryDirectory() as name:
        beside_scram(Path(name))
    largest()
