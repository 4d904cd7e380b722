"""Fresh Python environments that hold Meantime as a user would get it, at the pinned versions."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
BUNDLED_PROGRAM = DIST / {
    "win32": "meantime/meantime.exe",
    "darwin": "Meantime.app/Contents/MacOS/meantime",
}.get(sys.platform, "meantime/meantime")


def program(environment: Path, name: str) -> Path:
    return environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def call(*command: str | Path) -> None:
    """Ends the script if the command fails, which has then said why."""
    if code := subprocess.call(command, cwd=ROOT):
        sys.exit(f"{Path(command[0]).name} failed with exit code {code}")


@cache
def _uv() -> Path:
    if (usual := program(ROOT / ".venv", "uv")).exists():
        return usual
    tools = ROOT / "build" / "tools"
    if not program(tools, "uv").exists():
        call(sys.executable, "-m", "venv", tools)
        call(program(tools, "python"), "-m", "pip", "install", "-q", "--disable-pip-version-check", "uv")
    return program(tools, "uv")


def build_wheel(folder: Path) -> str:
    """Gives its URL. It is built by way of a source archive, so nothing left in build/ can get into it."""
    shutil.rmtree(folder, ignore_errors=True)
    call(_uv(), "build", "-q", "--python", sys.executable, "--out-dir", folder, ".")
    (wheel,) = folder.glob("*.whl")
    return wheel.as_uri()


def install(url: str, environment: Path, extras: Sequence[str] = ()) -> None:
    shutil.rmtree(environment, ignore_errors=True)
    call(_uv(), "venv", "-q", "--python", sys.executable, environment)
    wanted = f"meantime[{','.join(extras)}] @ {url}"
    python = program(environment, "python")
    call(_uv(), "pip", "install", "-q", "--python", python, "-c", "constraints.txt", wanted)
