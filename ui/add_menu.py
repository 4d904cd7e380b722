"""The Add menu: models, studies by the question that they answer, and other items."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from meantime.models.project import ITEM_KINDS, MODEL_KINDS, STUDY_KINDS
from meantime.models.studies import Topic

if TYPE_CHECKING:
    from meantime.ui.window import Window

_REGULAR_NETWORKS = {"grid": {"Rows": 4, "Columns": 4}, "ring": {"Nodes": 8}}


class AddMenu(QMenu):
    def __init__(self, window: "Window") -> None:
        super().__init__("&Add", window)
        self._commands, add = window.commands, window.commands.add
        for model in MODEL_KINDS:
            self.addAction(add(f"New {model.title.lower()}", partial(window.add_model, model)))
        for shape, sizes in _REGULAR_NETWORKS.items():
            self.addAction(add(f"New {shape} network…", partial(window.add_regular_network, shape, sizes)))
        self.addSeparator()
        self.topics = {topic: self.addMenu(topic.value) for topic in Topic}
        for kind in STUDY_KINDS:
            text, fits = f"{kind.title}: {kind.question}", partial(window.can_add_study, kind)
            command = add(f"New {text[0].lower()}{text[1:]}", partial(window.add_study, kind))
            self._commands.offer_only(command, fits)
            self.topics[kind.topic].addAction(text, command.trigger).setData(command)
        self.addSeparator()
        for collection, item in ITEM_KINDS.items():
            self.addAction(add(f"New {item.title.lower()}", partial(window.add_item, collection)))
        self.aboutToShow.connect(self.offer_fitting_studies)

    def offer_fitting_studies(self) -> None:
        self._commands.update_before_listing()
        for menu in self.topics.values():
            for action in menu.actions():
                action.setVisible(action.data().isEnabled())
            menu.menuAction().setVisible(not menu.isEmpty())
