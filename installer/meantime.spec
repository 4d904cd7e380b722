# PyInstaller's recipe, which installer/bundle runs. The branches for Windows and macOS are untried.
# ruff: noqa: F821
import compileall
import sys
from pathlib import Path
from py_compile import PycInvalidationMode

from PyInstaller.utils.hooks import collect_submodules, copy_metadata
from PySide6.QtGui import QImageReader

import meantime

PACKAGE = Path(meantime.__file__).parent
# CuPy needs a CUDA installation. The rest is for tests, or is named by libraries for features that we do not use.
LEFT_OUT = ["cupy", "cupyx", "pytest", "hypothesis", "matplotlib", "pandas", "tkinter", "readline"]
# The system's own GTK and graphics drivers would clash with these.
FILES_LEFT_OUT = ("libqgtk3", "libstdc++", "libgcc_s.", "libgbm")


def own_modules() -> list[str]:
    """Studies name their engines in text, so no import leads to them."""
    paths = (path.relative_to(PACKAGE.parent).with_suffix("") for path in PACKAGE.rglob("*.py"))
    return [".".join(path.parts).removesuffix(".__init__") for path in paths]


def icon_picture() -> str:
    """PyInstaller turns it into the system's own format."""
    reader, picture = QImageReader(str(PACKAGE / "resources/icons/meantime.svg")), f"{workpath}/meantime.png"
    reader.setScaledSize(reader.size() * 4)
    if not reader.read().save(picture):
        raise SystemExit(f"The icon cannot be drawn: {reader.errorString()}")
    return picture


versions_and_licences = [
    each for name in ("meantime", "distributed") for each in copy_metadata(name, recursive=True)
]
# The package goes in as the folder that it is: numba's cache and the hybrid translator read its sources.
# Its bytecode is checked by hash, because copying changes the files' times.
compileall.compile_dir(PACKAGE, quiet=1, force=True, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
analysis = Analysis(
    ["launch.py"],
    datas=[(str(PACKAGE), "meantime"), *versions_and_licences],
    hiddenimports=[*own_modules(), "qtawesome", *collect_submodules("pymoo.functions")],
    excludes=LEFT_OUT,
    module_collection_mode={"meantime": "py"},
)
binaries = [each for each in analysis.binaries if not Path(each[0]).name.startswith(FILES_LEFT_OUT)]
icon = icon_picture()
executable = EXE(
    PYZ(analysis.pure),
    analysis.scripts,
    [("X utf8", None, "OPTION")],
    exclude_binaries=True,
    name="meantime",
    icon=None if sys.platform == "linux" else icon,
    console=sys.platform != "darwin",
    hide_console="hide-early" if sys.platform == "win32" else None,  # unless started from a terminal
    argv_emulation=sys.platform == "darwin",  # Finder sends the file to open as an event
    upx=False,
)
folder = COLLECT(executable, binaries, analysis.datas, name="meantime", upx=False)

if sys.platform == "darwin":
    project_type = {
        "CFBundleTypeName": "Meantime project",
        "CFBundleTypeExtensions": ["meantime"],
        "CFBundleTypeRole": "Editor",
        "LSHandlerRank": "Owner",
    }
    BUNDLE(
        folder,
        name="Meantime.app",
        icon=icon,
        version=meantime.__version__,
        info_plist={"CFBundleDocumentTypes": [project_type]},
    )
