"""Choosing a law, filling in its numbers and seeing its shape."""

import math
from typing import TYPE_CHECKING, Any

from meantime.models.errors import MeantimeError
from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.distribution import Distribution
from meantime.models.laws.kinds import Law, law_like
from meantime.models.places import linked_values
from meantime.ui.forms.editors import VARIOUS, Binding, Chooser, NestingEditor, common
from meantime.ui.forms.law_preview import LawPreview

if TYPE_CHECKING:
    from meantime.ui.forms.form import Form


class LawEditor(NestingEditor):
    def __init__(self, binding: Binding, form: "Form") -> None:
        self.chooser = Chooser(self._choose)
        super().__init__(binding, self.chooser, form)
        self.preview = LawPreview()
        self._current: Any = None
        self._distribution: Distribution | None = None
        self._options: list[tuple[str, Any]] = [(binding.spec.empty, None)] if binding.is_optional else []
        for kind in binding.types:
            if kind is not type(None):
                forms = [(f"{kind.title}, by {form}", (kind, form)) for form in kind.forms]
                self._options += forms or [(kind.title, (kind, ""))]
        self.column.insertWidget(2, self.preview)

    def show_values(self, values: list[Any]) -> None:
        choices = [law and (type(law), law.form) for law in values]
        self._current = choices[0] if common(choices) else ...
        self.chooser.offer(self._options, self._current, VARIOUS)
        has_fields = self._current not in (None, ...)
        self.form.show_items(
            [(*place, self.binding.name) for place in self.binding.places] if has_fields else []
        )
        self.form.setVisible(bool(self.form.editors))
        self._distribution = self._resolved(values[0]) if has_fields and common(values) else None
        self.preview.show_law(self._distribution)

    def _resolved(self, law: Law) -> Distribution | None:
        project, scope = self.binding.workspace.project, self.binding.workspace.scope
        try:
            if any(spec.refusal(value, scope) for _, spec, value in linked_values(law)):
                return None
            is_faulty = any(problem.is_error for problem in law.problems(project, scope))
            return None if is_faulty or law.resolve(scope).mean == math.inf else law.resolve(scope)
        except MeantimeError:
            return None

    def _choose(self, choice: tuple[type[Law], str] | None) -> None:
        if choice != self._current:
            self.commit(choice and law_like(*choice, self._distribution, self.binding.spec.typical))

    def hint(self) -> str:
        law = self._distribution
        return "" if law is None else f"Mean {time_text(law.mean)}, deviation {time_text(law.deviation)}"
