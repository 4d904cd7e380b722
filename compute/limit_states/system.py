"""A study's formulas, evaluated for arrays of designs and of standard normal scores."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from meantime.compute.finite_volumes.points import _FUNCTIONS
from meantime.compute.fleets.correlations import correlation_matrix, symmetric_root
from meantime.compute.limit_states.marginals import value_at
from meantime.compute.limit_states.truss import Build, Truss
from meantime.compute.optimisation.figures import tree_of
from meantime.models.diagrams.graphs import cycles, post_order
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import Call, Expression, Name, Number, names_in
from meantime.models.limit_states.studies import FREQUENCIES, MASS, LimitStateStudy, TrussStudy
from meantime.models.project import Project

STEP = 1e-5  # of differences, in standard deviations
# No formula can have these names, nor NAME.mean and NAME.deviation.
_BUILD, _MODES = ".build", ".modes"

Design = Mapping[str, Any]  # values that replace those of parameters


def evaluated(tree: Expression, known: Mapping[str, Any]) -> Any:
    if isinstance(tree, Number):
        return tree.value
    if isinstance(tree, Name):
        return known[tree.name]
    arguments, function = [evaluated(each, known) for each in tree.arguments], _FUNCTIONS[tree.function]
    return reduce(function, arguments) if tree.function in ("min", "max") else function(*arguments)


def margin_of(condition: Expression) -> Expression:
    """By how much a condition holds: negative where it fails."""
    assert isinstance(condition, Call)
    if condition.function in ("and", "or"):
        parts = tuple(map(margin_of, condition.arguments))
        return Call("min" if condition.function == "and" else "max", parts, condition.depth)
    return Call("-", condition.arguments[:: 1 if ">" in condition.function else -1], condition.depth)


class System:
    def __init__(self, project: Project, study: LimitStateStudy) -> None:
        self.study, self.where = study, f"Study {quoted(study.name)}"
        self.variables = [each.name for each in study.variables]
        self.conditions = {each.name: tree_of(each.condition) for each in study.limits}
        self.margins = {name: margin_of(condition) for name, condition in self.conditions.items()}
        self._trees = {each.name: tree_of(each.value) for each in project.parameters}
        self._trees |= {each.name: tree_of(each.value) for each in study.definitions}
        self._uses: dict[str, list[str]] = {}
        for each in study.variables:
            moments = {
                f"{each.name}.mean": tree_of(each.mean),
                f"{each.name}.deviation": tree_of(each.deviation),
            }
            self._trees |= moments
            self._uses[each.name] = list(moments)
        self._orders: dict[tuple[Any, ...], list[str]] = {}
        self._root = self._correlation_root(project)
        self.truss: Truss | None = None
        self.modes = 0
        if isinstance(study, TrussStudy):
            self._add_truss(project, study)
        self._uses |= {name: sorted(names_in(tree)) for name, tree in self._trees.items()}
        if self.truss:
            self._check_truss(self.truss)

    def _correlation_root(self, project: Project) -> np.ndarray | None:
        if self.study.correlations is None or not self.variables:
            return None
        table = project.table(self.study.correlations)
        matrix = correlation_matrix(table, self.variables)
        return symmetric_root(matrix, self.variables, f"Data table {quoted(table.name)}")

    def _add_truss(self, project: Project, study: TrussStudy) -> None:
        self.truss = Truss(project.table(study.nodes), project.table(study.bars), study.own_names())
        self.modes = max(
            (FREQUENCIES.index(name) + 1 for name in study.names_used() & {*FREQUENCIES}), default=1
        )
        if self.modes > self.truss.freedoms:
            raise MeantimeError(
                f"{self.where}: there is no f{self.modes}; the truss has {self.truss.freedoms} mode(s)"
            )
        for name in {MASS, *FREQUENCIES} & study.names_used():
            self._trees.pop(name, None)
            self._uses[name] = [_BUILD if name == MASS else _MODES]
        self._uses |= {_BUILD: sorted(self.truss.names_used()), _MODES: [_BUILD]}

    def _check_truss(self, truss: Truss) -> None:
        if any(_BUILD in cycle for cycle in cycles(self._uses)):
            raise MeantimeError(
                f"{self.where}: the nodes and bars cannot depend on the mass or the frequencies"
            )
        with np.errstate(all="ignore"):
            truss.require_sound(
                partial(evaluated, known=self._known((Name(_BUILD),), {}, None, False)), self.where
            )

    @property
    def batch(self) -> int:
        """How many points to evaluate at once."""
        size = self.truss.freedoms * (self.truss.freedoms + self.truss.ends.size) if self.truss else 0
        return int(np.clip(5e5 / (size + len(self.variables) + 1), 1, 20_000))

    def _known(
        self, trees: tuple[Expression, ...], design: Design, scores: np.ndarray | None, is_nearby: bool
    ) -> dict[str, Any]:
        if (key := (trees, *design)) not in self._orders:
            uses = {name: used for name, used in self._uses.items() if name not in design}
            wanted = sorted(frozenset().union(*map(names_in, trees)))
            self._orders[key] = [name for name in post_order(wanted, uses) if name not in design]
        if scores is not None and self._root is not None:
            scores = scores @ self._root
        known = dict(design)
        for name in self._orders[key]:
            known[name] = self._value(name, known, scores, is_nearby)
        return known

    def _value(self, name: str, known: dict[str, Any], scores: np.ndarray | None, is_nearby: bool) -> Any:
        if name in self._trees:
            return evaluated(self._trees[name], known)
        if name in self.variables:
            index, (mean, deviation) = self.variables.index(name), (known[each] for each in self._uses[name])
            law = self.study.variables[index].law
            return mean if scores is None else value_at(law, scores[..., index], mean, deviation)
        assert self.truss is not None
        if name == _BUILD:
            return self.truss.build(partial(evaluated, known=known))
        if name == _MODES:
            solve = self.truss.nearby_frequencies if is_nearby else self.truss.frequencies
            return solve(known[_BUILD], self.modes)
        return (
            known[_BUILD].bar_mass.sum(axis=-1)
            if name == MASS
            else known[_MODES][..., FREQUENCIES.index(name)]
        )

    def values(
        self,
        trees: Sequence[Expression],
        design: Design,
        scores: np.ndarray | None = None,
        is_nearby: bool = False,
    ) -> np.ndarray:
        """One array for each formula, NaN where it has no value. Without scores, variables are at their means.

        `is_nearby` promises that the last axis of the points holds one point and then slight changes of it.
        """
        shape = np.broadcast_shapes(
            *map(np.shape, design.values()), () if scores is None else scores.shape[:-1]
        )
        values = np.empty((len(trees), *shape))
        with np.errstate(all="ignore"):
            known = self._known(tuple(trees), design, scores, is_nearby)
            for index, tree in enumerate(trees):
                values[index] = evaluated(tree, known)
        return values

    def slopes(
        self, trees: Sequence[Expression], design: Design, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values and their gradients in the scores. A design's arrays need a last axis of length 1."""
        steps = STEP * np.eye(len(self.variables) + 1, len(self.variables), -1)
        values = self.values(trees, design, scores[..., None, :] + steps, is_nearby=True)
        with np.errstate(all="ignore"):
            return values[..., 0], (values[..., 1:] - values[..., :1]) / STEP

    def build(self) -> Build:
        """The truss at the means."""
        with np.errstate(all="ignore"):
            return self._known((Name(_BUILD),), {}, None, False)[_BUILD]
