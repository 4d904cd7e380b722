"""The fleet study: tail probabilities, value at risk and expected shortfall."""

import math
from decimal import Decimal

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.fleets.fleet import Fleet, fleet_of
from meantime.compute.fleets.quadrature import loss_law
from meantime.compute.fleets.sampler import (
    BLAME_FACTOR,
    BLAME_LOSS,
    BLAME_SQUARE,
    BLAME_WEIGHT,
    WW,
    W,
    add_losses,
)
from meantime.compute.fleets.tails import ROUNDING, Binning, LossSums, Tail, chance, effective_hits
from meantime.compute.fleets.tuning import Tuning, no_tilt, tune
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.fleets.studies import FleetStudy
from meantime.models.project import Project

_METHODS = {
    "cross-entropy": "importance sampling from a cross-entropy mixture",
    "given-mixture": "importance sampling from a given mixture",
    "crude": "crude Monte Carlo",
    "exact": "quadrature over the sectors' factors",
}
_ENOUGH_HITS = 30
_CURVE_POINTS = 400


class _Questions:
    """What a study asks, with the names and labels of the answers. The first of each kind has the plain name."""

    def __init__(self, study: FleetStudy, scope: Scope, fleet: Fleet) -> None:
        self.study, self.fleet = study, fleet
        self.levels = [scope(level) for level in study.levels]
        self.thresholds = [scope(loss) for loss in study.thresholds]
        self.bars = np.array(self.thresholds) * (1 - ROUNDING)
        self.possible = [float(bar) for bar in self.bars if bar <= fleet.greatest_loss]
        loss = f"Loss ({study.unit})" if study.unit else "Loss"
        self.plot = Plot(
            title="Tail of the loss", x_label=loss, y_label="Probability of a greater loss", log_y=True
        )

    def result(self, risks: list[Measure], shortfalls: list[Measure], chances: list[Measure]) -> Result:
        result, unit = Result(method=_METHODS[self.study.method]), self.study.unit
        for index, level in enumerate(self.levels):
            shown = {"unit": unit, "headline": level == max(self.levels)}
            for name, measure in (("value_at_risk", risks[index]), ("expected_shortfall", shortfalls[index])):
                label = f"{name.replace('_', ' ').capitalize()} at {_percent(level)}"
                result.measures[_numbered(name, index)] = measure.model_copy(update={"label": label, **shown})
        for index, loss in enumerate(self.thresholds):
            label = f"Probability of losing {loss:,.10g} {unit}".strip() + " or more"
            result.measures[_numbered("tail_probability", index)] = chances[index].model_copy(
                update={"label": label, "headline": loss == max(self.thresholds)}
            )
        result.measures["mean_loss"] = Measure(
            value=self.fleet.mean_loss, unit=unit, label="Mean loss", headline=True
        )
        return result


def _percent(level: float) -> str:
    return f"{Decimal(f'{100 * level:.13g}'):f} %"


def _numbered(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name


def run_fleet(project: Project, study: FleetStudy, context: RunContext) -> Result:
    scope = project.scope()
    fleet = fleet_of(project, study, scope)
    asked = _Questions(study, scope, fleet)
    if study.method == "exact":
        return _exact(asked, context)
    seed, binning = context.seed_or(study.seed), Binning.of(fleet)
    tuning = _tuning(asked, scope, seed, context)

    def work(first: int, count: int) -> LossSums:
        sums, scratch = (
            LossSums(len(asked.bars), len(fleet.sectors), count),
            np.empty((3, len(fleet.parents))),
        )
        given = (*fleet[:5], *tuning.tilt, *binning, asked.bars, tuning.rarest_loss)
        add_losses(first, count, seed, *given, scratch, sums.bins, sums.beyond, sums.blame)
        return sums

    def precision_of(sums: LossSums) -> float:
        tail = Tail(sums, binning, fleet.greatest_loss)
        figures = [(tail.value_at_risk(level), tail.sums_from(level)) for level in asked.levels]
        figures += [
            (chance(row, sums.samples), row) for row in sums.beyond[asked.bars <= fleet.greatest_loss]
        ]
        return max((_precision(*figure) for figure in figures), default=0.0)

    def summarise(sums: LossSums) -> Result:
        return _sampled(asked, sums, Tail(sums, binning, fleet.greatest_loss), tuning).model_copy(
            update={"seed": seed, "samples": sums.samples}
        )

    total = LossSums(len(asked.bars), len(fleet.sectors))
    goal = goal_of(study, scope, context)
    return accumulate(context, goal, fleet.chunk_size(20), work, total, precision_of, summarise)


def _precision(estimate: Estimate, sums: np.ndarray) -> float:
    if effective_hits(sums) < _ENOUGH_HITS:
        return math.inf
    return 0.0 if estimate.low == estimate.high else estimate.relative_half_width


def _tuning(asked: _Questions, scope: Scope, seed: int, context: RunContext) -> Tuning:
    study, fleet = asked.study, asked.fleet
    if study.method == "cross-entropy" and (asked.levels or asked.possible) and fleet.influence().max() > 0:
        return tune(fleet, asked.levels, asked.possible, seed, context)
    mixture = study.mixture if study.method == "given-mixture" else ()
    tilt = no_tilt(fleet, len(mixture) or 1)
    total = sum(scope(part.weight) for part in mixture)
    for index, part in enumerate(mixture):
        tilt.parts[: len(fleet.sectors), index] = (
            scope(part.weight) / total,
            scope(part.mean),
            scope(part.deviation),
        )
    return Tuning(tilt, max(asked.possible, default=math.inf), [])


def _exact(asked: _Questions, context: RunContext) -> Result:
    losses, law = loss_law(asked.fleet, f"Study {quoted(asked.study.name)}", context)
    above = np.append(np.cumsum(law[::-1])[::-1][1:], 0.0)
    risks = [float(losses[np.argmax(above <= (1 - level) * (1 + 1e-9))]) for level in asked.levels]
    shortfalls = [
        risk + law @ np.maximum(losses - risk, 0) / (1 - level)
        for risk, level in zip(risks, asked.levels, strict=True)
    ]
    chances = [min(law[losses >= bar].sum(), 1.0) for bar in asked.bars]
    result = asked.result(
        *([Measure(value=value) for value in each] for each in (risks, shortfalls, chances))
    )
    shown = above > 1e-3 * min([1e-6, *(1 - level for level in asked.levels), *filter(None, chances)])
    result.curves["tail"] = Curve(
        label="Exact", plot=asked.plot, x=losses[shown], y=above[shown], style="steps"
    )
    return result


def _sampled(asked: _Questions, sums: LossSums, tail: Tail, tuning: Tuning) -> Result:
    greatest = asked.fleet.greatest_loss
    result = asked.result(
        [tail.value_at_risk(level).measure("") for level in asked.levels],
        [tail.expected_shortfall(level).measure("") for level in asked.levels],
        [
            chance(row, sums.samples).measure("") if bar <= greatest else Measure(value=0.0)
            for bar, row in zip(asked.bars, sums.beyond, strict=True)
        ],
    )
    tails = {f"the value at risk at {_percent(level)}": tail.sums_from(level) for level in asked.levels}
    tails |= {
        f"a loss of {loss:,.10g}": row
        for loss, bar, row in zip(asked.thresholds, asked.bars, sums.beyond, strict=True)
        if bar <= greatest
    }
    result.warnings.extend(
        f"The samples that reach {name} are worth only {effective_hits(row):.0f} of equal weight, "
        "too few to trust its figures or their intervals; draw more."
        for name, row in tails.items()
        if effective_hits(row) < _ENOUGH_HITS
    )
    if asked.study.method != "crude" and (seen := [row for row in tails.values() if row[W]]):
        rarest = min(seen, key=lambda row: row[W]) / sums.samples
        if (variance := rarest[WW] - rarest[W] ** 2) > 0 and rarest[W] < 1:
            result.measures["variance_reduction"] = Measure(
                value=rarest[W] * (1 - rarest[W]) / variance,
                label="Crude samples that one is worth",
                remark="estimated, for the rarest loss asked about",
            )
    result.curves["tail"] = _tail_curve(tail, asked.plot)
    if sums.blame[0, BLAME_WEIGHT]:
        result.tables["sectors"] = _blame(asked.fleet, sums.blame, tuning.rarest_loss)
    if tuning.rounds:
        rows: list[list[Cell]] = [[number, *each] for number, each in enumerate(tuning.rounds, 1)]
        columns = ["Round", "Samples", "Loss reached", "Its probability, roughly"]
        result.tables["tuning"] = Table(label="Tuning", columns=columns, rows=rows)
    return result


def _tail_curve(tail: Tail, plot: Plot) -> Curve:
    """As far as the samples tell, and thinned evenly along the loss."""
    known = np.flatnonzero(tail.low > tail.above / 2)
    if len(known) > _CURVE_POINTS:
        losses = tail.losses[known]
        known = known[np.unique(np.searchsorted(losses, np.linspace(losses[0], losses[-1], _CURVE_POINTS)))]
    x, y, low, high = (each[known] for each in (tail.losses, np.minimum(tail.above, 1), tail.low, tail.high))
    return Curve(label="Sampled", plot=plot, x=x, y=y, low=low, high=high, style="steps")


def _blame(fleet: Fleet, blame: np.ndarray, loss: float) -> Table:
    share = blame[:, BLAME_LOSS] / blame[:, BLAME_LOSS].sum()
    mean = blame[:, BLAME_FACTOR] / blame[:, BLAME_WEIGHT]
    deviation = np.sqrt(np.maximum(blame[:, BLAME_SQUARE] / blame[:, BLAME_WEIGHT] - mean**2, 0))
    return Table(
        label=f"Sectors when the loss is {loss:.4g} or more (estimated)",
        columns=["Sector", "Share of the loss", "Mean of its factor", "Deviation of its factor"],
        rows=[
            [fleet.sectors[each], *(round(float(column[each]), 3) for column in (share, mean, deviation))]
            for each in np.argsort(-share)
        ],
    )
