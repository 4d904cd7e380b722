"""The rare-event study: the probability of being down at the mission time, by one of three samplers or exactly."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from meantime.compute.backends.gpu import UnsuitableError
from meantime.compute.backends.lanes import Lanes, LaneWork, Own, Share, Summed
from meantime.compute.context import RunContext
from meantime.compute.decisions.solving import build_diagram
from meantime.compute.decisions.work import Budget
from meantime.compute.exact.figures import probability_at_end, probability_label
from meantime.compute.exact.importance import overlay
from meantime.compute.exact.timeline import PartsOverTime, Timeline
from meantime.compute.rare_events.biased import Mixture, block_scratch, mixture_of, rounded, sample_blocks
from meantime.compute.rare_events.likely_cuts import Cut, find_cuts, log_chances
from meantime.compute.rare_events.permutation import order_scratch, repairs_of, sample_orders
from meantime.compute.rare_events.sliced import circuit_of
from meantime.compute.rare_events.tuning import SHARES, Tuning
from meantime.compute.rare_events.weights import FOURTH_POWERS, HITS, SQUARES, SUM, WeightSums, new_sums
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.sampling.chunks import accumulate, goal_of, per_thread
from meantime.compute.sampling.intervals import UNSEEN_COUNT, Estimate, proportion_band
from meantime.models.errors import LimitError, MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.rare_events.studies import RareEventStudy
from meantime.models.structures.logic import structure_of

_STEPS_TO_TRY_EXACT = 10_000_000
_ROW_WORDS_PER_CHUNK, _EVENTS_PER_CHUNK = 2_000_000, 300_000
_EVENTS_A_LANE, _MOST_WORDS_A_LANE = 3000, 200_000


def run_rare_event(project: Project, study: RareEventStudy, context: RunContext) -> Result:
    run = _Run(project, study, context)
    if study.method == "automatic":
        try:
            return run.exact()
        except LimitError:
            return run.importance_sampling(", chosen because the model is too large to be exact")
    return {
        "crude": run.crude,
        "importance-sampling": run.importance_sampling,
        "permutation": run.permutation,
    }[study.method]()


class _Run:
    def __init__(self, project: Project, study: RareEventStudy, context: RunContext) -> None:
        self.study, self.context, self.scope = study, context, project.scope()
        self.structure = structure_of(project, study.model, study.gate)
        self.parts = PartsOverTime(project, self.structure.events, self.scope(study.horizon), context)
        self.truth, self.circuit = self.parts.at_end(), circuit_of(self.structure)
        self.seed = context.seed_or(study.seed)
        self.goal = goal_of(study, self.scope, context)
        self.has_reliability = self.parts.is_unrepaired and self.structure.is_coherent

    def _named(self, probability: Measure) -> dict[str, Measure]:
        measures = {
            "probability": probability.model_copy(
                update={"label": probability_label(self.parts), "headline": True}
            )
        }
        return measures | (
            {"unreliability": probability.model_copy(update={"label": "Unreliability"})}
            if self.has_reliability
            else {}
        )

    def exact(self) -> Result:
        diagram = build_diagram(
            self.structure, Budget(self.context, self.scope(self.study.memory_limit), _STEPS_TO_TRY_EXACT)
        )
        timeline = Timeline(diagram, self.parts, self.context)
        measures = self._named(probability_at_end(timeline))
        return Result(
            method="exact, chosen because the model is small enough",
            measures=measures,
            warnings=self.parts.warnings(),
        )

    def _summary(
        self, method: str, total: WeightSums, greatest_weight: float = 1.0, unseen: float = 0.0
    ) -> Result:
        result = Result(method=method, seed=self.seed, samples=total.samples, warnings=self.parts.warnings())
        if not total.sums[SQUARES]:
            bound = Estimate(0.0, 0.0, min(greatest_weight * UNSEEN_COUNT / total.samples, 1.0))
            result.measures.update(self._named(bound.measure("")))
            advice = "Use importance sampling" if self.study.method == "crude" else "Draw more samples"
            result.warnings.append(
                f"No failure was seen in {total.samples:,} samples, so only an upper bound is known. {advice}."
            )
            return result
        estimate, variance = total.estimate(), total.relative_variance
        is_crude = self.study.method == "crude"
        if is_crude:
            estimate = Estimate(*map(float, proportion_band(total.sums[HITS], total.samples)))
        if unseen > estimate.high - estimate.value:
            result.warnings.append(
                f"There are too many ways to fail for all to be found. Those missed may add about {unseen:.2g}, "
                "and the interval is widened for that. Compare with permutation Monte Carlo."
            )
        estimate = estimate._replace(high=min(estimate.high + 2 * unseen, 1.0))
        result.measures.update(self._named(estimate.measure("")))
        result.measures["relative_error"] = Measure(
            value=math.sqrt(variance / total.samples), label="Relative standard error", remark="estimated"
        )
        if not is_crude and estimate.value > 0:
            reduction = (1 - estimate.value) / estimate.value / variance if variance else math.inf
            label = "Variance reduction"
            result.measures["variance_reduction"] = Measure(
                value=reduction, label=label, headline=True, remark="against crude sampling"
            )
            if total.has_degenerated:
                result.warnings.append(
                    "The weights have degenerated: a few samples make most of the estimate or of its variance, so the "
                    "truth may lie well above the interval. Draw more samples, or compare with another method."
                )
        return result

    def _sampled(
        self, mixture: Mixture, log_scale: float, summarise: Callable[[WeightSums], Result]
    ) -> Result:
        scratch, nothing = per_thread(lambda: block_scratch(self.circuit, mixture)), np.zeros(0)

        def work(first: int, count: int) -> WeightSums:
            own = new_sums(log_scale)
            sample_blocks(
                self.circuit, mixture, scratch(), self.seed, first, count, log_scale, own.sums, nothing
            )
            return own

        def lane_work() -> LaneWork:
            own, sums, block = (
                Own(block_scratch(self.circuit, mixture)),
                new_sums().sums,
                mixture.block_samples,
            )
            self._require_small(64)
            return LaneWork(
                sample_blocks,
                (
                    self.circuit,
                    mixture,
                    own,
                    self.seed,
                    Share.FIRST,
                    Share.COUNT,
                    log_scale,
                    Summed(sums),
                    nothing,
                ),
                lambda lanes: WeightSums(lanes.total(sums), log_scale),
                block,
                block,
            )

        size = self.circuit.rows + len(self.circuit.inputs) + len(self.circuit.routes.arcs)
        blocks = min(_ROW_WORDS_PER_CHUNK * 64 // size, self.goal.samples // 16) // mixture.block_samples
        return accumulate(
            self.context,
            self.goal,
            max(blocks, 1) * mixture.block_samples,
            work,
            new_sums(log_scale),
            WeightSums.precision,
            summarise,
            lane_work,
        )

    def _require_small(self, words_a_row: int) -> None:
        if self.circuit.rows * words_a_row > _MOST_WORDS_A_LANE:
            raise UnsuitableError("the model is too large for a GPU's short batches")

    def crude(self) -> Result:
        mixture = mixture_of(self.circuit, self.truth, [self.truth.true], [1.0])
        return self._sampled(mixture, 0.0, lambda total: self._summary("crude Monte Carlo", total))

    def importance_sampling(self, reason: str = "") -> Result:
        tuning, true = Tuning(self.circuit, self.truth, self.seed, self.context), self.truth.true
        doubtful: list[Cut] = []
        if self.study.sampling_probability is None:
            method = "importance sampling, tuned by cross-entropy" + reason
            cuts = find_cuts(self.structure, self.circuit, self.truth, self.seed, self.context)
            tuning.cuts, doubtful = cuts.kept, cuts.doubtful

            def preview() -> Result:
                return Result(method=method, curves=_tuning_curves(tuning))

            tuning.run(lambda done: self.context.report(done, "Tuning", preview if tuning.rounds else None))
            law, mixture, log_scale = tuning.laws(self.truth)[0], tuning.mixture(self.truth), tuning.log_scale
        else:
            given = rounded(np.array(self.scope(self.study.sampling_probability)))
            law, method = (
                np.where(true > 0, np.maximum(true, given), 0.0),
                f"importance sampling at {given:.4g}{reason}",
            )
            mixture = mixture_of(self.circuit, self.truth, [law], [1.0])
            log_scale = -float(np.minimum(np.sort(mixture.log_odds[:, 0])[-2:].sum(), 150))
        log_scale *= len(mixture.biased_events) > 0
        shown = {"curves": _tuning_curves(tuning), **self._shown_law(law)}
        # No weight is greater than that of a sample with nothing down, under the first law alone.
        greatest = math.exp(min(-mixture.log_rest[0], 700)) * mixture.first_words[-1] / mixture.first_words[1]
        chances, chances_as_sampled = (np.exp(log_chances(doubtful, each)) for each in (true, law))

        def summarise(total: WeightSums) -> Result:
            unseen = float(chances[chances_as_sampled * SHARES[0] * total.samples < 1].sum())
            return self._summary(method, total, greatest, unseen).model_copy(update=shown)

        return self._sampled(mixture, log_scale, summarise)

    def _shown_law(self, law: np.ndarray) -> dict[str, Any]:
        events, true = self.structure.events, self.truth.true
        rows: list[list[Cell]] = [
            [events[each].label, float(true[each]), float(law[each])]
            for each in np.argsort(true - law, kind="stable")
            if law[each] != true[each]
        ]
        table = Table(label="Sampling probabilities", columns=["Event", "True", "Sampled with"], rows=rows)
        return {
            "tables": {"sampling": table},
            "overlays": {"sampling": overlay("Sampling probability", events, law)},
        }

    def permutation(self) -> Result:
        if not self.structure.is_coherent:
            raise MeantimeError(
                f"Study {quoted(self.study.name)}: permutation Monte Carlo needs a structure in which no failure mends "
                "the system, and this one has NOT or XOR gates. Use importance sampling"
            )
        repairs = repairs_of(self.structure, self.truth)
        scratch = per_thread(lambda: order_scratch(self.circuit, repairs))

        def work(first: int, count: int) -> WeightSums:
            sums = new_sums().sums
            return WeightSums(
                sums, sample_orders(self.circuit, repairs, scratch(), self.seed, first, count, sums)
            )

        def lane_work() -> LaneWork:
            own, sums = Own(order_scratch(self.circuit, repairs)), new_sums().sums
            self._require_small(8)
            return LaneWork(
                sample_orders,
                (self.circuit, repairs, own, self.seed, Share.FIRST, Share.COUNT, Summed(sums)),
                lambda lanes: _on_one_scale(lanes, sums),
                max(_EVENTS_A_LANE // self.circuit.rows, 1),
            )

        size = max(min(_EVENTS_PER_CHUNK // self.circuit.rows, self.goal.samples // 16), 1)
        return accumulate(
            self.context,
            self.goal,
            size,
            work,
            new_sums(),
            WeightSums.precision,
            lambda total: self._summary("permutation Monte Carlo", total),
            lane_work,
        )


def _on_one_scale(lanes: Lanes, sums: np.ndarray) -> WeightSums:
    """Each lane returns the logarithm that its own sums are relative to."""
    if (greatest := float(lanes.returned.max())) > -math.inf:
        factors, rows = lanes.cupy.exp(lanes.returned - greatest), lanes.by_lane(sums)
        for row, power in ((SUM, 1), (SQUARES, 2), (FOURTH_POWERS, 4)):
            rows[row] *= factors**power
    return WeightSums(lanes.total(sums), greatest)


def _tuning_curves(tuning: Tuning) -> dict[str, Curve]:
    rounds = tuning.rounds
    series = {
        "tuning.estimate": ("Probability", [each.estimate for each in rounds]),
        "tuning.variance": ("Relative variance", [each.relative_variance for each in rounds]),
        "tuning.biased": ("Events biased", [each.biased for each in rounds]),
    }
    x_label = "Round (the true probabilities are lowered to their own values)"
    return {
        name: Curve(
            label=label,
            plot=Plot(
                title=f"Tuning: {label.lower()}",
                x_label=x_label,
                y_label=label,
                log_y=name != "tuning.biased",
            ),
            x=np.arange(1, len(rounds) + 1),
            y=np.array(values),
        )
        for name, (label, values) in series.items()
        if rounds
    }
