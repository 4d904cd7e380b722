"""Numbers as people write them: with either decimal mark, thousands marks and per cent signs."""

import math
import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SWAPPED = str.maketrans(",.", ".,")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?")


def _value(text: str, mark: str) -> float | None:
    """With a given decimal mark."""
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")).strip()
    if text.endswith("%"):
        share = _value(text[:-1], mark) if text.count("%") == 1 else None
        return None if share is None else float(f"{share / 100:.15g}")
    text = text.translate(_SWAPPED) if mark == "," else text
    if _GROUPED.fullmatch(text):
        text = re.sub("[, '’]", "", text)
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def is_number(text: str) -> bool:
    return _value(text, ".") is not None or _value(text, ",") is not None


class NumberReader:
    """Learns the decimal mark from the cells that can be read in only one way."""

    def __init__(self, cells: Iterable[str]) -> None:
        texts = list(cells)
        self._marks: set[str] = set()
        for text in set(texts) if "," in "".join(texts) else ():
            fitting = [mark for mark in ".," if _value(text, mark) is not None]
            self._marks.update(fitting if len(fitting) == 1 else ())

    @property
    def has_decimal_commas(self) -> bool:
        return "," in self._marks

    def __call__(self, text: str) -> float:
        """Raises ValueError with the end of a sentence about the text."""
        if "," not in self._marks and _PLAIN.fullmatch(text) and math.isfinite(number := float(text)):
            return number
        by_point, by_comma = _value(text, "."), _value(text, ",")
        if by_point is None or by_comma is None or by_point == by_comma:
            if (only := by_comma if by_point is None else by_point) is None:
                raise ValueError("is not a number")
            return only
        if self._marks == {","}:
            return by_comma
        if self._marks == {"."} or (not self._marks and "," not in text):
            return by_point
        raise ValueError(
            f"could be {by_point:.15g} or {by_comma:.15g}; write it without a thousands mark, with a decimal point"
        )
