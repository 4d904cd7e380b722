"""Numbers, times and expressions as the text of a cell."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from meantime.models.errors import quoted
from meantime.models.expressions.vocabulary import TIME_UNITS
from meantime.models.tables.numbers import NumberReader, is_number

_NUMBER = r"[-+−]?[\d.,][\d.,'’ ]{0,40}(?<=\d)(?:[eE][-+−]?\d+)?"
_WITH_UNIT = re.compile(rf"({_NUMBER})(\s*(?:%|/?\s*(?:{'|'.join(TIME_UNITS)})))")
_PLAIN = re.compile(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")
_LEADING = re.compile(rf"(?:^|\w ?=) ?({_NUMBER})")  # of a cell, or of a value in a law


class Unit(NamedTuple):
    """What a heading says about the bare numbers under it."""

    time: str = ""  # empty for hours
    is_per_cent: bool = False

    def given_to(self, number: float, time_power: int | None) -> float | str:
        time = {1: f" {self.time}", -1: f"/{self.time}"}.get(time_power or 0, "") if self.time else ""
        suffix = " %" * self.is_per_cent + time
        return quantity_text(number) + suffix if suffix else number


def quantity_text(value: float | str) -> str:
    return " ".join(value.split()) if isinstance(value, str) else repr(value).removesuffix(".0")


class QuantityReader:
    """Learns the decimal mark from all the cells that it is going to read."""

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._read_number = NumberReader(number for cell in cells for number in _LEADING.findall(cell))

    def __call__(self, text: str, unit: Unit, time_power: int | None) -> float | str:
        """Whether an expression is sound is for its field to say."""
        if (found := _WITH_UNIT.fullmatch(text)) and is_number(found[1]):
            number = self._number(found[1])
            is_plain = _PLAIN.fullmatch(found[1]) and float(found[1]) == number
            return text if is_plain else quantity_text(number) + found[2]
        return unit.given_to(self._number(text), time_power) if is_number(text) else text

    def _number(self, text: str) -> float:
        try:
            return self._read_number(text)
        except ValueError as error:
            raise ValueError(f"{quoted(text)} {error}") from None
