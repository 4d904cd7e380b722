"""What the window remembers between starts."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from meantime.models.errors import MeantimeError
from meantime.models.storage.atomic import read_bytes, write_text
from meantime.models.storage.folders import state_folder

Device = Literal["auto", "cpu", "gpu", "cluster"]
_RECENT_FILES = 10


class Settings(BaseModel):
    theme: Literal["system", "light", "dark"] = "system"
    snaps: bool = True
    device: Device = "auto"
    cluster: str = ""  # its scheduler's address
    recent: list[str] = []
    folder: str = ""  # where file dialogs start
    geometry: str = ""
    layout: str = ""
    has_diagrams: bool = True  # whether that layout is for a project with some

    def note_recent(self, path: Path) -> None:
        name = str(path.resolve())
        self.recent = [name, *(each for each in self.recent if each != name)][:_RECENT_FILES]
        self.store()

    def store(self) -> None:
        """Settings are not worth an error message."""
        with suppress(OSError, MeantimeError, ValueError):
            state_folder().mkdir(parents=True, exist_ok=True)
            write_text(state_folder() / "settings.json", self.model_dump_json(indent=1))


@cache
def settings() -> Settings:
    try:
        return Settings.model_validate_json(read_bytes(state_folder() / "settings.json"))
    except (MeantimeError, ValueError):
        return Settings()
