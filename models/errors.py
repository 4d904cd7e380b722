"""The one kind of error that users are meant to read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class MeantimeError(Exception):
    """Bad input, or a limit reached. The message names the place and the cause."""


class LimitError(MeantimeError):
    """The model is too large for a method. `way_out` is a kind of study that can answer instead."""

    def __init__(self, message: str, way_out: str = "rare-event") -> None:
        super().__init__(message)
        self.way_out = way_out


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, set off and shortened for use inside a message."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= limit else f'"{shown[: limit - 1]}…"'


@contextmanager
def naming(study: Any) -> Iterator[None]:
    """Errors get the study's name in front, and keep their class."""
    try:
        yield
    except MeantimeError as error:
        error.args = (f"Study {quoted(study.name)}: {error}",)
        raise


def listed(names: list[str], limit: int = 5) -> str:
    """The first few of many names."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(quoted(name) for name in names[:limit]) + more
