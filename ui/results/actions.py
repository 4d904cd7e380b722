"""The buttons under a result's figures: stop and keep the best, and apply to the model."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from meantime.compute.results.result import Proposal
from meantime.ui.jobs import Jobs
from meantime.ui.results.table_view import TableView
from meantime.ui.text import menu_text, tooltip


class ResultActions(QWidget):
    def __init__(self, jobs: Jobs, table_view: TableView) -> None:
        super().__init__()
        self.jobs, self._table_view = jobs, table_view
        self._proposals: list[Proposal] = []
        self.stop, self.appliers = QPushButton("Stop and keep the best"), list[QPushButton]()
        self.stop.clicked.connect(jobs.cancel_running)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(8, 4, 8, 4)
        self._column.setSpacing(2)
        self._column.addWidget(self.stop)
        table_view.selectionModel().selectionChanged.connect(self.refresh)

    def refresh(self) -> None:
        workspace = self.jobs.workspace
        result, is_running = (
            workspace.result and workspace.result.result,
            self.jobs.is_running(workspace.study),
        )
        chosen = self._table_view.proposal()
        self._proposals = [] if not result or is_running else [chosen] if chosen else result.proposals
        is_search = bool(result and any(each.plot.panel == "optimisation" for each in result.curves.values()))
        self.stop.setVisible(is_running and is_search)
        while len(self.appliers) < len(self._proposals):
            self._add_applier(len(self.appliers))
        for index, button in enumerate(self.appliers):
            button.setVisible(index < len(self._proposals))
        for button, proposal in zip(self.appliers, self._proposals, strict=False):
            button.setText(
                menu_text(button.fontMetrics().elidedText(proposal.label, Qt.TextElideMode.ElideRight, 280))
            )
            values = (f"{name} = {value:.7g}" for name, value in proposal.parameters.items())
            button.setToolTip(tooltip("Changes the project, as one step to undo.", *values))
        self.setVisible(bool(self._proposals) or (is_running and is_search))

    def _add_applier(self, index: int) -> None:
        button = QPushButton()
        button.clicked.connect(lambda: self._apply(self._proposals[index]))
        self._column.addWidget(button)
        self.appliers.append(button)

    def _apply(self, proposal: Proposal) -> None:
        self.jobs.workspace.apply_pending_input()
        self.jobs.workspace.edit(proposal.label, proposal.applied_to)
