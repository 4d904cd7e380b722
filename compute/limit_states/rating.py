"""Rates a design: FORM for each limit, always beside a sampling check."""

import math
from typing import Any

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.limit_states.drawing import add_truss
from meantime.compute.limit_states.form import REACH, DesignPoint, NoConvergenceError, design_points
from meantime.compute.limit_states.sampling import Check, FailureSums
from meantime.compute.limit_states.system import STEP, System
from meantime.compute.optimisation.figures import tree_of
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import Name
from meantime.models.limit_states.studies import LimitStateStudy
from meantime.models.project import Project

NOTABLE_GAP = 0.05  # between two indices; at 3 it is a sixth of the probability
_FIRST_ORDER = "FORM approximation"
_FAR = "or more: FORM finds no failure within reach"
_ENOUGH_FAILURES = 10
_MOST_BARS = 20


def run_rating(project: Project, study: LimitStateStudy, context: RunContext) -> Result:
    system = System(project, study)
    nominal = _nominal(system)
    if system.truss:
        add_truss(nominal, system, system.truss)
    return (
        _rated(project, system, nominal, context) if system.variables else extended(_certain(system), nominal)
    )


def extended(result: Result, more: Result) -> Result:
    """The first result's own measures stand."""
    result.measures.update(
        {name: each for name, each in more.measures.items() if name not in result.measures}
    )
    result.curves.update(more.curves)
    result.tables.update(more.tables)
    result.warnings.extend(more.warnings)
    return result


def _nominal(system: System) -> Result:
    result = Result(method="evaluation at the means")
    for name, margin in zip(system.margins, system.values(list(system.margins.values()), {}), strict=True):
        if not math.isfinite(margin):
            raise MeantimeError(
                f"{system.where}, Limit {quoted(name)}: its formula has no value at the variables' means, "
                "as with the root of a negative number or a division by 0"
            )
        result.measures[f"margin.{name}"] = Measure(value=margin, label=f"Margin of {name} at the means")
    if system.study.cost is not None:
        if not math.isfinite(cost := float(system.values([tree_of(system.study.cost)], {})[0])):
            raise MeantimeError(f"{system.where}, Cost: the formula has no value at the variables' means")
        result.measures["cost"] = Measure(value=cost, label="Cost", headline=True)
    return result


def _certain(system: System) -> Result:
    fails = not system.values(list(system.conditions.values()), {}).all()
    measure = Measure(value=float(fails), label="Probability that a limit fails", headline=True)
    return Result(method="evaluation, with nothing random", measures={"failure_probability": measure})


def _rated(project: Project, system: System, nominal: Result, context: RunContext) -> Result:
    points: dict[str, list[DesignPoint]] = {name: [] for name in system.margins}
    far, seed = [], context.seed_or(system.study.seed)
    for name, margin in system.margins.items():
        context.report(None, f"FORM for {name}")
        try:
            points[name] = design_points(system, margin, {}, context)
            far += [] if points[name] else [name]
        except NoConvergenceError as cause:
            nominal.warnings.append(
                f"Limit {quoted(name)}: FORM does not converge: {cause}. Only sampling rates it."
            )
    _add_sensitivities(nominal, system, {name: found[0] for name, found in points.items() if found})
    return accumulate(
        context,
        goal_of(system.study, project.scope(), context),
        system.batch,
        Check(system, list(points.values()), seed).sums,
        FailureSums.empty(len(points)),
        lambda sums: sums.probability(-1).relative_half_width,
        lambda sums: extended(_summary(points, far, sums), nominal).model_copy(update={"seed": seed}),
    )


def _index_of(chance: Estimate) -> Estimate:
    return Estimate(*(float(-special.ndtri(each)) for each in (chance.value, chance.high, chance.low)))


def _summary(points: dict[str, list[DesignPoint]], far: list[str], sums: FailureSums) -> Result:
    result = Result(method="FORM, checked by importance sampling", samples=sums.samples)
    measures, rows = result.measures, list[list[Cell]]()
    measures["failure_probability"] = sums.probability(-1).measure(
        "Probability that a limit fails", headline=True
    )
    if indices := [
        found[0].beta if found else REACH for name, found in points.items() if found or name in far
    ]:
        remark = _FIRST_ORDER if len(indices) == len(points) else "of the limits where FORM converges"
        remark = _FAR if min(indices) == REACH else remark
        measures["beta"] = Measure(
            value=min(indices), label="Least index β by FORM", headline=True, remark=remark
        )
    for column, (name, found) in enumerate(points.items()):
        chance, by_form = sums.probability(column), list[Any]([None, None])
        if found:
            by_form = [found[0].beta, float(special.ndtr(-found[0].beta))]
            for key, label, value in zip(
                ("beta", "form_probability"), ("Index β", "Probability"), by_form, strict=True
            ):
                measures[f"{key}.{name}"] = Measure(
                    value=value, label=f"{label} of {name}, FORM", remark=_FIRST_ORDER
                )
        elif name in far:
            measures[f"beta.{name}"] = Measure(value=REACH, label=f"Index β of {name}, FORM", remark=_FAR)
        measures[f"probability.{name}"] = chance.measure(f"Probability of {name}, sampled")
        if is_finite := chance.low > 0 and chance.high < 1:
            measures[f"sampled_beta.{name}"] = _index_of(chance).measure(f"Index β of {name}, sampled")
        rows.append(
            [
                name,
                f"over {REACH:g}" if name in far else by_form[0],
                _index_of(chance).value if is_finite else None,
                by_form[1],
                *chance,
            ]
        )
        result.warnings.extend(
            f"Limit {quoted(name)}: {doubt}" for doubt in _doubts(found, name in far, sums, column)
        )
    columns = ["Limit", "β by FORM", "β sampled", "Probability by FORM", "Sampled", "From", "To"]
    result.tables["limits"] = Table(label="Limits", columns=columns, rows=rows)
    return result


def _doubts(found: list[DesignPoint], is_far: bool, sums: FailureSums, column: int) -> list[str]:
    doubts, chance = [], sums.probability(column)
    index = _index_of(chance)
    if (
        found
        and not index.low <= found[0].beta <= index.high
        and abs(index.value - found[0].beta) > NOTABLE_GAP
    ):
        cause = f"It can fail around {len(found)} points" if len(found) > 1 else "The limit is curved"
        doubts.append(
            f"sampling gives a {'lower' if index.value < found[0].beta else 'higher'} index than FORM, "
            f"{index.value:.2f} ({index.low:.2f} to {index.high:.2f}) against {found[0].beta:.2f}. "
            f"{cause}, which FORM leaves out; trust the sampled figure."
        )
    if is_far and chance.value:
        doubts.append("sampling finds failures where FORM found none; trust the sampled figure.")
    if 0 < sums.effective_failures(column) < _ENOUGH_FAILURES:
        doubts.append("too few samples fail to trust its interval; draw more.")
    if sums.undefined[column] > 0.01 * sums.weights[0, column]:
        share = 100 * sums.undefined[column] / sums.weights[0, column]
        doubts.append(f"{share:.0f} % of its failures are samples for which its formula has no value.")
    return doubts


def _index_slopes(system: System, limit: str, point: DesignPoint) -> np.ndarray:
    """The rise of β for each variable's mean and for its deviation, each per standard deviation."""
    names = [f"{name}.{moment}" for moment in ("mean", "deviation") for name in system.variables]
    moments = system.values([Name(name) for name in names], {})
    steps = STEP * np.eye(len(names) + 1, len(names), -1) * np.tile(np.split(moments, 2)[1], 2)
    design = dict(zip(names, (moments + steps).T, strict=True))
    (margins,) = system.values([system.margins[limit]], design, point.scores, is_nearby=True)
    return (margins[1:] - margins[0]).reshape(2, -1) / (STEP * point.slope)


def _add_sensitivities(result: Result, system: System, nearest: dict[str, DesignPoint]) -> None:
    rows: list[list[Cell]] = []
    for limit, point in nearest.items():
        values = system.values([Name(name) for name in system.variables], {}, point.scores)
        shares = point.direction**2
        figures = np.round([point.direction, shares, *_index_slopes(system, limit, point)], 4) + 0.0
        rows += [
            [limit, name, float(f"{value:.6g}"), *map(float, own)]
            for name, value, own in zip(system.variables, values, figures.T, strict=True)
        ]
        shown = np.argsort(shares, kind="stable")[-_MOST_BARS:]
        ticks = tuple((float(place), system.variables[each]) for place, each in enumerate(shown))
        plot = Plot(title=f"What drives {limit}", x_label="Share α²", y_ticks=ticks)
        result.curves[f"importance.{limit}"] = Curve(
            label=limit, plot=plot, x=shares[shown], y=np.arange(len(shown)), style="bars"
        )
    if rows:
        columns = ["Limit", "Variable", "Design point", "α", "Share α²", "σ ∂β/∂mean", "σ ∂β/∂σ"]
        result.tables["design_points"] = Table(
            label="Design points and sensitivities", columns=columns, rows=rows
        )
