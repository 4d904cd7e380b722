"""Examples on a real GPU beside the CPU: whether they agree, and how long each takes."""

from typing import NamedTuple

from meantime.compute.context import RunContext
from meantime.compute.results.digits import measure_texts
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.models.storage.sources import open_example

# Of the interval's half width. The samples are the same, but rounding may send a few of them another way.
_ALLOWED = 0.05


class Case(NamedTuple):
    example: str
    study: str
    samples: int | None = None


CASES = [
    Case("bridge", "simulation", 400_000),
    Case("gas-case-4", "long-run", 4_000_000),
    Case("heated-tank", "simulation", 200_000),
    Case("grid-network", "crude", 100_000_000),
    Case("grid-network", "importance-sampling", 20_000_000),
    Case("grid-network", "permutation", 2_000_000),
    Case("small-fleets", "two-sectors", 4_000_000),
    Case("gas-case-4", "finite-volume"),
]


class Comparison(NamedTuple):
    cpu_seconds: float
    gpu_seconds: float
    fault: str


def _fault(on_cpu: Result, on_gpu: Result) -> str:
    if new := [each for each in on_gpu.warnings if each not in on_cpu.warnings]:
        return new[0]
    for name, measure in on_cpu.measures.items():
        other = on_gpu.measures[name]
        distance = max(abs(other.value - measure.value), abs(other.half_width - measure.half_width))
        if measure.half_width and not distance <= _ALLOWED * measure.half_width:
            return "{} differs: {} ({}), and on the CPU {} ({})".format(
                name, *measure_texts(other), *measure_texts(measure)
            )
    return ""


def compare_devices(case: Case) -> Comparison:
    project = open_example(case.example).project
    on_cpu, on_gpu = (
        run_study(project, project.study(case.study), RunContext(samples=case.samples, device=device))
        for device in ("cpu", "gpu")
    )
    return Comparison(on_cpu.seconds, on_gpu.seconds, _fault(on_cpu, on_gpu))
