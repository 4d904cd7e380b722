"""File › Write report: it runs the study first, unless its result is that of the project as it is."""

import asyncio
from contextlib import closing
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from meantime.compute.reports.report import Report
from meantime.models.dependencies import fingerprint
from meantime.models.errors import MeantimeError, quoted
from meantime.resources import VERSION
from meantime.ui import dialogs
from meantime.ui.jobs import Jobs
from meantime.ui.tasks import in_thread

_SECONDS_BETWEEN_LOOKS = 0.05


async def _fresh_report(jobs: Jobs, name: str, notice: dialogs.Busy) -> Report | None:
    workspace, project = jobs.workspace, jobs.workspace.project
    study = project.study(name)
    mark, kept = await in_thread(fingerprint, project, study), workspace.results.get(name)
    if kept is None or (kept.fingerprint, kept.version) != (mark, VERSION) or jobs.is_running(name):
        under_way = (job for job in jobs.active if job.study == name and job.project is project)
        job = next(under_way, None) or jobs.start(name)
        while job.is_active:
            notice.say(f"Running {name}: {job.activity}")
            if notice.is_cancelled:
                job.context.cancel()
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
        if job.state != "done":  # the window tells why
            return None
    if (kept := workspace.results.get(name)) is None or kept.fingerprint != mark:
        raise MeantimeError("The project changed while the study ran. Ask for the report again.")
    return await in_thread(Report, project, study, kept.result)


async def _write(jobs: Jobs, name: str, path: Path, notice: dialogs.Busy) -> bool:
    from meantime.ui.reports.writing import write_pages  # pyqtgraph would slow the start

    if (report := await _fresh_report(jobs, name, notice)) is None:
        return False
    with closing(write_pages(report, path)) as steps:
        for step in steps:
            notice.say(step)
            await asyncio.sleep(0.001)
            if notice.is_cancelled:
                return False
    notice.say("Writing the workbook")
    await in_thread(report.write_workbook, path.with_suffix(".xlsx"))
    return True


async def write_report(window: QWidget, jobs: Jobs) -> None:
    workspace, kinds = jobs.workspace, {"PDF, with a web page and a workbook beside it": (".pdf",)}
    if not workspace.apply_pending_input() or (name := workspace.study) is None:
        return
    path = await dialogs.choose_target(window, "Write report", f"{workspace.name} {name}", kinds)
    if path is None:
        return
    for other in (path.with_suffix(".html"), path.with_suffix(".xlsx")):
        if not path.exists() and not await dialogs.may_replace(window, other):
            return
    with dialogs.Busy(window, "Writing the report") as notice:
        is_written = await _write(jobs, name, path, notice)
    text = f"The report is written: {quoted(path.name)}, and beside it the same as .html and its tables as .xlsx."
    if is_written and await dialogs.ask(window, text, "Open", "Close", icon=dialogs.NEWS) == "Open":
        QDesktopServices.openUrl(QUrl.fromLocalFile(path))
