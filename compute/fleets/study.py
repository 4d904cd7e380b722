"""The fleet study: tail probabilities, value at risk and expected shortfall."""

import math

import numpy as np

from meantime.compute.backends.lanes import Lanes, LaneWork, Own, Share, Summed
from meantime.compute.context import RunContext
from meantime.compute.fleets.fleet import fleet_of
from meantime.compute.fleets.quadrature import loss_law
from meantime.compute.fleets.report import (
    ENOUGH_HITS,
    Questions,
    add_variance_reduction,
    figures_and_hits,
    sampled_result,
)
from meantime.compute.fleets.sampler import (
    draw_losses,
)
from meantime.compute.fleets.tails import Binning, LossSums, Tail
from meantime.compute.fleets.tuning import Tuning, no_tilt, tune
from meantime.compute.results.result import Curve, Measure, Result
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate
from meantime.models.errors import quoted
from meantime.models.fleets.studies import FleetStudy
from meantime.models.project import Project

_LANES_A_CHUNK = 50  # a lane of a GPU then draws some 20,000 random numbers in a batch


class _Sampler:
    def __init__(self, asked: Questions, tuning: Tuning, binning: Binning, seed: int) -> None:
        self._fleet, self._binned_by = asked.fleet, (binning, asked.bars)
        self._given = seed, *asked.fleet[:5], *tuning.tilt, tuning.rarest_loss

    def _arrays(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fleet = self._fleet
        return np.zeros((3, len(fleet.parents))), np.zeros((count, 2)), np.zeros((len(fleet.sectors), 4))

    def sums(self, first: int, count: int) -> LossSums:
        scratch, rows, blame = self._arrays(count)
        draw_losses(first, count, *self._given, scratch, rows, blame)
        return LossSums.of(rows, blame, *self._binned_by)

    def lane_work(self) -> LaneWork:
        count = max(self._fleet.chunk_size(1) // _LANES_A_CHUNK, 1)
        scratch, rows, blame = self._arrays(count)

        def collect(lanes: Lanes) -> LossSums:
            drawn = lanes.cupy.asnumpy(lanes.by_lane(rows)).T.reshape(-1, 2)
            is_filled = drawn[:, 1] > 0  # a lane may have had fewer samples than rows
            return LossSums.of(drawn[is_filled], lanes.total(blame), *self._binned_by)

        arguments = Share.FIRST, Share.COUNT, *self._given, Own(scratch), Summed(rows), Summed(blame)
        return LaneWork(draw_losses, arguments, collect, count)


def run_fleet(project: Project, study: FleetStudy, context: RunContext) -> Result:
    scope = project.scope()
    fleet = fleet_of(project, study, scope)
    asked = Questions(study, scope, fleet)
    if study.method == "exact":
        return _exact(asked, context)
    seed, binning = context.seed_or(study.seed), Binning.of(fleet)
    tuning = _tuning(asked, seed, context)

    sampler = _Sampler(asked, tuning, binning, seed)

    def precision_of(sums: LossSums) -> float:
        tail = Tail(sums, binning, fleet.greatest_loss)
        return max((_precision(*each[1:]) for each in figures_and_hits(asked, sums, tail)), default=0.0)

    def summarise(sums: LossSums) -> Result:
        return sampled_result(asked, sums, Tail(sums, binning, fleet.greatest_loss), tuning).model_copy(
            update={"seed": seed, "samples": sums.samples}
        )

    total = LossSums(len(asked.bars), len(fleet.sectors))
    goal = goal_of(study, scope, context)
    return accumulate(
        context, goal, fleet.chunk_size(20), sampler.sums, total, precision_of, summarise, sampler.lane_work
    )


def _precision(estimate: Estimate, hits: float) -> float:
    if hits < ENOUGH_HITS:
        return math.inf
    return 0.0 if estimate.low == estimate.high else estimate.relative_half_width


def _tuning(asked: Questions, seed: int, context: RunContext) -> Tuning:
    study, fleet = asked.study, asked.fleet
    if study.method == "cross-entropy" and (asked.levels or asked.possible) and fleet.influence().max() > 0:
        return tune(fleet, asked.levels, asked.possible, seed, context)
    is_given = study.method == "given-mixture"
    tilt = no_tilt(fleet, len(asked.mixture) if is_given else 1)
    if is_given:
        tilt.parts[: len(fleet.sectors)] = asked.mixture
    return Tuning(tilt, max(asked.possible, default=math.inf), [])


def _exact(asked: Questions, context: RunContext) -> Result:
    where = f"Study {quoted(asked.study.name)}"
    losses, law = loss_law(asked.fleet, where, context)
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
    if len(asked.mixture):
        rarest = losses >= max([*risks, *asked.possible], default=math.inf)
        squares = loss_law(asked.fleet, where, context, asked.mixture)[1]
        add_variance_reduction(
            result, law[rarest].sum(), squares[rarest].sum(), "of that mixture, by quadrature"
        )
    shown = above > 1e-3 * min([1e-6, *(1 - level for level in asked.levels), *filter(None, chances)])
    result.curves["tail"] = Curve(
        label="Exact", plot=asked.plot, x=losses[shown], y=above[shown], style="steps"
    )
    return result
