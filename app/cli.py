"""The program's entry: the window, or a subcommand. Each loads only what it needs."""

import os
import sys

from meantime import __version__
from meantime.models.errors import MeantimeError, quoted

SUBCOMMANDS = ("examples", "run", "fit", "table", "convert", "doctor", "prepare")


def _open_window(source: str | None = None, *more: str) -> None:
    from meantime.models.storage.bulk import in_bulk

    with in_bulk():
        from meantime.models.storage.sources import open_source

    if more:
        raise MeantimeError(f"{quoted(source)} is no command; the commands are {', '.join(SUBCOMMANDS)}")
    opened = None if source is None else open_source(source)
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise MeantimeError(
            "There is no display to open the window on. "
            f"To run a study in the terminal: meantime run {source or 'SOURCE'}"
        )
    with in_bulk():
        from meantime.ui.application import show_window

    show_window(opened, __version__)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments == ["--version"]:
            print(f"meantime {__version__}")
        elif arguments and (arguments[0] in SUBCOMMANDS or arguments[0].startswith("-")):
            from meantime.commands import commands

            commands(arguments, prog_name="meantime")
        else:
            _open_window(*arguments)
    except MeantimeError as error:
        from meantime import terminal
        from meantime.compute.context import CancelledError

        terminal.tell(f"meantime: {error}")
        sys.exit(terminal.INTERRUPTED if isinstance(error, CancelledError) else terminal.BAD_INPUT)
    sys.exit(0)
