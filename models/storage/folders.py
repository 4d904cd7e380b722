"""Where Meantime keeps its own files. MEANTIME_HOME moves the first, MEANTIME_CACHE the second."""

import os
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    """Settings and recovery copies."""
    return Path(os.environ.get("MEANTIME_HOME") or platformdirs.user_state_dir("meantime", appauthor=False))


def cache_folder() -> Path:
    """Compiled kernels. Deleting them costs only time."""
    return Path(os.environ.get("MEANTIME_CACHE") or platformdirs.user_cache_dir("meantime", appauthor=False))
