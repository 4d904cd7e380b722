"""A declared field's value as the text of a cell, and back."""

from typing import Any, get_args, get_origin

from meantime.models.declarations import Data, Named, specs
from meantime.models.equipment.escapes import escaped, unescaped
from meantime.models.equipment.law_text import ReadQuantity, law_text, read_law
from meantime.models.equipment.quantities import quantity_text
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import BrokenParameterError, Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.laws.kinds import Law
from meantime.models.places import linked_values
from meantime.models.tables.table import plain_heading

_TRUTHS = dict.fromkeys(("yes", "y", "true", "x", "1"), True) | dict.fromkeys(
    ("no", "n", "false", "0"), False
)


def _leaves(annotation: Any) -> list[Any]:
    return [leaf for each in get_args(annotation) for leaf in _leaves(each)] or [annotation]


class Field:
    def __init__(self, kind: type[Data], name: str) -> None:
        self.name, self.spec, declared = name, specs(kind)[name], kind.model_fields[name]
        self.default = declared.default
        leaves = _leaves(declared.annotation)
        classes = [each for each in leaves if isinstance(each, type)]
        self.laws = {each.kind_name(): each for each in classes if issubclass(each, Law)}
        self.listed_kind = next((each for each in classes if issubclass(each, Named)), None)
        self._is_tick, self._is_list = bool in classes, get_origin(declared.annotation) is tuple
        self.words = ["yes", "no"] if self._is_tick else [each for each in leaves if isinstance(each, str)]
        self.holds_numbers = bool(self.laws) or self.spec.is_quantity

    def text(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, Law):
            return law_text(value, self.laws)
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, tuple):
            return "; ".join(map(self.text, value))
        return quantity_text(value) if self.spec.is_quantity else escaped(str(value))

    def read(self, text: str, read_quantity: ReadQuantity, is_rate: bool = False) -> Any:
        """Raises ValueError with the cause. An empty cell stands for the default."""
        if not text:
            return self.default
        if self.laws:
            return read_law(text, self.laws, read_quantity, is_rate)
        if self._is_list:
            return tuple(self._read_one(each.strip(), read_quantity) for each in text.split(";"))
        return self._read_one(text, read_quantity)

    def _read_one(self, text: str, read_quantity: ReadQuantity) -> Any:
        if self.spec.is_quantity:
            return read_quantity(text, self.spec.time_power)
        if not self.words:
            return unescaped(text)
        meanings: dict[str, Any] = (
            _TRUTHS if self._is_tick else {plain_heading(each): each for each in self.words}
        )
        if self.default is None and self.spec.empty:
            meanings = {plain_heading(self.spec.empty): None, **meanings}
        if plain_heading(text) not in meanings:
            raise ValueError(f"{quoted(text)} is not one of {', '.join(self.words)}")
        return meanings[plain_heading(text)]

    def refusal(self, value: Any, scope: Scope) -> str | None:
        """Why a value is out of bounds, has the wrong unit or names no parameter, if so."""
        if isinstance(value, Law):
            parts = [(f"{name}: ", spec, each) for name, spec, each in linked_values(value)]
        else:
            values = value if isinstance(value, tuple) else [value]
            parts = [("", self.spec, each) for each in values if self.spec.is_quantity and each is not None]
        for prefix, spec, each in parts:
            try:
                if refusal := spec.refusal(each, scope):
                    return prefix + refusal
            except BrokenParameterError:
                continue  # the parameter's fault, not the cell's
            except ExpressionError as error:
                return f"{prefix}{quoted(each)} has no value: {error}"
        return None
