"""Correlation matrices from data tables, for sectors and for random variables."""

from collections.abc import Iterator

import numpy as np

from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.tables.data_table import DataTable

_PAIRS = "correlation"
_SMALLEST_EIGENVALUE = 1e-10


def _entries(table: DataTable) -> Iterator[tuple[int, str, str, str, float]]:
    """Row, heading, two names and their correlation. A matrix may leave one of its halves empty."""
    is_pairs = _PAIRS in table.headings
    others = [heading for heading in table.headings if heading != _PAIRS]
    if len(others) < 2:
        raise MeantimeError(
            f"Data table {quoted(table.name)}: give a matrix with the names in its first column, "
            f'or two columns of names and a column "{_PAIRS}"'
        )
    firsts = table.texts(others[0])
    for heading in [_PAIRS] if is_pairs else others[1:]:
        seconds = table.texts(others[1]) if is_pairs else [heading] * len(firsts)
        for row, value in enumerate(table.numbers(heading, None if is_pairs else np.nan)):
            if not np.isnan(value):
                yield row, heading, firsts[row], seconds[row], float(value)


def correlation_matrix(table: DataTable | None, names: list[str], otherwise: float = 0.0) -> np.ndarray:
    matrix = np.full((len(names), len(names)), otherwise)
    np.fill_diagonal(matrix, 1.0)
    if table is None:
        return matrix
    numbers = {name: number for number, name in enumerate(names)}
    given = {frozenset([name]): 1.0 for name in names}
    for row, heading, first, second, value in _entries(table):
        if unknown := [name for name in (first, second) if name not in numbers]:
            raise table.error(row, heading, f"{quoted(unknown[0])} is not among {listed(names, 8)}")
        if abs(value) > 1:
            raise table.error(row, heading, f"a correlation lies between -1 and 1, and {value:g} does not")
        if abs((known := given.setdefault(frozenset([first, second]), value)) - value) > 1e-9:
            cause = f"{quoted(first)} and {quoted(second)} have the correlation {known:g}, so not {value:g}"
            raise table.error(row, heading, cause)
        matrix[numbers[first], numbers[second]] = matrix[numbers[second], numbers[first]] = value
    return matrix


def _is_definite(matrix: np.ndarray, members: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(matrix[np.ix_(members, members)])[0] > _SMALLEST_EIGENVALUE)


def symmetric_root(matrix: np.ndarray, names: list[str], where: str) -> np.ndarray:
    """It turns independent normal numbers into correlated ones, each of which stays closest to its own."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] > _SMALLEST_EIGENVALUE:
        return (vectors * np.sqrt(values)) @ vectors.T
    suspects, size = np.argsort(-np.abs(vectors[:, 0]), kind="stable"), 2
    while size < len(names) and _is_definite(matrix, suspects[:size]):
        size += 1 + size // 20
    culprits = listed([names[each] for each in sorted(suspects[:size])], 8)
    cause = (
        f"the correlations among {culprits} contradict each other (its least eigenvalue is {values[0]:.3g})"
        if values[0] < -_SMALLEST_EIGENVALUE
        else f"one of {culprits} is fully determined by the rest; merge them or weaken their correlation"
    )
    raise MeantimeError(f"{where}: the correlation matrix is not positive definite: {cause}")
