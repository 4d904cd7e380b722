"""The chain's linear systems: by factors where those stay sparse, and otherwise by multigrid inside GMRES."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from meantime.compute.backends.gpu import cause_of, gpu_for
from meantime.compute.backends.sparse import DeviceBalance
from meantime.compute.context import RunContext
from meantime.compute.kernels import kernel
from meantime.models.errors import MeantimeError

_UNSOLVED = "The equations of the mesh could not be solved: its rates may lie too far apart. Use a simulation"
_TOLERANCE = 1e-11
_ROUNDING = 1e-7  # with very long stays, rounding stops the progress early; that is accepted up to here
_RESTART, _MOST_RESTARTS = 25, 40
_CELLS_WORTH_A_GPU = 1_000_000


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
    def factors(self) -> Any:
        matrix = (sparse.diags_array(self.diagonal) - self.inflows).tocsc()
        # An M-matrix needs no pivoting, and without it no mass comes out negative.
        try:
            return linalg.splu(matrix, "COLAMD", 0.0)
        except RuntimeError:
            raise MeantimeError(_UNSOLVED) from None

    def solve(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        return self.factors.solve(given, "T" if is_transposed else "N")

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
        self._arrays: Any = np
        self._solvers, self._has_left_gpu = linalg, False
        self._on_gpu: Multigrid | None = None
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
        found = balance.sweep(given, self._arrays.zeros_like(given), is_transposed)
        if coarser is not None:
            rest = given - balance.times(found, is_transposed)
            rest = self._arrays.bincount(self._merged, rest * self._shares if is_transposed else rest)
            change = coarser._cycle(rest, is_transposed)
            found += change[self._merged] if is_transposed else change[self._merged] * self._shares
        return balance.sweep(given, found, is_transposed)

    def _iterate(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        def apply(found: np.ndarray) -> np.ndarray:
            self._context.raise_if_cancelled()
            self.iterations += 1
            return self._cycle(self.balance.times(found, is_transposed), is_transposed)

        arrays, solvers, first = self._arrays, self._solvers, self._cycle(given, is_transposed)
        operator = solvers.LinearOperator((len(given), len(given)), apply, dtype=np.float64)
        found, rest = arrays.zeros_like(first), 1.0
        for _ in range(_MOST_RESTARTS):
            found, is_unfinished = solvers.gmres(
                operator, first, found, rtol=_TOLERANCE, restart=_RESTART, maxiter=1
            )
            before, rest = rest, 0.0
            if is_unfinished:
                rest = float(arrays.linalg.norm(first - apply(found)) / arrays.linalg.norm(first))
            if not rest > 0 or before / 2 < rest < _ROUNDING:
                break
        if not rest < _ROUNDING:
            raise MeantimeError(_UNSOLVED)
        return found

    def _mirror(self, cupy: Any) -> "Multigrid":
        """The same meshes on the GPU."""
        mirror: Any = copy(self)
        mirror.balance = DeviceBalance(cupy, self.balance)
        mirror._arrays, mirror._solvers = cupy, mirror.balance.linalg
        if self._coarser is not None:
            mirror._merged, mirror._shares = cupy.asarray(self._merged), cupy.asarray(self._shares)
            mirror._coarser = self._coarser._mirror(cupy)
        return mirror

    def _iterate_on_gpu(self, given: np.ndarray, is_transposed: bool) -> np.ndarray | None:
        """The CPU checks each solution, for the cost of one more cycle."""
        context, placement = self._context, self._context.placement
        if self._has_left_gpu or placement is None or not (gpu := gpu_for(context)):
            return None
        if context.device == "auto" and len(given) < _CELLS_WORTH_A_GPU:
            placement.fall_back("the mesh is too small to gain from the GPU")
            return None
        try:
            self._on_gpu = self._on_gpu or self._mirror(gpu.cupy)
            found = gpu.cupy.asnumpy(self._on_gpu._iterate(gpu.cupy.asarray(given), is_transposed))
            rest = self._cycle(given - self.balance.times(found, is_transposed), is_transposed)
            if not np.linalg.norm(rest) <= _ROUNDING * np.linalg.norm(found):
                raise RuntimeError("its solution does not satisfy the mesh's equations")
        except Exception as error:  # CuPy's errors share no class
            context.raise_if_cancelled()
            self._on_gpu, self._has_left_gpu = None, True
            placement.fall_back(cause_of(error), is_fault=True)
            return None
        placement.device = f"gpu ({gpu.name})"
        return found

    def solve(self, given: np.ndarray, is_transposed: bool) -> np.ndarray:
        if self._is_factored:
            return self.balance.solve(given, is_transposed)
        if (found := self._iterate_on_gpu(given, is_transposed)) is None:
            found = self._iterate(given, is_transposed)
        for _ in range(3):  # small masses follow from large ones, and so get their own digits
            self.balance.sweep(given, found if is_transposed else found.clip(0, out=found), is_transposed)
        return found
