"""Files that ship with the program."""

from pathlib import Path

VERSION = "0.1.0"
FOLDER = Path(__file__).parent


def example_paths() -> dict[str, Path]:
    """The bundled example projects, by name."""
    return {path.stem: path for path in sorted((FOLDER / "examples").glob("*.meantime"))}
