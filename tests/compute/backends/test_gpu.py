import ast
import importlib.util
import inspect
import shutil
import sys
from itertools import product
from pathlib import Path

import host_gpu
import numpy as np
import pytest
from builders import blocks, component, hybrid, plant, project

import meantime
from meantime import doctor
from meantime.compute.backends import batches, gpu, lanes
from meantime.compute.backends.agreement import agree, numbers_in
from meantime.compute.backends.checks import CASES, compare_devices
from meantime.compute.finite_volumes import implicit
from meantime.compute.simulation.independent import IndependentSystem
from meantime.compute.simulation.plan import Plan
from meantime.compute.simulation.tally import new_tally

# In one process, so that each kernel is built once.
pytestmark = [
    pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed"),
    pytest.mark.xdist_group("gpu"),
]


@pytest.fixture
def cupy(monkeypatch):
    made = host_gpu.HostCupy()
    monkeypatch.setattr(gpu, "find_gpu", lambda: gpu.Gpu(made, "host build"))
    monkeypatch.setattr(batches, "MOST_LANES", 150)
    monkeypatch.setitem(sys.modules, "cupyx.scipy.sparse", host_gpu.SPARSE)
    monkeypatch.setitem(sys.modules, "cupyx.scipy.sparse.linalg", host_gpu.SPARSE_LINALG)
    return made


def figures(result):
    return [(each.value, each.low, each.high) for each in result.measures.values()], [
        each.y for each in result.curves.values()
    ]


def assert_same(source, *study, **options):
    on_cpu, on_gpu = (meantime.run(source, *study, device=device, **options) for device in ("cpu", "gpu"))
    assert (on_gpu.device, on_gpu.warnings) == ("gpu (host build)", on_cpu.warnings)
    assert agree(figures(on_cpu), figures(on_gpu))
    return on_gpu


SAMPLED = [case for case in CASES if case.samples]


@pytest.mark.parametrize("case", SAMPLED, ids=lambda case: f"{case.example} {case.study}")
def test_the_host_build_of_a_kernel_equals_the_cpu_to_the_bit(cupy, monkeypatch, case):
    compared, usual = [], batches.on_gpu

    def with_one_lane(found, context, total, describe, work, on_cpu):
        lane_work = describe()
        count, kernel = lane_work.samples_a_lane, lanes.compiled(cupy, lanes.lane_source(lane_work))
        sums = lanes.Lanes(cupy, kernel, lane_work, 3).run(2 * count, count, count)
        compared.extend(zip(numbers_in(sums), numbers_in(work(2 * count, count)), strict=True))
        return usual(found, context, total, describe, work, on_cpu)

    monkeypatch.setattr(batches, "on_gpu", with_one_lane)
    assert_same(case.example, case.study, samples=case.samples // 400 + 3)
    assert compared and all(np.array_equal(*pair, equal_nan=True) for pair in compared)


def test_nvrtc_compiles_every_kernel(cupy):
    nvrtc = pytest.importorskip("cupy_backends.cuda.libs.nvrtc")
    for case in SAMPLED:
        meantime.run(case.example, case.study, samples=50, device="gpu")
    bridge = meantime.load("bridge")
    work = IndependentSystem(bridge, bridge.study()).lane_work(Plan(0, 1, 1.0), new_tally(), 1)
    loops = (
        lanes.lane_source(work._replace(replacements={"METHOD": method, "MODE": mode}))
        for method, mode in product(range(3), repeat=2)
    )
    sources = {*cupy.sources, *loops}
    assert len(sources) == 9 + 4  # event loops; hybrid, biased and crude, permutation, fleets
    for source in sources:
        program = nvrtc.createProgram(source, "kernel.cu", [], [])
        nvrtc.compileProgram(
            program, [*lanes.COMPILER_OPTIONS, "--gpu-architecture=compute_75", "--Ofast-compile=max"]
        )
        assert b".entry run_lanes" in nvrtc.getPTX(program)


def test_the_stand_in_takes_what_cupy_takes():
    """From its source, since importing it needs CUDA's libraries."""
    if (package := importlib.util.find_spec("cupyx")) is None:
        pytest.skip("CuPy is not installed")
    files = (Path(package.origin).parent / "scipy" / "sparse" / "linalg").glob("*.py")
    real = {getattr(node, "name", ""): node for file in files for node in ast.parse(file.read_bytes()).body}
    for name, function in vars(host_gpu.SPARSE_LINALG).items():
        node = real["_CustomLinearOperator" if name == "LinearOperator" else name]
        arguments = next(each for each in ast.walk(node) if isinstance(each, ast.arguments))
        ours = list(inspect.signature(function).parameters)
        assert [each.arg for each in (*arguments.args, *arguments.kwonlyargs) if each.arg in ours] == ours


CHAIN = blocks("S>" + ">".join(f"B{index}" for index in range(14)) + ">E S>B3")
PARTS = [
    component(f"B{index}", {"kind": "gamma", "shape": 2, "scale": 300 + index}, 5) for index in range(14)
]


def test_batches_wide_diagrams_and_unequal_links(cupy):
    batches_of_it = project(CHAIN, PARTS, kind="long-run", batch_length=3000)
    assert assert_same(batches_of_it, samples=1300).method == "batch means"
    unrepaired = [each | {"repair": None} for each in PARTS]
    for method in ("permutation", "importance-sampling"):
        assert_same(project(CHAIN, unrepaired, kind="rare-event", method=method, horizon=50), samples=9000)


def test_a_batch_shrinks_when_memory_runs_out(cupy):
    cupy.largest_array = 4000 * 8 * 40
    assert_same("bridge", samples=1000)
    assert max(cupy.launches) == 37
    cupy.largest_array = 1000
    result = meantime.run("bridge", samples=1000, device="gpu")
    assert (result.device, result.warnings[-1]) == ("cpu", "The CPU took over from the GPU: Out of memory.")


def test_a_gpu_that_is_wrong_is_not_used(cupy, monkeypatch):
    monkeypatch.setattr(batches, "_LANES_WORTH_IT", 1)
    cupy.after_launch = lambda arguments: [
        each.__imul__(1.001) for each in arguments[6:] if np.shape(each) == (5, 150) and each.dtype == float
    ]
    result = meantime.run("bridge", samples=1000)
    assert result.device == "cpu" and "differ from the CPU's" in result.warnings[-1]
    assert result.measures == meantime.run("bridge", samples=1000, device="cpu").measures


def test_the_cpu_finishes_after_a_fault_midway(cupy):
    def fail_at_the_third(arguments):
        if len(cupy.launches) == 3:
            raise RuntimeError("cudaErrorLaunchTimeout")

    cupy.after_launch = fail_at_the_third
    result = meantime.run("bridge", samples=12_000, device="gpu")
    assert "cudaErrorLaunchTimeout" in result.warnings[-1]
    assert agree(figures(result), figures(meantime.run("bridge", samples=12_000, device="cpu")))


def test_a_fall_back_says_why(cupy):
    assert meantime.run("bridge", samples=100).device_note == "the study is too small to gain from the GPU"
    assert "no work for a GPU" in meantime.run("bridge", "exact", device="gpu").warnings[-1]
    long = project(blocks("S>A>E"), [component("A", 1, 1)], horizon=1e5)
    assert "too many events" in meantime.run(long, samples=2, device="gpu").warnings[-1]


def test_a_model_s_fault_has_the_cpu_s_message(cupy):
    system = hybrid([("a", "b", {"rate": 2e-4}), ("b", "a", {"rate": "-1"})], {"up": ("time-average", "a")})
    with pytest.raises(meantime.MeantimeError, match="must be finite and not negative"):
        meantime.run(project(system, horizon=0.5), samples=100_000, device="gpu")


def test_cancelling_between_batches_keeps_the_samples(cupy):
    result = meantime.run("bridge", samples=10**6, device="gpu", progress=lambda fraction, _: bool(fraction))
    assert result.warnings[0].startswith("Cancelled after") and len(cupy.launches) == 2


def test_finite_volumes_and_their_adjoint(cupy, monkeypatch):
    monkeypatch.setattr(implicit, "_MOST_CELLS_ALWAYS_FACTORED", 10)
    monkeypatch.setattr(implicit, "_MOST_CELLS_IN_A_CUT", 0)
    wear = [component("A", {"kind": "weibull", "scale": "life", "shape": 2}, 10)]
    made = project(plant("S>A>D", A=100), wear, {"life": 100}, kind="sensitivity", measure="availability")
    derivative = assert_same(made).measures["derivative.life"].value
    assert derivative == pytest.approx(10 * 0.886227 / 98.6227**2, rel=0.02)


def test_without_a_gpu_the_choice_is_refused_and_auto_says_why(monkeypatch):
    monkeypatch.setattr(gpu, "find_gpu", lambda: "there is no NVIDIA driver")
    with pytest.raises(meantime.MeantimeError, match="No GPU can be used: there is no NVIDIA driver"):
        meantime.run("bridge", device="gpu")
    assert meantime.run("bridge", samples=10).to_dict()["device_note"] == "there is no NVIDIA driver"


def test_the_doctor_s_comparison_passes_and_can_fail(cupy, monkeypatch, capsys):
    cupy.__version__ = "0"
    monkeypatch.setattr(doctor, "CASES", [CASES[0]._replace(samples=500)])
    assert doctor.examine() and "bridge simulation: agrees; CPU" in capsys.readouterr().out
    monkeypatch.setattr(batches, "agree", lambda *_: True)
    cupy.after_launch = lambda arguments: [
        each.__imul__(2) for each in arguments[6:] if np.shape(each) == (25, 150)
    ]
    assert not doctor.examine() and "differ" in capsys.readouterr().out


@pytest.mark.skipif(isinstance(gpu.find_gpu(), str), reason="there is no GPU")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.example} {case.study}")
def test_on_a_real_gpu(case):
    assert compare_devices(case).fault == ""
