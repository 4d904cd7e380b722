"""A censored Weibull fit beside SurPyval, in processor time; and a table of a million rows in the real window."""

import asyncio
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import qasync
import surpyval
from harness import best_seconds, report
from PySide6.QtWidgets import QApplication

import meantime
from meantime.models.storage.sources import Opened
from meantime.ui.application import prepare
from meantime.ui.window import Window

FRAMES = 120


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def records(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """All times differ, and about 45 % are suspensions."""
    random = np.random.default_rng(1)
    lives, ends = 1000 * random.weibull(1.5, rows), random.uniform(0, 2000, rows)
    return np.minimum(lives, ends), (lives > ends).astype(int)


def project_of(times: np.ndarray, is_suspended: np.ndarray) -> meantime.Project:
    study = {"name": "fit", "kind": "life-fit", "table": "Records", "law": "weibull"}
    columns = {"time": times, "status": np.where(is_suspended, "S", "F")}
    return meantime.import_table(
        meantime.from_dict({"format_version": 1, "studies": [study]}), columns, "Records"
    )


def fits(rows: int, rounds: int) -> None:
    """Ours is the whole study, from the table's cells to intervals, bands, Kaplan-Meier and draws."""
    data = records(rows)
    ours, theirs = partial(meantime.run, project_of(*data)), partial(surpyval.Weibull.fit, *data)
    np.testing.assert_allclose(
        [ours().measures[name].value for name in ("scale", "shape")], theirs().params, 1e-4
    )
    own, peer = best_seconds(partial(seconds, ours), partial(seconds, theirs), rounds=rounds)
    report(f"times SurPyval's speed, {rows:,} rows", peer / own, "≥ 3", f"{own:.3g} s against {peer:.3g} s")


def table(rows: int, folder: Path) -> None:
    application = QApplication([])
    prepare(application)
    asyncio.set_event_loop(qasync.QEventLoop(application, already_running=True))
    window, project = Window(), project_of(*records(rows))
    window.show()
    report(f"seconds to show {rows:,} rows", seconds(lambda: window.workspace.open(Opened(project), {})))
    while window.workspace.checker.is_busy:
        application.processEvents()
    view = window.tabs.table_view
    assert view is not None

    def scroll() -> None:
        for frame in range(FRAMES):
            view.verticalScrollBar().setValue(frame * rows // FRAMES)
            application.processEvents()

    report("frames a second, dragging through them", FRAMES / seconds(scroll), "≥ 30")
    view.selectAll()
    report("the same with all selected", FRAMES / seconds(scroll), "≥ 30")
    report("seconds for one edit", seconds(lambda: view.table.setData(view.table.index(rows // 2, 0), "12")))
    path = folder / "records.meantime"
    report("seconds to save them", seconds(lambda: meantime.save(project, path)))
    report("and again after the edit", seconds(lambda: meantime.save(window.workspace.project, path)))
    report("seconds to open that file", seconds(lambda: meantime.load(path)))
    (path := folder / "records.csv").write_text(
        "".join(f"{a},{b}\n" for a, b in [("time", "status"), *project.tables[0].rows])
    )
    report("seconds to import them from CSV", seconds(lambda: meantime.import_table(project, path)))


if __name__ == "__main__":
    fits(10_000, rounds=20)
    fits(1_000_000, rounds=3)
    with tempfile.TemporaryDirectory() as home:
        os.environ["MEANTIME_HOME"] = home
        table(1_000_000, Path(home))
