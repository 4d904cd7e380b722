"""A law as one line of text: `weibull(scale=2 yr, shape=1.5)`, or an exponential law's bare mean."""

import re
from collections.abc import Callable, Mapping

from pydantic import ValidationError

from meantime.models.declarations import specs
from meantime.models.equipment.quantities import quantity_text
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError, names_in, parse
from meantime.models.expressions.vocabulary import FUNCTIONS
from meantime.models.laws.kinds import Exponential, Law
from meantime.models.places import cause_of

ReadQuantity = Callable[[str, int | None], float | str]  # from a text and its field's power of time

_CALL = re.compile(r"([^\W\d]+(?:-[^\W\d]+)?) ?(?:\((.*)\))?")
# Only before "name=", so that decimal commas and the commas of functions stay in their values.
_BETWEEN_VALUES = re.compile(r"[,;](?= ?\w+ ?=(?!=))")
_NAMED_VALUE = re.compile(r"(\w+) ?=(?!=) ?(.*)")


def law_text(law: Law, kinds: Mapping[str, type[Law]]) -> str:
    if isinstance(law, Exponential) and law.mean is not None:
        mean = quantity_text(law.mean)
        if isinstance(law.mean, float) or not (_law_call(mean, kinds) or _is_rate(mean)):
            return mean
    fields = type(law).model_fields
    values = [
        f"{name}={quantity_text(value)}"
        for name in law.shown_fields()
        if (value := getattr(law, name)) != fields[name].default or len(law.shown_fields()) == 1
    ]
    return f"{law.kind}({', '.join(values)})" if values else law.kind


def read_law(text: str, kinds: Mapping[str, type[Law]], read: ReadQuantity, is_rate: bool = False) -> Law:
    """Raises ValueError with the cause. `is_rate` says what a bare value is."""
    text = " ".join(text.split())
    kind: type[Law] = Exponential
    if call := _law_call(text, kinds):
        if call[1].lower() not in kinds:
            raise ValueError(f"{quoted(call[1])} is not a law for this column; there are {', '.join(kinds)}")
        kind = kinds[call[1].lower()]
        texts = _value_texts(kind, (call[2] or "").strip())
    else:
        texts = {"rate" if is_rate or _is_rate(read(text, 0)) else "mean": text}
    values = {name: read(each, specs(kind)[name].time_power) for name, each in texts.items()}
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "missing":
            raise ValueError(f"{first['loc'][0]} is missing; write {_pattern(kind)}") from None
        raise ValueError(cause_of(first)) from None


def _law_call(text: str, kinds: Mapping[str, type[Law]]) -> re.Match[str] | None:
    """Not a parameter's name, nor the call of a function."""
    call = _CALL.fullmatch(text)
    is_unknown = call and call[2] is not None and call[1].split("-")[-1] not in FUNCTIONS
    is_law = call and (call[1].lower() in kinds or is_unknown)
    return call if is_law else None


def _is_rate(value: float | str) -> bool:
    try:
        return isinstance(value, str) and not names_in(parse(value)) and Scope({}).evaluate(value)[1] == -1
    except ExpressionError:
        return False


def _pattern(kind: type[Law]) -> str:
    required = tuple(name for name in specs(kind) if kind.model_fields[name].is_required())
    forms = kind.forms.values() or [required or tuple(specs(kind))]
    return " or ".join(f"{kind.kind_name()}({', '.join(f'{name}=…' for name in form)})" for form in forms)


def _value_texts(kind: type[Law], inside: str) -> dict[str, str]:
    names = list(specs(kind))
    if not inside and names:
        raise ValueError(f"the law's values are missing; write {_pattern(kind)}")
    if len(names) == 1 and not _NAMED_VALUE.fullmatch(inside):
        return {names[0]: inside}
    texts: dict[str, str] = {}
    for part in _BETWEEN_VALUES.split(inside) if inside else ():
        found = _NAMED_VALUE.fullmatch(part.strip())
        if found is None:  # books disagree on the order, and on mean or rate
            raise ValueError(f"name each value: write {_pattern(kind)}")
        if (name := found[1].lower()) not in names:
            raise ValueError(f"this law has no {quoted(found[1])}; write {_pattern(kind)}")
        if name in texts:
            raise ValueError(f"{name} is given twice")
        texts[name] = found[2]
    return texts
