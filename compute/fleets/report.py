"""What a fleet study asks, and the answers that samples give."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from meantime.compute.fleets.fleet import Fleet
from meantime.compute.fleets.sampler import BLAME_FACTOR, BLAME_LOSS, BLAME_SQUARE, BLAME_WEIGHT
from meantime.compute.fleets.tails import ROUNDING, WW, LossSums, Tail, W, chance, effective_hits
from meantime.compute.fleets.tuning import Tuning
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.sampling.intervals import Estimate
from meantime.models.expressions.evaluation import Scope
from meantime.models.fleets.studies import FleetStudy

_METHODS = {
    "cross-entropy": "importance sampling from a cross-entropy mixture",
    "given-mixture": "importance sampling from a given mixture",
    "crude": "crude Monte Carlo",
    "exact": "quadrature over the sectors' factors",
}
ENOUGH_HITS = 30
_CURVE_POINTS = 400


class Questions:
    """What a study asks, with the names and labels of the answers. The first of each kind has the plain name."""

    def __init__(self, study: FleetStudy, scope: Scope, fleet: Fleet) -> None:
        self.study, self.fleet = study, fleet
        self.levels = [scope(level) for level in study.levels]
        self.thresholds = [scope(loss) for loss in study.thresholds]
        self.bars = np.array(self.thresholds) * (1 - ROUNDING)
        self.possible = [float(bar) for bar in self.bars if bar <= fleet.greatest_loss]
        parts = [(part.weight, part.mean, part.deviation) for part in study.mixture]
        self.mixture = np.array([list(map(scope, part)) for part in parts]).reshape(-1, 3)
        self.mixture[:, 0] /= self.mixture[:, 0].sum()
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


def sampled_result(asked: Questions, sums: LossSums, tail: Tail, tuning: Tuning) -> Result:
    greatest = asked.fleet.greatest_loss
    result = asked.result(
        [tail.value_at_risk(level).measure("") for level in asked.levels],
        [tail.expected_shortfall(level).measure("") for level in asked.levels],
        [
            chance(row, sums.samples).measure("") if bar <= greatest else Measure(value=0.0)
            for bar, row in zip(asked.bars, sums.beyond, strict=True)
        ],
    )
    result.warnings.extend([*_thin_tails(asked, sums, tail), *_unseen_items(asked, result, tail)])
    seen = [row / sums.samples for row in (*map(tail.sums_from, asked.levels), *sums.beyond) if row[W]]
    if seen and asked.study.method != "crude":
        add_variance_reduction(result, *min((row[W], row[WW]) for row in seen), "estimated")
    result.curves["tail"] = _tail_curve(tail, asked.plot, min((row[W] for row in seen), default=0.0))
    if sums.blame[0, BLAME_WEIGHT]:
        result.tables["sectors"] = _blame(asked.fleet, sums.blame, tuning.rarest_loss)
    if tuning.rounds:
        rows: list[list[Cell]] = [[number, *each] for number, each in enumerate(tuning.rounds, 1)]
        columns = ["Round", "Samples", "Loss reached", "Its probability, roughly"]
        result.tables["tuning"] = Table(label="Tuning", columns=columns, rows=rows)
    return result


def figures_and_hits(asked: Questions, sums: LossSums, tail: Tail) -> Iterator[tuple[str, Estimate, float]]:
    for level in asked.levels:
        yield f"the level {_percent(level)}", tail.value_at_risk(level), tail.hits(level)
    for loss, bar, row in zip(asked.thresholds, asked.bars, sums.beyond, strict=True):
        if bar <= asked.fleet.greatest_loss:
            yield f"a loss of {loss:,.10g}", chance(row, sums.samples), effective_hits(row)


def _thin_tails(asked: Questions, sums: LossSums, tail: Tail) -> Iterator[str]:
    for name, _, hits in figures_and_hits(asked, sums, tail):
        if hits < ENOUGH_HITS and asked.fleet.mean_loss:
            yield (
                f"The samples beyond {name} are worth only {hits:.0f} of equal weight, "
                "too few to trust its figures or their intervals; draw more."
            )


def _unseen_items(asked: Questions, result: Result, tail: Tail) -> Iterator[str]:
    """No interval can tell of an item so rare and so costly that no sample shows it; its own figures can."""
    stakes = asked.fleet.mean_stakes()
    unseen = asked.fleet.mean_failures * (stakes > 1.01 * tail.losses[-1])
    missed = {
        _numbered("expected_shortfall", index): unseen
        * (stakes - tail.value_at_risk(level).value)
        / (1 - level)
        for index, level in enumerate(asked.levels)
    } | {
        _numbered("tail_probability", index): unseen * (stakes >= bar) for index, bar in enumerate(asked.bars)
    }
    for name, by_item in missed.items():
        if by_item.sum() > (measure := result.measures[name]).half_width:
            yield (
                f"{measure.label} is too low by about {by_item.sum():.3g}: no sample shows the failure of rare and "
                f"costly items, such as that in row {np.argmax(by_item) + 1}. Draw more, or use the exact method."
            )


def add_variance_reduction(result: Result, probability: float, mean_square: float, remark: str) -> None:
    """For the rarest loss asked about."""
    if (variance := mean_square - probability**2) > 0 and probability < 1:
        result.measures["variance_reduction"] = Measure(
            value=probability * (1 - probability) / variance,
            label="Crude samples that one is worth",
            remark=remark,
        )


def _tail_curve(tail: Tail, plot: Plot, rarest: float) -> Curve:
    """A little beyond the rarest loss asked about, if the samples tell; thinned evenly along the loss."""
    known = np.flatnonzero((tail.low > tail.above / 2) & (tail.above > rarest / 100))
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
