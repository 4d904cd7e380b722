"""Lives as the likelihood takes them, from durations, intervals or pairs of dates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.columns import Status, unit_of
from meantime.models.life_data.reading import RecordReader

if TYPE_CHECKING:
    from meantime.models.life_data.studies import LifeStudy

_Ends = tuple[np.ndarray, np.ndarray, np.ndarray | None]  # lower, upper and entry


@dataclass(frozen=True)
class Lives:
    """Each life ended after `lower` and by `upper`, or at that time if they are equal. In hours."""

    lower: np.ndarray
    upper: np.ndarray  # infinite for a suspension
    counts: np.ndarray
    entry: np.ndarray | None  # the age from which a failure would have been recorded
    rows: np.ndarray  # in the table


def read_lives(reader: RecordReader, study: "LifeStudy") -> Lives:
    heading = reader.heading("status")
    statuses = None if heading is None else reader.statuses(heading)
    layout = _layout(reader)
    read = {"time": _durations, "lower": _intervals, "start": _between_dates}[layout]
    lower, upper, entry = read(reader, study, statuses)
    counts = reader.counts()
    reader.finish(has_statuses=statuses is not None or layout != "time")
    is_blank = np.isnan(lower)
    is_idle = (upper == np.inf) & (lower == (0 if entry is None else entry)) & (counts > 0)
    if is_idle.any():
        rows = reader.table.row_text(np.flatnonzero(is_idle).tolist())
        reader.warnings.append(f"Left out, as suspended after no time under observation: {rows}.")
    is_kept = ~(is_blank | is_idle | (counts == 0))
    if not is_kept.any():
        raise MeantimeError(f"Data table {quoted(reader.table.name)} holds no time under observation")
    kept = slice(None) if is_kept.all() else is_kept
    entry = entry[kept] if entry is not None and entry[kept].any() else None
    return Lives(lower[kept], upper[kept], counts[kept], entry, np.flatnonzero(is_kept))


def _layout(reader: RecordReader) -> str:
    for role, other in (("lower", "upper"), ("start", "end"), ("time", "time")):
        if reader.is_named(role) or reader.is_named(other):
            return role
    if reader.heading("lower") and reader.heading("upper"):
        return "lower"
    return (
        "start"
        if not reader.heading("time") and reader.heading("start") and reader.heading("end")
        else "time"
    )


def _pair(reader: RecordReader, first: str, second: str) -> tuple[str, str]:
    one, other = reader.heading(first), reader.heading(second)
    if one is None or other is None:
        raise MeantimeError(
            f"Data table {quoted(reader.table.name)}: choose both the {first} and the {second} column"
        )
    return one, other


def _require_times(reader: RecordReader, is_missing: np.ndarray, heading: str) -> None:
    """Only a wholly empty row may lack its time."""
    for index in np.flatnonzero(is_missing).tolist():
        if any(cell is not None for cell in reader.table.rows[index]):
            raise reader.table.error(index, heading, "the time is missing")


def _by_status(
    reader: RecordReader, times: np.ndarray, statuses: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    if statuses is None:
        return times, times
    is_unknown = (statuses == Status.EMPTY) & ~np.isnan(times)
    reader.refuse(is_unknown, reader.heading("status") or "", "the status is missing; write F or S")
    is_vague = (statuses == Status.IN_INTERVAL) & ~np.isnan(times)
    reader.refuse(is_vague, reader.heading("status") or "", "an interval needs a lower and an upper column")
    lower = np.where(statuses == Status.FAILED_BEFORE, 0.0, times)
    return lower, np.where(statuses == Status.SUSPENDED, np.inf, times)


def _finished(
    reader: RecordReader, heading: str, lower: np.ndarray, upper: np.ndarray, entry: np.ndarray | None = None
) -> _Ends:
    reader.refuse(
        upper == 0,
        heading,
        "a failure at time 0 fits no life law. If it was found early, give the time by which it had failed "
        "with the status L; if it was dead on arrival, leave it out",
    )
    if (entry_heading := reader.heading("entry")) is None:
        return lower, upper, None
    entry = np.nan_to_num(reader.times(entry_heading, "age at entry", (heading,)) if entry is None else entry)
    lower = np.where((lower == 0) & (upper < np.inf), entry, lower)
    is_late = (entry > lower) | (entry >= upper)
    reader.refuse(is_late, entry_heading, "the entry must come before the failure or the suspension")
    return lower, upper, entry


def _durations(reader: RecordReader, study: "LifeStudy", statuses: np.ndarray | None) -> _Ends:
    heading = reader.time_heading()
    times = reader.times(heading, "time to failure" + " or suspension" * (statuses is not None))
    _require_times(reader, np.isnan(times), heading)
    return _finished(reader, heading, *_by_status(reader, times, statuses))


def _intervals(reader: RecordReader, study: "LifeStudy", statuses: np.ndarray | None) -> _Ends:
    first, second = _pair(reader, "lower", "upper")
    lower = reader.times(first, "last seen working (empty: never)", (second,))
    upper = reader.times(second, "found failed (empty: still working)", (first,))
    is_missing = np.isnan(lower) & np.isnan(upper)
    if is_missing.any() and (heading := reader.heading("time")):  # such rows give one time instead
        times = np.where(is_missing, reader.times(heading, "time, where there is no interval"), np.nan)
        ends = _by_status(reader, times, statuses)
        lower, upper = np.where(is_missing, ends[0], lower), np.where(is_missing, ends[1], upper)
        is_missing = np.isnan(times) & is_missing
    _require_times(reader, is_missing, first)
    lower, upper = (
        np.where(is_missing, np.nan, np.nan_to_num(lower)),
        np.where(np.isnan(upper), np.inf, upper),
    )
    reader.refuse(upper < lower, second, "the interval ends before it starts")
    if statuses is not None:
        upper = np.where((statuses == Status.SUSPENDED) & (upper == lower), np.inf, upper)
        is_contrary = (statuses != Status.EMPTY) & ((statuses == Status.SUSPENDED) != (upper == np.inf))
        reader.refuse(is_contrary, second, "this contradicts the status: only a suspension has no upper time")
    return _finished(reader, second, lower, upper)


def _between_dates(reader: RecordReader, study: "LifeStudy", statuses: np.ndarray | None) -> _Ends:
    first, second = _pair(reader, "start", "end")
    entry_heading, entry = reader.heading("entry"), None
    read = reader.date_reader(first, second, entry_heading)
    if reader.table.column(first).texts:
        start, end = reader.dates(first, "start date", read), reader.dates(second, "end date", read)
    else:  # readings of an hour meter, or a spreadsheet's numbers for days
        if study.unit == "from-the-heading" and not (unit_of(first) or unit_of(second)):
            raise reader.table.error(
                0, first, "these are no dates, so give their unit, such as hours or days"
            )
        start, end = reader.times(first, "start", (second,)), reader.times(second, "end", (first,))
    _require_times(reader, np.isnan(start), first)
    is_open = np.isnan(end) & ~np.isnan(start)
    if statuses is None:
        statuses = np.where(is_open, Status.SUSPENDED, Status.FAILED)
    if is_open.any():
        statuses = np.where(is_open & (statuses == Status.EMPTY), Status.SUSPENDED, statuses)
        reader.refuse(is_open & (statuses != Status.SUSPENDED), second, "a failure needs its date")
        if study.records_end is None or not reader.table.column(first).texts:
            reader.refuse(
                is_open, second, "the cell is empty; fill it, or give the date at which the records end"
            )
        try:
            end[is_open] = read(study.records_end or "")
        except ValueError as error:
            raise MeantimeError(f"The end of the records, {quoted(study.records_end)}, {error}") from None
    reader.refuse(end < start, second, "the end comes before the start")
    if entry_heading and reader.table.column(entry_heading).texts:
        entry = np.maximum(reader.dates(entry_heading, "date of entry", read) - start, 0)
    return _finished(reader, second, *_by_status(reader, end - start, statuses), entry)
