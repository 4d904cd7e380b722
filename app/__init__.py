"""Meantime, a workbench for reliability engineers.

The names in `__all__` are the public API (see docs/scripting.md). They load on first use, so that
importing this package loads neither Qt nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from meantime.resources import VERSION

__version__ = VERSION
__all__ = [
    "MeantimeError",
    "MeantimeWarning",
    "Project",
    "Result",
    "check",
    "examples",
    "export_csv",
    "export_equipment",
    "export_report",
    "fit",
    "from_dict",
    "import_equipment",
    "import_table",
    "load",
    "redraw",
    "run",
    "save",
    "to_dict",
]

if TYPE_CHECKING:
    from meantime.api import (
        MeantimeError,
        MeantimeWarning,
        Project,
        Result,
        check,
        examples,
        export_csv,
        export_equipment,
        export_report,
        fit,
        from_dict,
        import_equipment,
        import_table,
        load,
        redraw,
        run,
        save,
        to_dict,
    )
else:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            return getattr(import_module("meantime.api"), name)
        raise AttributeError(f"module 'meantime' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
