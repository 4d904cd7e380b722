"""`meantime doctor`: what is installed, where studies can run, and whether a GPU gives the CPU's figures."""

import platform
from importlib import metadata

import meantime
from meantime import terminal
from meantime.compute import warm_up
from meantime.compute.backends import gpu
from meantime.compute.backends.checks import CASES, compare_devices
from meantime.compute.context import available_cores
from meantime.models.storage.folders import cache_folder, state_folder

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "pydantic",
    "PySide6-Essentials",
    "pyqtgraph",
    "distributed",
)


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def examine() -> bool:
    """False if a GPU is there and fails a check."""
    found, out, facts = gpu.find_gpu(), terminal.console(), terminal.grid("Meantime", meantime.__version__)
    for row in (
        ("Python", f"{platform.python_version()} on {platform.platform()}"),
        *((each, _version(each)) for each in _LIBRARIES),
        ("CPU", f"{available_cores()} cores, {platform.machine()}"),
        (
            "GPU",
            f"none: {found}" if isinstance(found, str) else f"{found.name}, CuPy {found.cupy.__version__}",
        ),
        ("engines", "compiled" if warm_up.is_prepared() else "not all compiled: run `meantime prepare`"),
        ("cache", str(cache_folder())),
        ("settings", str(state_folder())),
    ):
        facts.add_row(*row)
    out.print(facts)
    if isinstance(found, str):
        return True
    out.print("\nThe same samples on all cores and on the GPU:")
    all_agree = True
    for case in CASES:
        cpu, device, fault = compare_devices(case)
        times = f"CPU {cpu:.3g} s, GPU {device:.3g} s, {cpu / device:.2g} times as fast"
        out.print(f"{case.example} {case.study}: " + (f"FAILS: {fault}" if fault else f"agrees; {times}"))
        all_agree &= not fault
    return all_agree
