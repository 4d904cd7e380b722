"""Follows hidden variables through the readings, and then on to their limit."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.monitoring.dynamics import Dynamics
from meantime.compute.monitoring.filters import FILTERS, Filter, ParticleFilter
from meantime.compute.results.result import Curve, Measure, Plot, Result
from meantime.compute.sampling.intervals import proportion_band
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import Name, parse
from meantime.models.expressions.vocabulary import TIME_UNITS
from meantime.models.life_data.columns import unit_of
from meantime.models.monitoring.studies import TrackingStudy
from meantime.models.project import Project

_LIFE = Plot(
    title="Remaining life", x_label="Time from the last reading (h)", y_label="Probability of failure"
)
_SIZES = Plot(title="Effective particles", y_label="Particles", log_y=True)
_STEPS_AHEAD, _MOST_POINTS, _MOST_VALUES = 200, 500, 5 * 10**7
_FEW_PARTICLES, _SURPRISING, _DRAWS = 100, 4.5, 2000


def _plot(name: str) -> Plot:
    return Plot(title=name, y_label=name)


def _band(label: str, name: str, times: list[float] | np.ndarray, rows: np.ndarray) -> Curve:
    return Curve(
        label=label, plot=_plot(name), x=np.array(times), y=rows[:, 0], low=rows[:, -2], high=rows[:, -1]
    )


def _readings(project: Project, study: TrackingStudy) -> tuple[np.ndarray, np.ndarray]:
    """The times, and a row of readings for each."""
    if study.table is None or not (table := project.table(study.table)).rows:
        return np.zeros(0), np.zeros((0, len(study.sensors)))
    heading = study.time or table.headings[0]
    times = table.numbers(heading) * TIME_UNITS.get(unit_of(heading) or "", 1.0)
    if (falls := np.diff(times, prepend=0.0) < 0).any():
        raise table.error(int(falls.argmax()), heading, "times must start at 0 or later, and must not fall")
    return times, np.column_stack(
        [table.numbers(each.column or each.name, empty=np.nan) for each in study.sensors]
    )


def _follow(result: Result, follower: Filter, times: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Returns the greatest surprise at each time."""
    shown = set(np.linspace(0, len(times) - 1, _MOST_POINTS).round().astype(int).tolist())
    summaries, sizes, surprises = [], [], np.zeros(len(times))
    for index, time in enumerate(times.tolist()):
        follower.dynamics.context.raise_if_cancelled()
        follower.dynamics.context.report(0.7 * index / len(times), f"Reading {index + 1:,}")
        follower.move(times[index - 1] if index else 0.0, time)
        if not np.isnan(readings[index]).all():
            surprises[index] = np.abs(follower.update(readings[index, :, None], time)).max()
        if isinstance(follower, ParticleFilter):
            sizes.append(follower.effective_sizes[0])
        if index in shown:
            summaries.append(follower.summary())
    places = sorted(shown) if len(times) else []
    for name, rows in zip(
        follower.dynamics.names, np.swapaxes(summaries, 0, 1) if places else (), strict=False
    ):
        result.curves[f"state.{name}"] = _band("Estimate", name, times[places], rows)
    if sizes:
        result.curves["effective_size"] = Curve(
            label="Effective", plot=_SIZES, x=times[places], y=np.array(sizes)[places]
        )
        result.measures["effective_size"] = Measure(
            value=min(sizes), label="Fewest effective particles", remark="of this run"
        )
    return surprises


def _present(result: Result, follower: Filter, states: np.ndarray, now: float, study: TrackingStudy) -> None:
    remark = "" if study.method == "kalman" else "sampled"
    slopes = follower.dynamics.slopes(states, now)
    for index, (mean, deviation, low, high) in enumerate(follower.summary()):
        name = follower.dynamics.names[index]
        is_headline = name == (study.failing or follower.dynamics.names[0])
        result.measures[f"state.{name}"] = Measure(
            value=mean, low=low, high=high, label=f"{name} now", headline=is_headline
        )
        result.measures[f"variance.{name}"] = Measure(
            value=deviation**2, label=f"Variance of {name}", remark=remark
        )
        result.measures[f"slope.{name}"] = _spread(slopes[index], f"Change of {name} per hour")
        result.draws[f"state.{name}"] = states[index, :_DRAWS]


def _spread(values: np.ndarray, label: str) -> Measure:
    low, high = np.percentile(values, [2.5, 97.5])
    if low == high:
        return Measure(value=low, label=label, remark="no spread")
    return Measure(value=values.mean(), low=low, high=high, label=label)


def _look_ahead(follower: Filter, states: np.ndarray, now: float, ahead: float, result: Result) -> None:
    dynamics, times, rows = follower.dynamics, [], []
    steps = list(dynamics.steps(now, now + ahead, 1 if dynamics.step < math.inf else 20))
    for index, (time, step) in enumerate(steps):
        dynamics.context.raise_if_cancelled()
        dynamics.context.report(0.7 + 0.3 * index / len(steps), "Looking ahead")
        states = dynamics.finite(dynamics.stepped(states, time, step, follower.random), time + step)
        if (len(steps) - 1 - index) % math.ceil(len(steps) / 100) == 0:
            times.append(time + step)
            rows.append(np.vstack([states.mean(1), np.percentile(states, [2.5, 97.5], axis=1)]).T)
    for index, name in enumerate(dynamics.names):
        result.curves[f"forecast.{name}"] = _band("Forecast", name, times, np.array(rows)[:, index])
        result.measures[f"forecast.{name}"] = _spread(states[index], f"{name} after {ahead:,g} h more")


def _lives(
    follower: Filter, states: np.ndarray, now: float, ahead: float, study: TrackingStudy, limit: float
) -> np.ndarray:
    """Infinite beyond the time ahead. A Brownian bridge finds the crossings between two steps."""
    dynamics, random = follower.dynamics, follower.random
    index, sign = dynamics.names.index(study.failing or ""), 1 if study.direction == "rises-to" else -1
    lives = np.where(sign * (limit - states[index]) > 0, np.inf, 0.0)
    alive = np.flatnonzero(lives)
    states, time = states[:, alive], now
    while len(alive) and time < now + ahead * (1 - 1e-12):
        dynamics.context.raise_if_cancelled()
        dynamics.context.report(0.7 + 0.3 * (time - now) / ahead, "Looking ahead")
        # Steps start short and grow, so that a short life is resolved as well as a long one.
        step = min(
            max((time - now) / 50, 1e-5 * ahead), ahead / _STEPS_AHEAD, dynamics.step, now + ahead - time
        )
        before, variance = sign * (limit - states[index]), step * dynamics.noises(states, time)[index] ** 2
        states = dynamics.stepped(states, time, step, random)
        after = sign * (limit - states[index])
        fails = (after <= 0) | (random.random(len(alive)) < np.exp(-2 * before * after / variance))
        lives[alive[fails]] = time - now + step * (before / (before + np.abs(after)))[fails]
        time += step
        states, alive = dynamics.finite(states[:, ~fails], time), alive[~fails]
    return lives


def _remaining_life(result: Result, lives: np.ndarray, ahead: float, worth: int) -> None:
    low, early, median, high = np.quantile(lives, [0.025, 0.1, 0.5, 0.975], method="inverted_cdf")
    times = np.linspace(0, min(ahead, 1.05 * lives.max() or ahead), 201)
    shares: np.ndarray = np.searchsorted(np.sort(lives), np.append(times, ahead), "right") / len(lives)
    _, least, most = proportion_band(shares * worth, worth)
    result.measures["remaining_life"] = Measure(
        value=median, low=min(low, ahead), high=high, unit="h", label="Remaining life (median)", headline=True
    )
    result.measures["b10"] = Measure(
        value=early, unit="h", label="One in ten fail within", headline=True, remark="sampled"
    )
    result.measures["failure_probability"] = Measure(
        value=shares[-1], low=least[-1], high=most[-1], label=f"Failure within {ahead:,g} h", headline=True
    )
    if np.isfinite(lives).all():
        result.measures["mean_remaining_life"] = Measure(
            value=lives.mean(), unit="h", label="Mean remaining life", remark="sampled"
        )
        result.draws["remaining_life"] = lives[:_DRAWS]
    elif high == math.inf:
        result.warnings.append(
            f"{100 * (1 - shares[-1]):.3g} % last beyond the {ahead:,g} h ahead; look further ahead."
        )
    if shares[0] > 0.001:
        result.warnings.append(f"It may be beyond the limit already, with a probability of {shares[0]:.3g}.")
    curve = Curve(label="Failed by then", plot=_LIFE, x=times, y=shares[:-1], low=least[:-1], high=most[:-1])
    result.curves["remaining_life"] = curve


def _worth(result: Result, follower: Filter, states: np.ndarray) -> int:
    """Roughly how many independent samples the states amount to. Resampling thins out what has no noise."""
    if not isinstance(follower, ParticleFilter):
        return follower.size
    uncertain = states[follower.dynamics.deviations > 0]
    distinct = [len(np.unique(each)) for each in uncertain]
    fewest = result.measures["effective_size"].value if "effective_size" in result.measures else follower.size
    if (worth := round(min([fewest, *distinct]))) < min(_FEW_PARTICLES, follower.size):
        result.warnings.append(
            f"The estimates rest on only {worth:,} distinct particles, so their intervals are too narrow. "
            "Use more samples, give constant variables a little random change, or use the ensemble filter."
        )
    return worth


def run_tracking(project: Project, study: TrackingStudy, context: RunContext) -> Result:
    scope, (times, readings) = project.scope(), _readings(project, study)
    now, ahead = float(times[-1]) if len(times) else 0.0, scope(study.ahead)
    seed, size = context.seed_or(study.seed), context.samples or study.samples
    if not len(study.sensors) < size <= _MOST_VALUES / len(study.variables):
        raise MeantimeError(
            f"Study {quoted(study.name)}: {size:,} samples are too few for the sensors, or too many to hold"
        )
    with np.errstate(all="ignore"):
        dynamics = Dynamics(project, study, now + ahead, context)
        if study.method == "kalman" and not dynamics.is_linear:
            raise MeantimeError(f"{dynamics.where}, Filter: Kalman's needs linear formulas; choose another")
        follower = FILTERS[study.method](dynamics, 1, size, np.random.default_rng(seed))
        result = Result(method=follower.title, seed=seed, samples=size, warnings=dynamics.warnings)
        surprises = _follow(result, follower, times, readings)
        states = follower.samples()
        _present(result, follower, states, now, study)
        worth = _worth(result, follower, states)
        if study.failing is None:
            _look_ahead(follower, states, now, ahead, result)
        else:
            _remaining_life(
                result, _lives(follower, states, now, ahead, study, scope(study.limit)), ahead, worth
            )
    for sensor, values in zip(study.sensors, readings.T, strict=True):
        tree, shown = parse(str(sensor.reads)), np.flatnonzero(~np.isnan(values))
        if isinstance(tree, Name) and tree.name in dynamics.names and len(shown):
            shown = shown[:: math.ceil(len(shown) / _MOST_POINTS)]
            curve = Curve(
                label=sensor.name, plot=_plot(tree.name), x=times[shown], y=values[shown], style="points"
            )
            result.curves[f"readings.{sensor.name}"] = curve
    if odd := np.flatnonzero(surprises > _SURPRISING).tolist():
        rows = project.table(study.table or "").row_text(odd)
        result.warnings.append(f"Far from what the model expected, so that either may be wrong: {rows}.")
    if study.method == "ensemble-kalman" and not dynamics.is_linear:
        result.warnings.append(
            "With formulas that are not linear, the ensemble filter is biased however large it is."
        )
    return result
