"""How a piece of project data declares its fields: label, unit, bounds and help, once.

Checks, forms, renaming and the JSON Schema are all derived from these declarations.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
)

from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope, check_constant_parts
from meantime.models.expressions.parser import ExpressionError, names_in, parse
from meantime.models.expressions.vocabulary import TIME

if TYPE_CHECKING:
    from meantime.models.project import Project

# A path into a project by field names and item keys: ("components", "Pump", "life", "rate").
Place = tuple[str, ...]


def _read_quantity(value: object) -> float | str:
    if isinstance(value, Real) and not isinstance(value, bool):
        if not abs(value) < 1e308:  # type: ignore[operator]
            raise ValueError("must be a finite number")
        return float(value)
    if not isinstance(value, str):
        raise ValueError("must be a number or an expression")
    try:
        check_constant_parts(parse(value))
    except ExpressionError as error:
        raise ValueError(f"{quoted(value)} cannot be read: {error}") from None
    return value


def _read_name(name: str) -> str:
    if not name.strip():
        raise ValueError("must not be empty")
    if not name.isprintable() and re.search(r"[\x00-\x1f\x7f]", name):
        raise ValueError("must not hold line breaks or other control characters")
    return name


Quantity = Annotated[
    float | str,
    PlainValidator(_read_quantity),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"type": ["number", "string"]}),
]
Name = Annotated[str, StringConstraints(max_length=200), AfterValidator(_read_name)]
Text = Annotated[str, StringConstraints(max_length=100_000)]


@dataclass(frozen=True)
class Spec:
    """What a field declares besides its type."""

    label: str
    help: str = ""
    unit: str = ""
    is_quantity: bool = False
    time_power: int | None = 0  # 1 for a time, -1 for a rate, None for any
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    whole: bool = False
    refers_to: str = ""  # the project's collection whose item this field names
    is_target: bool = False  # the item that it refers to takes its results, and is not needed for them
    node_of: str = ""  # it names a node of the model that this other field names, or else of its own diagram
    column_of: str = ""  # it names a column of the data table that this other field names
    is_formula: bool = False  # it may use `time` and its model's own names, so it has no one value
    is_figure: bool = False  # it may use names that are known only once a study has run
    names_variable: bool = False  # of its hybrid system
    of_time: bool = False  # the expression may use `time`
    empty: str = ""  # what leaving the field empty means
    typical: float = 1.0  # for a law: the mean that a newly chosen one starts with
    multiline: bool = False
    hidden: bool = False
    cosmetic: bool = False  # changes no result

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def refusal(self, quantity: float | str, scope: Scope) -> str | None:
        """Why a quantity does not fit this field, if it does not."""
        if self.is_figure:
            return None
        if self.is_formula:
            for name in sorted(names_in(parse(str(quantity))) - {TIME, *scope.local_names}):
                scope.look_up(name)
            return None
        number, time_power = (scope.at_start if self.of_time else scope).evaluate(quantity)
        if time_power and not self.of_time and self.time_power is not None and time_power != self.time_power:
            wanted = {1: 'a time, such as "3 d"', -1: 'a rate, such as "2/yr"', 0: "a plain number"}
            return f"{quoted(quantity)} has the wrong unit: this is {wanted[self.time_power]}"
        if self.above is not None and number <= self.above:
            return f"must be above {self.above:g}, not {number:g}"
        if self.at_least is not None and number < self.at_least:
            return f"must be at least {self.at_least:g}, not {number:g}"
        if self.at_most is not None and number > self.at_most:
            return f"must be at most {self.at_most:g}, not {number:g}"
        if self.whole and number != math.floor(number):
            return f"must be a whole number, not {number:g}"
        return None


def declare(default: Any, label: str, help: str = "", **options: Any) -> Any:
    """A field, with the options of `Spec`. A default of `...` makes it required."""
    field = Field(default, title=label, description=help or None)
    field.metadata.append(Spec(label, help, **options))
    return field


def quantity(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return declare(default, label, help, is_quantity=True, **options)


def formula(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return quantity(default, label, help, is_formula=True, **options)


def figure(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return quantity(default, label, help, is_figure=True, **options)


def duration(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return quantity(default, label, help, unit="h", time_power=1, **options)


def rate(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return quantity(default, label, help, unit="/h", time_power=-1, **options)


def probability(default: Any, label: str, help: str = "", **options: Any) -> Any:
    return quantity(default, label, help, at_least=0, at_most=1, **options)


def notes() -> Any:
    return declare(
        "", "Notes", "Anything worth remembering, such as a source.", multiline=True, cosmetic=True
    )


@dataclass(frozen=True)
class Problem:
    """Something that stops a study (an error) or deserves a look (a warning)."""

    place: Place
    message: str
    is_error: bool = True


class Data(BaseModel):
    """An immutable piece of a project. An edit makes a changed copy that shares the rest."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    title: ClassVar[str] = ""
    separator: ClassVar[str] = " "  # before a number in its name

    @classmethod
    def kind_name(cls) -> str:
        """What files call this class, where it is one of several kinds."""
        return cls.model_fields["kind"].default

    @property
    def key(self) -> str:
        """What tells this item from the others in its list."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        return self.key

    def changed(self, **values: Any) -> Self:
        """A validated copy with new values."""
        return type(self)(**{**{name: getattr(self, name) for name in type(self).model_fields}, **values})

    def shown_fields(self) -> list[str]:
        """The fields that a form offers for this item."""
        return [name for name, spec in specs(type(self)).items() if not spec.hidden]

    def local_names(self) -> list[str]:
        """What the formulas inside it can use besides parameters."""
        return []

    def idle_fields(self, project: "Project") -> set[str]:
        """Those of the shown fields that mean nothing for this item as it is."""
        return set()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        """Faults beyond those of single fields, at places relative to this item.

        It is called only once the item's own quantities have values within their bounds.
        """
        return iter(())


class Named(Data):
    name: Name = declare(..., "Name", "Unique among its kind.")

    @classmethod
    def first_name(cls) -> str:
        return f"{cls.title if cls.separator == ' ' else cls.title.lower()}{cls.separator}1"

    @property
    def key(self) -> str:
        return self.name


@cache
def specs(kind: type[Data]) -> dict[str, Spec]:
    """The declared fields of a class, in the order of a form."""
    found = {
        name: spec
        for name, field in kind.model_fields.items()
        for spec in field.metadata
        if isinstance(spec, Spec)
    }
    return dict(sorted(found.items(), key=lambda item: item[1].multiline))


def require_unique(items: tuple[Data, ...], what: str) -> None:
    keys = [item.key for item in items]
    if len(set(keys)) < len(keys):
        raise ValueError(f"two {what} are called {quoted(Counter(keys).most_common(1)[0][0])}")


def _with_unique_keys(items: tuple[Data, ...]) -> tuple[Data, ...]:
    require_unique(items, "items")
    return items


# For a list of items inside another: Annotated[tuple[Item, ...], Unique].
Unique = AfterValidator(_with_unique_keys)
