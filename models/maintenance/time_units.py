"""The unit of a data table's column of times."""

from typing import Any, Literal

from meantime.models.declarations import declare

TimeUnit = Literal["hours", "days", "months", "years"]


def time_unit(default: TimeUnit) -> Any:
    return declare(default, "Times are in", "The unit of that column.")
