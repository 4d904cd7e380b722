"""What the columns of failure records mean, by their headings and their words."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Literal

from meantime.models.expressions.vocabulary import TIME_UNITS
from meantime.models.tables.table import plain_heading

TimeUnit = Literal["from-the-heading", "seconds", "minutes", "hours", "days", "weeks", "months", "years"]
OneMeans = Literal["from-the-heading", "failed", "suspended"]

_TIMES = (
    "time times t x age duration life lifetime lifetimes ttf tbf timetofailure failuretime failuretimes "
    "operatingtime operatinghours runtime runninghours runhours timeinservice cumulativetime eventtime "
    "survivaltime timebetweenfailures gap hours days weeks months years cycles km miles mileage"
)
# Under these headings a 1 or a yes says that the unit has not failed.
_SUSPENSION_FLAGS = "censored censor cens censoring iscensored rightcensored suspended suspension survived"
_SPELLINGS = {
    "time": _TIMES,
    "status": "status state event eventtype type outcome result failed failure fail fs fors failedsuspended "
    f"condition observed {_SUSPENSION_FLAGS}",
    "count": "count counts n number quantity qty units numberofunits numberinstate frequency freq",
    "entry": "entry entrytime entryage ageatentry entrydate lateentry truncation lefttruncation tl",
    "lower": "lower lowerbound lowertime lowerlimit left lastinspection lastinspected lastgood xl",
    "upper": "upper upperbound uppertime upperlimit right firstfailed foundfailed xr",
    "start": "start startdate started installed installdate installationdate dateinstalled inservice "
    "inservicedate commissioned from begin",
    "end": "end enddate ended removed removaldate dateremoved failuredate datefailed failedon stop to until",
    "system": "system systemid unit unitid machine asset equipment serial serialnumber",
}
_ROLES = {spelling: role for role, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNIT_AT_END = re.compile(r"(.+?)(?:\s*[(\[](.*)[)\]]|(?:[ _/,]+in)?[ _/,]+([a-z]+))\s*")
_OTHER_UNITS = ("cycles", "km", "miles", "mileage")


class Status(IntEnum):
    FAILED = 0
    SUSPENDED = 1
    FAILED_BEFORE = 2
    YES = 3
    NO = 4
    EMPTY = 5
    IN_INTERVAL = 6


_WORDS = {
    Status.FAILED: "f failed failure fail fails event exact dead died broken fault",
    Status.IN_INTERVAL: "i interval intervalcensored",
    Status.SUSPENDED: "s suspended suspension susp c censored censor r right rightcensored running survived "
    "survivor working alive ok operating inservice end",
    Status.FAILED_BEFORE: "l left leftcensored",
    Status.YES: "yes y true",
    Status.NO: "no n false",
}
_STATUSES = {word: status for status, words in _WORDS.items() for word in words.split()}


def status_of(word: str) -> Status | None:
    return {"": Status.EMPTY, "1": Status.YES, "0": Status.NO}.get(word, _STATUSES.get(plain_heading(word)))


def _split(heading: str) -> tuple[str, str]:
    """What it names, and the unit that it states."""
    found = _UNIT_AT_END.fullmatch(heading.casefold())
    if found and (found[2] is not None or found[3] in TIME_UNITS or found[3] in _OTHER_UNITS):
        return plain_heading(found[1]), plain_heading(found[2] or found[3] or "")
    return plain_heading(heading), plain_heading(heading)


def role_of(heading: str) -> str | None:
    return _ROLES.get(plain_heading(heading)) or _ROLES.get(_split(heading)[0])


def unit_of(heading: str) -> str | None:
    """Whatever stands in brackets is taken for one, so that an unknown unit does not pass for hours."""
    name, unit = _split(heading)
    return unit if unit in TIME_UNITS or unit in _OTHER_UNITS or (unit and unit != name) else None


def flags_suspensions(heading: str) -> bool:
    return _split(heading)[0] in _SUSPENSION_FLAGS.split()


def holds_lives(headings: Sequence[str]) -> bool:
    roles = set(map(role_of, headings))
    return "time" in roles or {"lower", "upper"} <= roles or {"start", "end"} <= roles
