"""Compiles the kernels ahead of the first run, by running briefly a study that needs each."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from meantime.compute.context import RunContext, available_cores
from meantime.compute.runner import run_study
from meantime.models.errors import MeantimeError
from meantime.models.storage.folders import cache_folder
from meantime.models.storage.sources import open_example


def _run(example: str, *studies: str) -> None:
    project = open_example(example).project
    for study in studies:
        run_study(project, project.study(study), RunContext(samples=2, device="cpu"))


def _event_loops() -> None:
    from meantime.compute.simulation.independent import IndependentSystem  # numba would slow the start

    project = open_example("bridge").project
    IndependentSystem(project, project.named("studies")["simulation"]).compile_all_loops()


# In the order in which users are likely to need them. The steps of one part share kernels.
PARTS: list[list[Callable[[], None]]] = [
    [
        _event_loops,
        partial(_run, "gas-case-4", "long-run"),
        partial(_run, "unit-and-reservoir", "sensitivity"),
    ],
    [partial(_run, "offshore-platform", "production"), partial(_run, "gas-case-2", "long-run-weighted")],
    [
        partial(_run, "bridge", "exact"),
        partial(_run, "tested-bridge", "signature"),
        partial(_run, "directed-network", "exact"),
        partial(_run, "grid-network", "exact", "crude", "importance-sampling", "permutation"),
    ],
    [
        partial(_run, "holdup-tank", "simulation"),
        partial(_run, "heated-tank", "simulation"),
        partial(_run, "closed-queue", "simulation"),
        partial(_run, "small-fleets", "two-sectors"),
    ],
]


def _stamp() -> Path:
    """Named after the engines' sources and their place, as their compiled code is."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(repr([sys.version, *((each, each.stat().st_mtime) for each in files)]).encode())
    return cache_folder() / f"prepared-{digest.hexdigest()[:16]}"


def is_prepared() -> bool:
    return _stamp().exists()


def note_prepared() -> None:
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        _stamp().touch()


def command_for(part: int) -> list[str]:
    program = [] if getattr(sys, "frozen", False) else ["-P", "-m", "meantime"]
    return [sys.executable, *program, "prepare", "--part", str(part)]


def compile_part(part: int) -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    for step in PARTS[part]:
        step()


def compile_all() -> None:
    """In several processes, since numba compiles one thing at a time."""
    with ThreadPoolExecutor(available_cores()) as pool:
        if any(pool.map(subprocess.call, map(command_for, range(len(PARTS))))):
            raise MeantimeError("Not all engines could be compiled; the cause is above")
    note_prepared()
