"""The columns of the equipment list, from the declarations of a component and of the items inside it."""

from dataclasses import dataclass, field

from meantime.models.components import Component
from meantime.models.declarations import Named, specs
from meantime.models.equipment.fields import Field

# The kinds of row, by the component's field that lists them. The component's own comes first.
OWN = ""
ROW_KINDS: dict[str, type[Named]] = {OWN: Component} | {
    name: kind for name in specs(Component) if (kind := Field(Component, name).listed_kind)
}


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    fields: dict[str, Field] = field(default_factory=dict)  # by the kinds of row that have it

    @property
    def first(self) -> Field:
        return next(iter(self.fields.values()))

    @property
    def is_name(self) -> bool:
        return self.first.name == "name"


def _value_columns() -> list[Column]:
    """Fields with the same label share a column."""
    found: dict[str, Column] = {}
    for row_kind, kind in ROW_KINDS.items():
        for name, spec in specs(kind).items():
            if name != "name" and not (row_kind == OWN and name in ROW_KINDS):
                found.setdefault(spec.label, Column(spec.label)).fields[row_kind] = Field(kind, name)
    return sorted(found.values(), key=lambda column: column.first.spec.multiline)


NAME_COLUMNS = {name: Column(kind.title, {name: Field(kind, "name")}) for name, kind in ROW_KINDS.items()}
COLUMNS = [*NAME_COLUMNS.values(), *_value_columns()]
