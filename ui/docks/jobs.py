"""Runs, past and present, the latest first."""

from PySide6.QtWidgets import QFrame, QProgressBar, QToolButton, QTreeWidget, QTreeWidgetItem

from meantime.ui.jobs import Job, Jobs
from meantime.ui.text import tooltip
from meantime.ui.theme import icon

_STUDY, _STATE, _PROGRESS, _CANCEL, _TIME, _TEXT = range(6)


def show_progress(bar: QProgressBar, job: Job) -> None:
    bar.setMaximum(0 if job.fraction is None and job.state == "running" else 1000)
    bar.setValue(round(1000 * (job.fraction or 0)))


class JobsPanel(QTreeWidget):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs = jobs
        self._rows: dict[Job, QTreeWidgetItem] = {}
        self.setHeaderLabels(["Study", "State", "Progress", "", "Time", "Details"])
        for column, width in ((_STUDY, 160), (_STATE, 90), (_PROGRESS, 140), (_CANCEL, 30), (_TIME, 70)):
            self.setColumnWidth(column, width)
        self.setRootIsDecorated(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        jobs.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if not self.jobs.jobs:
            self.clear()
            self._rows = {}
        for job in self.jobs.jobs:
            row = self._rows.get(job) or self._add_row(job)
            for column, text in (
                (_STUDY, job.study),
                (_STATE, job.state),
                (_TIME, f"{job.seconds:,.1f} s"),
                (_TEXT, job.activity),
            ):
                row.setText(column, text)
            row.setToolTip(_TEXT, tooltip(job.text))
            if isinstance(bar := self.itemWidget(row, _PROGRESS), QProgressBar):
                show_progress(bar, job)
                if not job.is_active:
                    self.removeItemWidget(row, _PROGRESS)
                    self.removeItemWidget(row, _CANCEL)

    def _add_row(self, job: Job) -> QTreeWidgetItem:
        row = self._rows[job] = QTreeWidgetItem()
        self.insertTopLevelItem(0, row)
        cancel = QToolButton(autoRaise=True)
        cancel.setIcon(icon("stop"))
        cancel.setToolTip("Cancel, and keep what there is")
        cancel.clicked.connect(lambda: job.context.cancel())
        self.setItemWidget(row, _PROGRESS, QProgressBar())
        self.setItemWidget(row, _CANCEL, cancel)
        return row
