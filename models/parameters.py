"""Named numbers that any expression may use."""

from typing import Annotated

from pydantic import AfterValidator

from meantime.models.declarations import Name, Named, Quantity, Text, declare, notes, quantity
from meantime.models.expressions.vocabulary import name_refusal


def _usable_in_expressions(name: str) -> str:
    if refusal := name_refusal(name):
        raise ValueError(refusal)
    return name


Identifier = Annotated[Name, AfterValidator(_usable_in_expressions)]


class Parameter(Named):
    title = "Parameter"
    separator = "_"
    name: Identifier = declare(..., "Name", "What expressions call it.")
    value: Quantity = quantity(1.0, "Value", 'A number or an expression, such as "3 d".', time_power=None)
    notes: Text = notes()
