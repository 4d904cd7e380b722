"""The signature study: the signature itself, the survival function, and its bounds from test data."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.solving import build_diagram
from meantime.compute.decisions.work import Budget
from meantime.compute.exact.unavailability import unavailability_of
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.signatures.bounds import (
    Evidence,
    bayesian_weights,
    binomial,
    extreme,
    predictive_weights,
)
from meantime.compute.signatures.signature import signatures, weighted
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import time_text
from meantime.models.project import Project
from meantime.models.signatures.studies import SignatureStudy, TestedType
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Behaviour, Part, behaviour_of

MAX_ENTRIES = 2_000_000
_MOST_ROWS = 100_000
_SURVIVAL = Plot(title="Survival", y_label="Probability of surviving")


class _Type(NamedTuple):
    name: str
    behaviour: Behaviour
    members: list[str]


def run_signature(project: Project, study: SignatureStudy, context: RunContext) -> Result:
    scope, structure = project.scope(), structure_of(project, study.model, study.gate)
    where = f"Study {quoted(study.name)}"
    if not structure.is_coherent or not structure.events:
        raise MeantimeError(
            f"{where}: a survival signature needs components whose failures never mend the system"
        )
    types, numbers = _types(project, scope, structure.events)
    if math.prod(len(each.members) + 1 for each in types) > MAX_ENTRIES:
        raise MeantimeError(
            f"{where}: with {len(types)} types the signature has over {MAX_ENTRIES:,} entries; use fewer types"
        )
    if unknown := [test.name for test in study.tests if test.name not in [each.name for each in types]]:
        raise MeantimeError(
            f"{where}: there is no type {quoted(unknown[0])}; the model has {listed([each.name for each in types], 12)}"
        )
    budget = Budget(context, scope(study.memory_limit))
    works, fails = signatures(build_diagram(structure, budget, splits=False), numbers, budget)

    horizon = scope(study.horizon)
    changes = [scope(time) for test in study.tests for time in (*test.failure_times, *test.prior_times)]
    times = np.unique([*np.linspace(0, horizon, study.points), *(time for time in changes if time < horizon)])
    tails = [
        unavailability_of(
            Behaviour(each.behaviour.life, formula=each.behaviour.formula), horizon, scope, each.name
        ).at(times)
        for each in types
    ]
    by_law = [
        [binomial(len(each.members), up[at], down[at]) for each, (down, up) in zip(types, tails, strict=True)]
        for at in range(len(times))
    ]
    survival = np.array([weighted(works, weights) for weights in by_law])
    result = Result(method="survival signature, from the decision diagram", tables=_tables(types, works))
    result.measures["reliability"] = Measure(
        value=survival[-1], label=f"Reliability at {time_text(horizon)}", headline=True
    )
    result.measures["unreliability"] = Measure(
        value=weighted(fails, by_law[-1]), label="Unreliability", headline=True
    )
    result.curves["reliability"] = Curve(label="By the life laws", plot=_SURVIVAL, x=times, y=survival)
    if repaired := [each.name for each in types if each.behaviour.is_repaired]:
        result.warnings.append(
            f"A survival function leaves out repairs; those of {listed(repaired)} are not counted."
        )
    if works.size > _MOST_ROWS:
        result.warnings.append(f"The signature has {works.size:,} entries, too many to list.")
    evidence = {test.name: _evidence(test, scope) for test in study.tests}
    methods = {
        "predictive": ("Predictive", predictive_weights),
        "bayesian": ("Imprecise Bayesian", bayesian_weights),
    }
    for name, (label, weights_of) in methods.items() if evidence else ():
        bounds = np.empty((2, len(times)))
        for at, time in enumerate(times.tolist()):
            context.raise_if_cancelled()
            context.report(at / len(times), f"{label} bounds")
            for is_upper in (False, True):
                choices = [
                    weights_of(len(each.members), evidence[each.name](time), is_upper)
                    if each.name in evidence
                    else law[None]
                    for each, law in zip(types, by_law[at], strict=True)
                ]
                bounds[int(is_upper), at] = min(extreme(works, choices, is_upper), 1.0)
        low, high = bounds
        remark = "by a search over the priors" if weights_of is bayesian_weights else ""
        result.curves[name] = Curve(
            label=f"{label} bounds", plot=_SURVIVAL, x=times, y=low, low=low, high=high, style="steps"
        )
        for side, values in (("lower", low), ("upper", high)):
            result.measures[f"{name}_{side}"] = Measure(
                value=values[-1], label=f"{label} {side} bound", headline=True, remark=remark
            )
    return result


def _types(project: Project, scope: Scope, parts: list[Part]) -> tuple[list[_Type], list[int]]:
    """And each part's. Those without a Type of their own are grouped by their laws."""
    types: dict[str | Behaviour, _Type] = {}
    keys = []
    given = [part.type if part.element else project.component(part.component).type for part in parts]
    for part, name in zip(parts, given, strict=True):
        if not part.element and project.component(part.component).group:
            raise MeantimeError(
                f"Component {quoted(part.component)}: a survival signature cannot take common-cause groups"
            )
        behaviour = behaviour_of(project, scope, part)
        keys.append(key := name or behaviour)
        if key not in types:
            types[key] = _Type(
                name or unused_name(f"Like {part.label}", set(filter(None, given))), behaviour, []
            )
        if behaviour != types[key].behaviour:
            raise MeantimeError(
                f"{quoted(part.label)} and {quoted(types[key].members[0])} have one type but different laws"
            )
        types[key].members.append(part.label)
    order = sorted(types, key=lambda key: types[key].name)
    return [types[key] for key in order], [order.index(key) for key in keys]


def _evidence(test: TestedType, scope: Scope) -> Callable[[float], Evidence]:
    failures, changes = sorted(map(scope, test.failure_times)), list(map(scope, test.prior_times))
    strengths = scope(test.least_strength), scope(test.most_strength)

    def at(time: float) -> Evidence:
        spell = bisect_right(changes, time)
        survivals = scope(test.prior_low[spell]), scope(test.prior_high[spell])
        return Evidence(len(failures), len(failures) - bisect_right(failures, time), strengths, survivals)

    return at


def _tables(types: list[_Type], works: np.ndarray) -> dict[str, Table]:
    members: list[list[Cell]] = [[each.name, len(each.members), listed(each.members, 30)] for each in types]
    tables = {"types": Table(label="Types", columns=["Type", "Number", "Members"], rows=members)}
    if works.size <= _MOST_ROWS:
        columns = [*(f"{each.name} working" for each in types), "System works"]
        rows: list[list[Cell]] = [[*index, float(f"{value:.14g}")] for index, value in np.ndenumerate(works)]
        tables = {"signature": Table(label="Survival signature", columns=columns, rows=rows)} | tables
    return tables
