"""What translated kernels may use beyond plain Python. With these definitions they also run untranslated."""

import numpy as np


def unrolled(*limits: int) -> range:
    """A range that is known at translation. The loop's body is written out for each value."""
    return range(*limits)


def is_raised(flag: np.ndarray) -> bool:
    """Reads anew a flag that another thread may set."""
    return bool(flag[0])


def local_array(size: int) -> np.ndarray:
    """Floats to be set before use. While all indices are known at translation, they can stay in registers."""
    return np.empty(size)
