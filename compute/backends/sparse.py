"""A mesh's balance equations on the GPU, by CuPy's sparse solvers."""

from functools import cache, cached_property
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse


class DeviceBalance:
    """As `Balance`, for CuPy's arrays. Factors are found on the CPU, as CuPy itself would, and applied here."""

    def __init__(self, cupy: Any, balance: Any) -> None:
        self._host, self._diagonal = balance, cupy.asarray(balance.diagonal)
        self._matrix = import_module("cupyx.scipy.sparse").csr_matrix
        self.linalg = import_module("cupyx.scipy.sparse.linalg")
        self._parts = cache(self._split)

    def _split(self, is_transposed: bool) -> tuple[Any, ...]:
        """All rates; the triangle that a sweep solves; and the rates from cells that it has not yet reached."""
        rates = self._host.inflows.T if is_transposed else self._host.inflows
        reached = sparse.triu(rates, 1) if is_transposed else sparse.tril(rates, -1)
        parts = rates, sparse.diags_array(self._host.diagonal) - reached, rates - reached
        return tuple(self._matrix(sparse.csr_matrix(each, dtype=np.float64)) for each in parts)

    @cached_property
    def _factors(self) -> Any:
        return self.linalg.SuperLU(self._host.factors)

    def solve(self, given: Any, is_transposed: bool) -> Any:
        return self._factors.solve(given, "T" if is_transposed else "N")

    def times(self, found: Any, is_transposed: bool) -> Any:
        return self._diagonal * found - self._parts(is_transposed)[0] @ found

    def sweep(self, given: Any, found: Any, is_transposed: bool = False) -> Any:
        _, triangle, ahead = self._parts(is_transposed)
        return self.linalg.spsolve_triangular(triangle, given + ahead @ found, lower=not is_transposed)
