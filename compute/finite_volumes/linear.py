"""The chain's linear systems: by factors where those stay sparse, and otherwise by multigrid inside GMRES."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from meantime.compute.context import RunContext
from meantime.compute.kernels import kernel
from meantime.models.errors import MeantimeError

_UNSOLVED = "The equations of the mesh could not be solved: its rates may lie too far apart. Use a simulation"
_TOLERANCE = 1e-11
_ROUNDING = 1e-7  # with very long stays, rounding stops the progress early; that is accepted up to here
_RESTART, _MOST_RESTARTS = 25, 40


@kernel
def _sweep(
    starts: np.ndarray,
    columns: np.ndarray,
    rates: np.ndarray,
    diagonal: np.ndarray,
    given: np.ndarray,
    found: np.ndarray,
    is_backward: bool,
) -> None:
    for step in range(len(found)):
        row = len(found) - 1 - step if is_backward else step
        total = given[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += rates[entry] * found[np.uint32(columns[entry])]
        found[row] = total * (1 / diagonal[row])


class Balance:
    """diagonal × x − inflows @ x = given, or the transpose of that."""

    def __init__(self, inflows: Any, diagonal: np.ndarray) -> None:
        self.inflows, self.diagonal = inflows, diagonal

    @cached_property
    def _outflows(self) -> Any:
        return self.inflows.T.tocsr()

    @cached_property
    def _factors(self) -> Any:
        matrix = (sparse.diags_array(self.diagonal) - self.inflows).tocsc()
        # An M-matrix needs no pivoting, and without it no mass comes out negative.
        try:
            return linalg.splu(matrix, "COLAMD", 0.0)
        except RuntimeError:
            raise MeantimeError(_UNSOLVED) from None

    def solve(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        return self._factors.solve(given, "T" if is_transposed else "N")

    def times(self, found: np.ndarray, is_transposed: bool) -> np.ndarray:
        return self.diagonal * found - (self._outflows if is_transposed else self.inflows) @ found

    def sweep(self, given: np.ndarray, found: np.ndarray, is_transposed: bool = False) -> np.ndarray:
        """Gauss and Seidel's, in place."""
        rates = self._outflows if is_transposed else self.inflows
        _sweep(rates.indptr, rates.indices, rates.data, self.diagonal, given, found, is_transposed)
        return found


class Multigrid:
    """A sweep carries mass along the flows. Coarser meshes, of merged cells, settle the slow exchanges."""

    def __init__(
        self,
        balance: Balance,
        weights: np.ndarray,
        mergers: Iterator[np.ndarray],
        most_factored: tuple[int, int],
        context: RunContext,
    ) -> None:
        """`most_factored` is the most cells to factor on this mesh, and on coarser ones."""
        self.balance, self._context, self.iterations = balance, context, 0
        self._coarser: Multigrid | None = None
        self._is_factored = len(weights) <= most_factored[0]
        for keys in () if self._is_factored else mergers:
            _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            if len(firsts) < 0.7 * len(weights):
                order = np.argsort(firsts)
                self._merged, kept = np.argsort(order).astype(np.int32)[inverse], firsts[order]
                totals = np.bincount(self._merged, weights)
                self._shares = weights / totals[self._merged]
                self._coarser = Multigrid(
                    self._coarse(), totals, (each[kept] for each in mergers), (most_factored[1],) * 2, context
                )
                break

    def _coarse(self) -> Balance:
        fine, merged = self.balance.inflows.tocoo(), self._merged
        rows, columns, flows = merged[fine.row], merged[fine.col], fine.data * self._shares[fine.col]
        diagonal, is_inner = np.bincount(merged, self.balance.diagonal * self._shares), rows == columns
        kept = diagonal - np.bincount(columns[is_inner], flows[is_inner], len(diagonal))
        outer = flows[~is_inner], (rows[~is_inner], columns[~is_inner])
        return Balance(sparse.csr_array(outer, (len(kept), len(kept))), np.maximum(kept, 1e-14 * diagonal))

    def _cycle(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        balance, coarser = self.balance, self._coarser
        if self._is_factored:
            return balance.solve(given, is_transposed)
        found = balance.sweep(given, np.zeros_like(given), is_transposed)
        if coarser is not None:
            rest = given - balance.times(found, is_transposed)
            rest = np.bincount(self._merged, rest * self._shares if is_transposed else rest)
            change = coarser._cycle(rest, is_transposed)
            found += change[self._merged] if is_transposed else change[self._merged] * self._shares
        return balance.sweep(given, found, is_transposed)

    def solve(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        if self._is_factored:
            return self.balance.solve(given, is_transposed)

        def apply(found: np.ndarray) -> np.ndarray:
            self._context.raise_if_cancelled()
            self.iterations += 1
            return self._cycle(self.balance.times(found, is_transposed), is_transposed)

        first = self._cycle(given, is_transposed)
        operator = linalg.LinearOperator((len(given), len(given)), apply, dtype=float)
        found, rest = np.zeros_like(first), 1.0
        for _ in range(_MOST_RESTARTS):
            found, is_unfinished = linalg.gmres(
                operator, first, found, rtol=_TOLERANCE, restart=_RESTART, maxiter=1
            )
            before, rest = (
                rest,
                float(np.linalg.norm(first - apply(found)) / np.linalg.norm(first)) if is_unfinished else 0.0,
            )
            if not is_unfinished or before / 2 < rest < _ROUNDING:
                break
        if not rest < _ROUNDING:
            raise MeantimeError(_UNSOLVED)
        for _ in range(3):  # small masses follow from large ones, and so get their own digits
            self.balance.sweep(given, found if is_transposed else found.clip(0, out=found), is_transposed)
        return found
