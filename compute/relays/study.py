"""The relay study: a formula, the simulation that checks it, curves and the best setting."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from meantime.compute.context import RunContext
from meantime.compute.relays.blocks import CARRIED, ERGODIC, LOST, BlockSums, fading, simulated, smoothed
from meantime.compute.relays.formulas import (
    Figures,
    Formula,
    formula_for,
    high_snr,
    high_snr_ergodic_throughput,
)
from meantime.compute.relays.link import Link, linear, link_of
from meantime.compute.results.result import Curve, Measure, Plot, Proposal, Result
from meantime.compute.sampling.chunks import accumulate, goal_of
from meantime.compute.sampling.intervals import Estimate, Z, mean_band, proportion_band, share_band
from meantime.models.project import Project
from meantime.models.relays.studies import RelayStudy

_CHUNK = 50_000
_BLOCKS_FOR_CURVES = 20_000
_POINTS = 41
_RATE = "bit/s/Hz"
_THROUGHPUT = f"Throughput ({_RATE})"
_LABELS = {
    "outage": ("Outage probability", ""),
    "throughput": ("Throughput", _RATE),
    "efficiency": ("Share of time that delivers", ""),
    "ergodic_throughput": ("Ergodic throughput", _RATE),
}
_OUTAGE = Plot(title="Outage", x_label="Source power (dB)", y_label="Outage probability", log_y=True)
_APPROXIMATE = "high-SNR approximation"
_NOTABLE_GAP = 4  # standard errors


class _Knob(NamedTuple):
    """What the relay's designer can set."""

    field: str
    name: str
    label: str
    unit: str
    grid: np.ndarray
    turned: Callable[[float], Link]


def run_relay(project: Project, study: RelayStudy, context: RunContext) -> Result:
    scope, seed = project.scope(), context.seed_or(study.seed)
    link = link_of(study, scope)
    formula = formula_for(study.preset, link)
    context.report(None, "Curves")
    explored = _explored(project, study, link, formula or _from_blocks(link, seed))

    def summarise(sums: BlockSums) -> Result:
        result = _summary(link, formula, sums)
        result.measures.update(explored.measures)
        result.curves.update(explored.curves)
        result.warnings.extend(explored.warnings)
        if lost := sums.sums[LOST]:
            x, y = np.array([[scope(study.source_power)], [lost / sums.samples]])
            result.curves["simulated_outage"] = Curve(
                label="Simulated", plot=_OUTAGE, x=x, y=y, style="points"
            )
        return result.model_copy(update={"seed": seed, "proposals": explored.proposals})

    return accumulate(
        context,
        goal_of(study, scope, context),
        _CHUNK,
        lambda first, count: simulated(link, fading(link, seed, first, count)),
        BlockSums(),
        lambda sums: _estimates(link, sums)["outage"].relative_half_width,
        summarise,
    )


def _from_blocks(link: Link, seed: int) -> Formula:
    figures = partial(smoothed, gains=fading(link, seed, 0, _BLOCKS_FOR_CURVES))
    return Formula(f"from {_BLOCKS_FOR_CURVES:,} simulated blocks", figures, is_exact=False)


def _explored(project: Project, study: RelayStudy, link: Link, formula: Formula) -> Result:
    """All that needs no simulation of its own."""
    result = Result(method=formula.method)
    _add_curves(result, link, formula, project.scope()(study.source_power))
    if knob := _knob(link):
        _add_best(result, knob, formula, project, study)
    if study.preset == "source-powered":
        result.measures["high_snr_outage"] = Measure(
            value=high_snr(link).outage, label="Outage by the high-SNR form", remark=_APPROXIMATE
        )
    return result


def _estimates(link: Link, sums: BlockSums) -> dict[str, Estimate]:
    efficiency = Estimate(*map(float, share_band(sums.sums[CARRIED], sums.squares[CARRIED], sums.samples)))
    outage = Estimate(*map(float, proportion_band(sums.sums[LOST], sums.samples)))
    if outage.value < 0.5:  # where few blocks are lost, their scatter says too little of those not seen
        least = efficiency.value * (1 - outage.high) / (1 - outage.value)
        efficiency = efficiency._replace(low=min(efficiency.low, least))
    return {
        "outage": outage,
        "throughput": efficiency.scaled(link.rate),
        "efficiency": efficiency,
        "ergodic_throughput": Estimate(
            *map(float, mean_band(sums.sums[ERGODIC], sums.squares[ERGODIC], sums.samples))
        ).clipped(),
    }


def _formula_values(link: Link, formula: Formula) -> dict[str, float]:
    outage, efficiency = formula.figures(link)
    values = {"outage": outage, "throughput": link.rate * efficiency, "efficiency": efficiency}
    return values | (
        {"ergodic_throughput": high_snr_ergodic_throughput(link)} if formula.figures is high_snr else {}
    )


def _summary(link: Link, formula: Formula | None, sums: BlockSums) -> Result:
    estimates, values = _estimates(link, sums), _formula_values(link, formula) if formula else {}
    is_exact = formula is not None and formula.is_exact
    result = Result(
        method=f"{formula.method}, checked by simulation" if formula else "simulation", samples=sums.samples
    )
    for name, (label, unit) in _LABELS.items():
        headline, estimate = name in ("outage", "throughput"), estimates[name]
        if name not in values:
            result.measures[name] = estimate.measure(label, unit, headline)
            continue
        remark = "" if is_exact else _APPROXIMATE
        result.measures[name] = Measure(
            value=values[name], unit=unit, label=label, headline=headline, remark=remark
        )
        error = (
            estimate.high - estimate.value if values[name] > estimate.value else estimate.value - estimate.low
        ) / Z
        if name != "efficiency" and abs(values[name] - estimate.value) > _NOTABLE_GAP * error + 1e-12:
            cause = (
                "The two should agree."
                if is_exact
                else f"Trust the simulation: the formula is a {_APPROXIMATE}."
            )
            result.warnings.append(
                f"{label}: the formula gives {values[name]:.4g} and the simulation {estimate.value:.4g}. {cause}"
            )
    for name, (label, unit) in _LABELS.items():
        if name in values:
            result.measures[f"simulated.{name}"] = estimates[name].measure(
                f"{label}, simulated", unit, name == "outage"
            )
    return result


def _add_curves(result: Result, link: Link, formula: Formula, source_power: float) -> None:
    label, changes = formula.method[0].upper() + formula.method[1:], np.linspace(-20, 20, _POINTS)
    outages = [
        formula.figures(link._replace(signal=link.signal * linear(change))).outage for change in changes
    ]
    result.curves["outage"] = Curve(label=label, plot=_OUTAGE, x=source_power + changes, y=np.array(outages))
    rates = np.linspace(0, max(2 * link.rate, 8), _POINTS + 1)[1:]
    throughputs = [rate * formula.figures(link._replace(threshold=2**rate - 1)).efficiency for rate in rates]
    by_rate = Plot(
        title="Throughput by rate", x_label=f"Rate ({_RATE})", y_label=_THROUGHPUT, panel="throughput"
    )
    result.curves["throughput_by_rate"] = Curve(label=label, plot=by_rate, x=rates, y=np.array(throughputs))


def _knob(link: Link) -> _Knob | None:
    if link.harvesting == "fixed-share":
        grid = np.unique([*special.expit(np.arange(-12.0, -3)), *np.linspace(0.025, 0.975, 39), 0.99, 0.999])
        return _Knob(
            "share", "best_share", "harvesting share", "", grid, lambda share: link._replace(share=share)
        )
    if link.harvesting == "fixed-power":
        # It lies between what the second hop needs and what the relay can harvest, or not far outside.
        low, high = sorted(
            10 * math.log10(each) for each in (link.threshold / link.reach, link.efficiency * link.signal)
        )
        grid = np.linspace(low - 20, high + 20, 2 * _POINTS)
        return _Knob(
            "relay_power",
            "best_power",
            "relay power",
            "dB",
            grid,
            lambda power: link._replace(relay_power=linear(power)),
        )
    return None


def _peak(value_at: Callable[[float], float], grid: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The values on a grid, and the place and height of their peak."""
    values = np.array([value_at(each) for each in grid])
    best = int(np.argmax(values))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(lambda x: -value_at(x), bounds=bounds, options={"xatol": 1e-7})
    return values, float(found.x), float(-found.fun)


def _add_best(result: Result, knob: _Knob, formula: Formula, project: Project, study: RelayStudy) -> None:
    def figures(setting: float) -> Figures:
        return formula.figures(knob.turned(setting))

    rate = knob.turned(knob.grid[0]).rate
    values, best, peak = _peak(lambda setting: rate * figures(setting).efficiency, knob.grid)
    if peak < 1e-200:
        result.warnings.append(f"No {knob.label} gets a block through, so there is no best one.")
        return
    remark = "by a search" if formula.is_exact else f"by a search, {formula.method}"
    found = [
        (knob.name, f"Best {knob.label}", knob.unit, best),
        ("best_throughput", "Throughput there", _RATE, peak),
        ("best_efficiency", "Share of time that delivers there", "", peak / rate),
    ]
    x_label = knob.label.capitalize() + (f" ({knob.unit})" if knob.unit else "")
    plot = Plot(title=f"Throughput by {knob.label}", x_label=x_label, y_label=_THROUGHPUT, panel="throughput")
    result.curves["throughput"] = Curve(label="At this rate", plot=plot, x=knob.grid, y=values)
    result.curves["best"] = Curve(
        label="Best", plot=plot, x=np.array([best]), y=np.array([peak]), style="points"
    )
    if formula.figures is high_snr:
        values, share, peak = _peak(
            lambda setting: high_snr_ergodic_throughput(knob.turned(setting)), knob.grid
        )
        result.curves["ergodic_throughput"] = Curve(label="Ergodic", plot=plot, x=knob.grid, y=values)
        found.append(("best_ergodic_share", "Best share for ergodic throughput", "", share))
        found.append(("best_ergodic_throughput", "Ergodic throughput there", _RATE, peak))
    for name, label, unit, value in found:
        headline = name in (knob.name, "best_throughput")
        result.measures[name] = Measure(
            value=value, unit=unit, label=label, headline=headline, remark=remark, digits=4
        )
    result.proposals.append(_proposal(knob, float(f"{best:.4g}"), project, study))


def _proposal(knob: _Knob, value: float, project: Project, study: RelayStudy) -> Proposal:
    """A field that names a parameter keeps doing so."""
    label, given = f"Set the {knob.label} to {value:g} {knob.unit}".strip(), getattr(study, knob.field)
    if given in project.named("parameters"):
        return Proposal(label=label, parameters={given: value})
    return Proposal(label=label, changes=[(("studies", study.name, knob.field), value)])
