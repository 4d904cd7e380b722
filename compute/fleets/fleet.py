"""A study's tables as the arrays that the sampler takes."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from meantime.compute.fleets.correlations import correlation_matrix, symmetric_root
from meantime.models.diagrams.graphs import cycles, post_order
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.fleets.studies import MAX_LOADING, SHARED_OR_BY_ITEM, FleetStudy
from meantime.models.project import Project
from meantime.models.tables.data_table import DataTable

# An item fails when its own normal number exceeds BAR − ON_SECTOR × sector − ON_GROUP × group.
# It then costs STAKE, times a beta(ALPHA, BETA) share if ALPHA is above 0.
BAR, ON_SECTOR, ON_GROUP, STAKE, ALPHA, BETA = range(6)
SECTOR, GROUP, COUNT = range(3)
_MOST_SECTORS = 1000
_MOST_GROUPS = 20_000


class Fleet(NamedTuple):
    """The factors are the sectors and then the groups, each after its parent. Each has one independent shock."""

    items: np.ndarray
    places: np.ndarray  # by item: its two factors, and how many it stands for
    root: np.ndarray  # of the sectors' correlations; without columns if they are independent
    parents: np.ndarray  # by factor, or -1
    inherited: np.ndarray  # by factor: the loading on its parent
    sectors: list[str]
    mean_failures: np.ndarray  # by item

    @property
    def mean_loss(self) -> float:
        return float(self.mean_failures @ self.mean_stakes())

    @property
    def greatest_loss(self) -> float:
        return float(self.items[:, STAKE] @ self.places[:, COUNT])

    def chunk_size(self, millions: int) -> int:
        """How many samples take about so many million random numbers."""
        draws = len(self.items) + len(self.parents) + self.root.size / 10 + self.places[:, COUNT].sum() / 100
        return int(np.clip(1e6 * millions / draws, 1, 1000 * millions))

    def mean_stakes(self) -> np.ndarray:
        """By item: what one failure costs on average."""
        alpha, beta = self.items[:, ALPHA], self.items[:, BETA]
        return self.items[:, STAKE] * np.divide(alpha, alpha + beta, out=np.ones_like(alpha), where=alpha > 0)

    def influence(self) -> np.ndarray:
        """By shock: how much exposure it moves."""
        items, places = self.items, self.places
        stake = self.mean_stakes() * places[:, COUNT] * (self.mean_failures > 0)
        stake /= np.sqrt(1 + items[:, ON_SECTOR] ** 2 + items[:, ON_GROUP] ** 2)
        moved = np.bincount(places[:, SECTOR], stake * items[:, ON_SECTOR], len(self.parents))
        moved += np.bincount(places[:, GROUP], stake * items[:, ON_GROUP], len(self.parents))
        for factor in np.flatnonzero(self.parents >= 0)[::-1]:
            moved[self.parents[factor]] += self.inherited[factor] * moved[factor]
        if self.root.size:
            moved[: len(self.root)] = self.root @ moved[: len(self.root)]
        return moved * np.sqrt(1 - self.inherited**2)


def _require(table: DataTable, heading: str, values: np.ndarray, fit: np.ndarray, rule: str) -> None:
    if not fit.all():
        row = int(np.argmin(fit))
        raise table.error(row, heading, f"{rule}, not {values[row]:g}")


def _column(table: DataTable, heading: str | None, otherwise: float, most: float) -> np.ndarray:
    if heading is None:
        return np.full(len(table.rows), otherwise)
    values = table.numbers(heading)
    _require(table, heading, values, (values >= 0) & (values <= most), f"must be from 0 to {most:g}")
    return values


def _probabilities(table: DataTable, study: FleetStudy, scope: Scope) -> np.ndarray:
    factor = scope(study.probability_factor)
    values = factor * _column(table, study.probability_column, 0, 1)
    _require(table, study.probability_column, values, values <= 1, f"times {factor:g}, it must be at most 1")
    return values


def _beta_shapes(study: FleetStudy, mean: np.ndarray, deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if (wrong := (deviation > 0) & (deviation**2 >= mean * (1 - mean))).any():
        row = int(np.argmax(wrong))
        raise MeantimeError(
            f"Study {quoted(study.name)}, item {row + 1}: a share lost with the mean {mean[row]:g} needs "
            f"a deviation below {np.sqrt(mean[row] * (1 - mean[row])):.3g}, not {deviation[row]:g}"
        )
    size = np.divide(mean * (1 - mean), deviation**2, out=np.ones_like(mean), where=deviation > 1e-9) - 1
    return mean * size, (1 - mean) * size


def _sectors(project: Project, study: FleetStudy, scope: Scope) -> tuple[list[str], list[str], np.ndarray]:
    """Each item's, all of them, and the root of their correlations."""
    table, heading = project.table(study.table), study.sector_column
    if heading is None:
        return ["All"] * len(table.rows), ["All"], np.zeros((1, 0))
    by_item = table.texts(heading)
    if "" in by_item:
        raise table.error(by_item.index(""), heading, "the cell is empty")
    given = project.table(study.correlations) if study.correlations else None
    names = list(dict.fromkeys(by_item))
    if len(names) > _MOST_SECTORS:
        raise MeantimeError(
            f"Study {quoted(study.name)}: {len(names):,} sectors are over {_MOST_SECTORS:,}; make them groups"
        )
    matrix = correlation_matrix(given, names, scope(study.other_correlation))
    if np.array_equal(matrix, np.eye(len(names))):
        return by_item, names, np.zeros((len(names), 0))
    where = f"Data table {quoted(given.name)}" if given else f"Study {quoted(study.name)}"
    return by_item, names, symmetric_root(matrix, names, where)


def _hierarchy(table: DataTable) -> dict[str, tuple[str, float]]:
    """Each group's parent, or "", and its loading on it."""
    groups, parents, loadings = table.texts("group"), table.texts("parent"), table.numbers("loading", np.nan)
    found: dict[str, tuple[str, float]] = {}
    for row, (group, parent, loading) in enumerate(zip(groups, parents, loadings, strict=True)):
        if not group or group in found:
            raise table.error(
                row, "group", f"{quoted(group)} is listed twice" if group else "the cell is empty"
            )
        if parent and not 0 <= loading <= 1:
            raise table.error(row, "loading", "a group with a parent needs a loading from 0 to 1")
        found[group] = parent, float(loading) if parent else 0.0
    for cycle in cycles({group: [parent] for group, (parent, _) in found.items() if parent in found}):
        raise table.error(groups.index(cycle[0]), "parent", f"{quoted(cycle[0])} is its own ancestor")
    return found


def _groups(project: Project, study: FleetStudy) -> tuple[list[str], dict[str, tuple[str, float]]]:
    """Each item's, or "", and those that matter, parents first."""
    table = project.table(study.table)
    if study.group_column is None:
        return [""] * len(table.rows), {}
    by_item = table.texts(study.group_column)
    tree = _hierarchy(project.table(study.hierarchy)) if study.hierarchy else {}
    known = {"", *tree, *(parent for parent, _ in tree.values())}
    for row, group in enumerate(by_item if study.hierarchy else ()):
        if group not in known:
            raise table.error(row, study.group_column, f"{quoted(group)} is not in {quoted(study.hierarchy)}")
    order = post_order(filter(None, by_item), {group: [up] for group, (up, _) in tree.items() if up})
    if len(order) > _MOST_GROUPS:
        raise MeantimeError(f"Study {quoted(study.name)}: {len(order):,} groups are over {_MOST_GROUPS:,}")
    return by_item, {group: tree.get(group, ("", 0.0)) for group in order}


def fleet_of(project: Project, study: FleetStudy, scope: Scope) -> Fleet:
    table = project.table(study.table)
    probability = _probabilities(table, study, scope)
    exposure, count = (
        _column(table, study.exposure_column, 1, 1e30),
        _column(table, study.count_column, 1, 1e7),
    )
    _require(table, study.count_column or "", count, count % 1 == 0, "must be a whole number")
    on_sector, on_group, share, deviation = (
        _column(table, getattr(study, f"{name}_column"), scope(getattr(study, name)), most)
        for name, most in zip(SHARED_OR_BY_ITEM, (MAX_LOADING, MAX_LOADING, 1, 0.5), strict=True)
    )
    sector_of, sectors, root = _sectors(project, study, scope)
    group_of, groups = _groups(project, study)
    sector_number = {name: number for number, name in enumerate(sectors)}
    group_number = {name: number for number, name in enumerate(groups, len(sectors))}

    rest = np.sqrt(1 - on_sector**2)
    on_group = on_group * np.array([bool(group) for group in group_of])
    own = rest * np.sqrt(1 - on_group**2)
    alpha, beta = _beta_shapes(study, share, deviation)
    stake = np.where(alpha > 0, exposure, exposure * share)
    if not stake @ count:
        raise MeantimeError(f"Study {quoted(study.name)}: no item has anything to lose")
    items = [-special.ndtri(probability) / own, on_sector / own, rest * on_group / own, stake, alpha, beta]
    places: list[Any] = [
        [sector_number[each] for each in sector_of],
        [group_number.get(each, 0) for each in group_of],
        count,
    ]
    return Fleet(
        np.column_stack(items),
        np.column_stack(places).astype(np.int64),
        root,
        np.array(
            [-1] * len(sectors) + [group_number.get(parent, -1) for parent, _ in groups.values()], np.int64
        ),
        np.array([0.0] * len(sectors) + [loading for _, loading in groups.values()]),
        sectors,
        count * probability,
    )
