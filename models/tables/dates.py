"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

DateOrder = Literal["from-the-dates", "day-first", "month-first"]

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_PART = r"(\d{1,4}|[a-z]{3,9})"
_DATE = re.compile(
    rf"{_PART}(?:st|nd|rd|th)?[-/., ]{{1,2}}{_PART}(?:st|nd|rd|th)?[-/., ]{{1,2}}(\d{{1,4}})"
    r"(?:(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([-+]\d\d):?(\d\d)?)?)?",
    re.ASCII,
)
_EPOCH = datetime(1900, 1, 1)
_LAST_SHORT_YEAR = 68  # as POSIX reads two digits


def _match(text: str) -> re.Match[str] | None:
    found = _DATE.fullmatch(text.lower())
    return found if found and all(part.isdigit() or part in _MONTHS for part in found.group(1, 2)) else None


def is_date(text: str) -> bool:
    return _match(text) is not None


def _is_open_to_order(found: re.Match[str]) -> bool:
    return found[1].isdigit() and found[2].isdigit() and len(found[1]) <= 2 and int(found[1]) != int(found[2])


class DateReader:
    """Learns the order from the dates that can be read in only one way."""

    def __init__(self, texts: Iterable[str], order: DateOrder) -> None:
        self.orders: set[str] = {order}
        if order == "from-the-dates":
            days = [
                (int(found[1]), int(found[2]))
                for text in texts
                if (found := _match(text)) and _is_open_to_order(found)
            ]
            self.orders = {"day-first" if a > 12 else "month-first" for a, b in days if (a > 12) != (b > 12)}

    def __call__(self, text: str) -> float:
        """In hours from a fixed moment. Raises ValueError with the end of a sentence about the text."""
        if (found := _match(text)) is None:
            raise ValueError("is not a date; write it as 2024-03-31, with or without a time")
        year, month, day = self._day(found)
        hour, minute, second, half, zone_hours, zone_minutes = found.groups()[3:]
        hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        try:
            moment = datetime(year, month, day, hours, int(minute or 0)) - _EPOCH
        except ValueError:
            raise ValueError("is not a day and time of the calendar") from None
        if zone_hours:
            moment -= timedelta(hours=int(zone_hours), minutes=int(zone_hours[0] + (zone_minutes or "0")))
        return (moment.total_seconds() + float(second or 0)) / 3600

    def _day(self, found: re.Match[str]) -> tuple[int, int, int]:
        first, second, third = (_MONTHS.get(part) or int(part) for part in found.group(1, 2, 3))
        if found[1].isdigit() and len(found[1]) > 2:
            return first, second, third
        year = third if len(found[3]) > 2 else third + (2000 if third <= _LAST_SHORT_YEAR else 1900)
        if not _is_open_to_order(found):
            is_day_first = found[1].isdigit()
        elif len(self.orders) == 1:
            is_day_first = "day-first" in self.orders
        else:
            cause = (
                "is among dates of which some have the day first and some the month"
                if self.orders
                else "is ambiguous: the day or the month could come first"
            )
            raise ValueError(f"{cause}. Give the date order, or write dates as 2024-03-31")
        return (year, second, first) if is_day_first else (year, first, second)
