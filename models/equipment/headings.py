"""The headings under which people keep each column, and the units that those may state."""

from collections.abc import Iterator
from typing import NamedTuple

from meantime.models.equipment.columns import COLUMNS, OWN, Column
from meantime.models.equipment.quantities import Unit
from meantime.models.expressions.vocabulary import TIME_UNITS
from meantime.models.tables.table import plain_heading

# By a column's field, or by the kind of row that it names.
_USUAL = {
    OWN: ("name", "component name", "equipment", "equipment name", "tag"),
    "failure_modes": ("failure mode",),
    "maintenance": ("maintenance task",),
    "life": ("MTTF", "MTBF", "mean time to failure", "mean time between failures"),
    "repair": ("MTTR", "mean time to repair", "repair time"),
    "test_interval": ("proof test interval",),
    "spares": ("spare pool",),
    "group": ("common-cause group",),
}
_RATES = {"life": ("failure rate", "lambda", "λ"), "repair": ("repair rate",)}
_TIMES = {"": "", "y": "yr"} | {name: "" if hours == 1 else name for name, hours in TIME_UNITS.items()}
_RATE_TIMES = {"FIT": "1e9 h", "FPMH": "1e6 h"} | {
    f"{many} {hours}": time
    for many, time in (("million", "1e6 h"), ("1e6", "1e6 h"), ("10^6", "1e6 h"), ("10^9", "1e9 h"))
    for hours in ("h", "hours")
}


class Meaning(NamedTuple):
    column: Column
    is_rate: bool = False  # a bare value is an exponential law's rate, not its mean
    unit: Unit = Unit()

    @property
    def key(self) -> str:
        """A table may have means for some rows and rates for others, so those are two columns."""
        return self.column.heading + " rate" * self.is_rate


def _spelt(column: Column) -> Iterator[tuple[str, Meaning]]:
    field = column.first
    subject = next(iter(column.fields)) if column.is_name else field.name
    times = _TIMES if field.laws or field.spec.time_power == 1 else {"": ""}
    for heading in (column.heading, subject or column.heading, *_USUAL.get(subject, ())):
        for word, time in times.items():
            for joint in ("", "in") if word else ("",):
                yield f"{heading} {joint} {word}", Meaning(column, False, Unit(time))
    for heading in _RATES.get(subject, ()):
        for word, time in (_TIMES | _RATE_TIMES).items():
            for joint in ("", "per", "1/") if word else ("",):
                yield f"{heading} {joint} {word}", Meaning(column, True, Unit(time))


_MEANINGS = {plain_heading(text): meaning for column in COLUMNS for text, meaning in _spelt(column)}
# A column's own heading wins over any other column's spelling.
_MEANINGS |= {plain_heading(column.heading): Meaning(column) for column in COLUMNS}

SPELLINGS: dict[str, list[str]] = {}
for _plain, _meaning in _MEANINGS.items():
    SPELLINGS.setdefault(_meaning.key, []).append(_plain)


def meaning_of(heading: str) -> Meaning | None:
    meaning = _MEANINGS.get(plain_heading(heading))
    return meaning and meaning._replace(unit=Unit(meaning.unit.time, "%" in heading))
