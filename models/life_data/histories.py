"""The failures of repairable systems, each over its own time under observation."""

from dataclasses import dataclass

import numpy as np

from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.columns import Status
from meantime.models.life_data.reading import RecordReader
from meantime.models.tables.dates import is_date


@dataclass(frozen=True)
class Histories:
    """Ages in hours. Each system is observed from new."""

    ages: np.ndarray  # at the failures
    counts: np.ndarray
    systems: np.ndarray  # of the failures
    ends: np.ndarray  # by system
    ends_at_failure: np.ndarray


def _times(reader: RecordReader, are_gaps: bool) -> tuple[str, np.ndarray]:
    is_dated = not reader.is_named("time") and reader.heading("start") and reader.heading("end")
    heading = reader.heading("end") or "" if is_dated else reader.time_heading()
    if not any(map(is_date, reader.table.column(heading).texts[:20])):
        if is_dated:
            heading = reader.time_heading()
        return heading, reader.times(
            heading, "time since the row before" if are_gaps else "age of the system"
        )
    if (start := reader.heading("start")) is None or are_gaps:
        raise reader.table.error(0, heading, "dates need a start column, and cannot be gaps")
    read = reader.date_reader(start, heading)
    ages = reader.dates(heading, "date", read) - reader.dates(start, "date when the system was new", read)
    reader.refuse(ages < 0, heading, "the date comes before the start")
    return heading, ages


def read_histories(reader: RecordReader, are_gaps: bool, observed_until: float | None) -> Histories:
    table = reader.table
    heading, ages = _times(reader, are_gaps)
    is_used = ~np.isnan(ages)
    for index in np.flatnonzero(~is_used).tolist():
        if any(cell is not None for cell in table.rows[index]):
            raise table.error(index, heading, "the time is missing")
    counts, is_failure = reader.counts(), is_used.copy()
    if status := reader.heading("status"):
        statuses = reader.statuses(status)
        reader.refuse(
            is_used & (statuses > Status.SUSPENDED), status, "write F for a failure, or S for the end"
        )
        is_failure &= statuses == Status.FAILED
    is_failure &= counts > 0
    systems = _systems(reader, is_used)
    reader.finish(has_statuses=True)
    if are_gaps:
        reader.refuse(
            is_failure & (counts > 1), heading, "a gap stands for one failure, so its count must be 1"
        )
        order = np.flatnonzero(is_used)[np.argsort(systems[is_used], kind="stable")]
        for rows in np.split(order, np.flatnonzero(np.diff(systems[order])) + 1):
            ages[rows] = np.cumsum(ages[rows])
    reader.refuse(is_failure & (ages == 0), heading, "a failure at age 0 does not fit a power law")
    if not is_failure.any():
        raise MeantimeError(
            f"Data table {quoted(table.name)} has no failures, so there is no trend. A life-data fit bounds the rate"
        )
    last, stated = np.zeros((2, systems.max() + 1))
    np.maximum.at(last, systems[is_failure], ages[is_failure])
    np.maximum.at(stated, systems[is_used & ~is_failure], ages[is_used & ~is_failure])
    stated[stated == 0] = observed_until or 0
    is_late = is_failure & (stated[systems] > 0) & (ages > stated[systems])
    reader.refuse(is_late, heading, "this failure comes after the end of its system's observation")
    if not are_gaps and len(last) == 1 and (falls := np.diff(ages[is_failure]) < 0).any() and not falls.all():
        row = table.row_text(int(np.flatnonzero(is_failure)[falls.argmax() + 1]))
        reader.warnings.append(f"The age falls at {row}. If the times are gaps between failures, say so.")
    ends = np.maximum(last, stated)
    if not ends.all():
        reader.refuse(is_used & (ends[systems] == 0), heading, "this system has no time under observation")
    return Histories(ages[is_failure], counts[is_failure], systems[is_failure], ends, stated == 0)


def _systems(reader: RecordReader, is_used: np.ndarray) -> np.ndarray:
    systems = np.zeros(len(is_used), int)
    if heading := reader.heading("system"):
        names = np.array(reader.table.texts(heading), object)
        reader.refuse(is_used & (names == ""), heading, "the system is missing")
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names[is_used]))}
        systems[is_used] = [numbers[name] for name in names[is_used]]
        reader.note(heading, f"the system, of which there are {len(numbers):,}")
    return systems
