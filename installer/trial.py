"""Uses an installed Meantime as a new user would: in an empty folder, with nothing compiled yet."""

import json
import math
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from environments import ROOT

_PATIENCE = 600  # seconds for one step, compiling included


class TrialError(Exception):
    """What the installation got wrong."""


class Trial:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))
        }
        self.variables = inherited | {
            "MEANTIME_HOME": str(folder / "home"),
            "MEANTIME_CACHE": str(folder / "cache"),
        }

    def call(self, *arguments: str) -> str:
        done = subprocess.run(
            [self.program, *arguments],
            cwd=self.folder,
            env=self.variables,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_PATIENCE,
        )
        if done.returncode:
            raise TrialError(f"meantime {' '.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
        return done.stdout

    def run(self, *arguments: str) -> dict[str, Any]:
        return json.loads(self.call("run", *arguments, "--json"))

    def compiled(self) -> set[Path]:
        return {path for path in self.folder.glob("cache/**/*") if path.is_file()}

    @contextmanager
    def running(self, *command: str | Path, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
        with subprocess.Popen(command, cwd=self.folder, start_new_session=True, **options) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGTERM)  # with what it started


def _require_near(result: dict[str, Any], name: str, reference: float) -> None:
    """Within the full width of the 95 % interval, which is four standard errors."""
    measure = result["measures"][name]
    if not abs(measure["value"] - reference) <= measure["high"] - measure["low"] < 0.02:
        raise TrialError(f"{name} is {measure}, and should be {reference:.6g}")


def lists_the_examples(trial: Trial) -> None:
    listed = trial.call("examples")
    names = [path.stem for path in (ROOT / "resources" / "examples").glob("*.meantime")]
    if missing := sorted(set(names) - set(listed.split())):
        raise TrialError(f"these examples are missing: {', '.join(missing)}")


def runs_a_plant_and_reports(trial: Trial) -> None:
    """Without its reservoir the gas plant needs both units, so its availability is the product of theirs."""
    units = [(20_000, 0.23, 2.25), (4000, 0.5, 1.83)]
    both_up = math.prod(life / (life + math.exp(mu + sigma**2 / 2)) for life, mu, sigma in units)
    result = trial.run("gas-case-1", "--set", "reservoir=0", "--samples", "100000", "--out", "plant")
    _require_near(result, "availability", both_up)
    for suffix, start in {"html": b"<!doctype", "pdf": b"%pdf", "xlsx": b"pk"}.items():
        if not any(
            path.read_bytes().lower().startswith(start) for path in trial.folder.glob(f"plant/*.{suffix}")
        ):
            raise TrialError(f"--out wrote no {suffix} file")
    if not trial.compiled():
        raise TrialError("the compiled engine was not kept, so every start would compile it again")


def runs_a_hybrid_system(trial: Trial) -> None:
    result = trial.run("heated-tank", "--samples", "50000")
    for name, reference in {"overflow": 0.4386, "dry_out": 0.0789, "overheating": 0.1987}.items():
        _require_near(result, name, reference)


def runs_a_search(trial: Trial) -> None:
    """pymoo loads parts of itself by name, which a bundle can miss."""
    if not trial.run("pumping-station", "--study", "cost-against-downtime")["tables"]:
        raise TrialError("the search found no designs")
    if not any(path.suffix == ".nbc" for path in trial.compiled()):
        raise TrialError("numba kept no kernel, so every start would compile them again")


def runs_in_the_window(trial: Trial) -> None:
    """Opens a project as a double click would, and presses F5. The window then keeps the result beside it."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        raise TrialError("it needs Xvfb and xdotool: sudo apt-get install xvfb xdotool")
    project, log = trial.folder / "gas plant.meantime", trial.folder / "window.log"
    kept = project.with_suffix(".meantime-results")
    trial.call("convert", "gas-case-4", project.name)
    before = trial.compiled()
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24"]
    with trial.running(*screen, stdout=subprocess.PIPE) as server, log.open("wb") as errors:
        assert server.stdout
        variables = trial.variables | {
            "DISPLAY": f":{int(server.stdout.readline())}",
            "QT_QPA_PLATFORM": "xcb",
        }
        with trial.running(trial.program, project, env=variables, stderr=errors) as window:

            def wait_until(what: str, is_done: Callable[[], bool]) -> None:
                deadline = time.monotonic() + _PATIENCE
                while True:
                    was_done, said = is_done(), log.read_text(errors="replace")
                    if window.poll() is not None or "Traceback" in said or time.monotonic() > deadline:
                        raise TrialError(f"the window did not {what}:\n{said}")
                    if was_done:
                        return
                    time.sleep(0.5)

            find = ["xdotool", "search", "--onlyvisible", "--name", "^gas plant"]
            press = ["windowfocus", "--sync", "sleep", "1", "key", "--window", "0", "F5"]
            wait_until("compile in the background", lambda: trial.compiled() > before)
            wait_until("open the project", lambda: subprocess.call([*find, *press], env=variables) == 0)
            wait_until("run the study", kept.exists)
    if "production_availability" not in kept.read_text(encoding="utf-8"):
        raise TrialError("the window kept no result")


Step = Callable[[Trial], None]
MAIN_JOB: list[Step] = [lists_the_examples, runs_a_plant_and_reports, runs_a_hybrid_system]


def try_out(program: Path, steps: Sequence[Step]) -> None:
    """Ends the script at the first step that fails."""
    with tempfile.TemporaryDirectory(prefix="meantime trial ", ignore_cleanup_errors=True) as folder:
        trial = Trial(program.absolute(), Path(folder))
        for step in steps:
            what, start = step.__name__.replace("_", " "), time.monotonic()
            try:
                step(trial)
            except (TrialError, OSError, subprocess.TimeoutExpired) as error:
                raise SystemExit(f"FAILED  {what}: {error}") from None
            print(f"ok      {what} ({time.monotonic() - start:.0f} s)", flush=True)
