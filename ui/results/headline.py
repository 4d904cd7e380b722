"""The few figures that matter, at the digits that their intervals support."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QWidget

from meantime.compute.results.digits import measure_texts, provenance
from meantime.compute.results.result import Result
from meantime.ui.text import Label, tooltip

_COLUMNS = 2
_UNBROKEN_SLASH = "/\u2060"


class Headline(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        content = QWidget()
        self.cards: list[tuple[Label, Label, Label]] = []
        self.method = Label(tone="muted", size=0.9, wrap=True)
        self._grid = QGridLayout(content)
        self._grid.setVerticalSpacing(0)
        self._grid.setHorizontalSpacing(14)
        self._grid.addWidget(self.method, 100, 0, 1, _COLUMNS)
        self._grid.setRowStretch(101, 1)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(54 * self.fontMetrics().averageCharWidth())

    def show_result(self, result: Result, is_stale: bool) -> None:
        measures = [measure for measure in result.measures.values() if measure.headline]
        while len(self.cards) < len(measures):
            self._add_card()
        for index, card in enumerate(self.cards):
            texts = ("", "", "")
            if index < len(measures):
                value, interval = measure_texts(measures[index])
                texts = (
                    measures[index].label,
                    f"{value} {measures[index].unit.replace('/', _UNBROKEN_SLASH)}",
                    interval,
                )
            for label, text in zip(card, texts, strict=True):
                label.say(text)
            font = card[1].font()
            font.setStrikeOut(is_stale)
            card[1].setFont(font)
        self.method.setText(provenance(result))
        self.method.setToolTip(tooltip(result.device_note and f"Not on a GPU: {result.device_note}."))

    def _add_card(self) -> None:
        card = (
            Label(tone="muted", wrap=True),
            Label(size=1.45, bold=True, wrap=True),
            Label(tone="muted", size=0.85, wrap=True),
        )
        card[1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        card[2].setToolTip("The 95 % interval, or the bound on the numerical error")
        card[2].setContentsMargins(0, 0, 0, 10)
        row, column = divmod(len(self.cards), _COLUMNS)
        for line, label in enumerate(card):
            self._grid.addWidget(label, 3 * row + line, column)
        self._grid.setColumnStretch(column, 1)
        self.cards.append(card)
