"""The line as a Markov chain, for exponential laws: a state is the jobs at station 1 and which stations are down."""

import math

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.models.lines.studies import Station

_BAND = 4
_DAMPING = 25.0  # aliasing and rounding in the inversion are then both near 1e-11
_AVERAGED = 20
WAIT_ERROR = 1e-9


def _rates(jobs: int, stations: list[Station], fails_when_idle: bool) -> np.ndarray:
    """Row 4 × jobs + 2 × first down + second down holds the rates to the states from 4 before it to 4 after."""
    rates = np.zeros((jobs + 1, 2, 2, 2 * _BAND + 1))
    first, second = rates, rates[::-1].swapaxes(1, 2)  # each by its own jobs and state
    for own, station, passes, falls in ((first, stations[0], -4, 2), (second, stations[1], 4, 1)):
        own[1:, 0, :, _BAND + passes] = 1 / station.service.mean
        if math.isfinite(station.life.mean):
            own[0 if fails_when_idle else 1 :, 0, :, _BAND + falls] = 1 / station.life.mean
        own[:, 1, :, _BAND - falls] = repair_rate(station)
    return rates.reshape(-1, 2 * _BAND + 1)


def repair_rate(station: Station) -> float:
    """Any will do for a station that never fails."""
    return 1 / station.repair.mean if math.isfinite(station.life.mean) else 1.0


def stationary(jobs: int, stations: list[Station], fails_when_idle: bool) -> np.ndarray:
    """By the elimination of Grassmann, Taksar and Heyman, which never subtracts, so small probabilities hold."""
    rates = _rates(jobs, stations, fails_when_idle).tolist()
    for state in range(len(rates) - 1, 0, -1):
        steps = range(1, min(state, _BAND) + 1)
        leaving = sum(rates[state][:_BAND])
        for back in steps:
            row = rates[state - back]
            row[_BAND + back] /= leaving
            for step in steps:
                row[_BAND + back - step] += row[_BAND + back] * rates[state][_BAND - step]
    masses = np.zeros(len(rates))
    masses[0] = 1.0
    for state in range(1, len(rates)):
        steps = range(1, min(state, _BAND) + 1)
        masses[state] = sum(masses[state - back] * rates[state - back][_BAND + back] for back in steps)
        if masses[state] > 1e100:
            masses[: state + 1] /= masses[state]
    return (masses / masses.sum()).reshape(-1, 2, 2)


def wait_moments(masses: np.ndarray, station: Station) -> tuple[float, float]:
    """Mean and deviation, from the masses by jobs at the station and by its state."""
    service, failing, repair = station.service.mean, 1 / station.life.mean, 1 / repair_rate(station)
    job = service * (1 + failing * repair)
    jobs, down = np.indices(masses.shape)
    means = jobs * job + down * repair
    variances = jobs * (job**2 + 2 * service * failing * repair**2) + down * repair**2
    mean = float(np.sum(masses * means))
    return mean, math.sqrt(np.sum(masses * (variances + (means - mean) ** 2)))


def wait_tail(masses: np.ndarray, station: Station, times: np.ndarray, context: RunContext) -> np.ndarray:
    """P(wait > time), by the Euler inversion of Abate and Whitt, whose work does not grow with stiffness."""
    terms = np.arange(40 + int(4 * math.sqrt(len(masses))) + _AVERAGED + 1)
    s = (_DAMPING / 2 + 1j * math.pi * terms) / times[:, None]
    repair = 1 / (1 + s / repair_rate(station))
    job = 1 / (1 + station.service.mean * s * (1 + repair / repair_rate(station) / station.life.mean))
    transform = np.zeros_like(s)
    for done, (up, down) in enumerate(masses[::-1]):
        if done % 100 == 99:
            context.raise_if_cancelled()
            context.report(done / len(masses), "Waiting times")
        transform = transform * job + (up + down * repair if up + down > 1e-18 else 0)
    series = (-1.0) ** terms * ((1 - transform) / s).real
    series[:, 0] /= 2
    weights = special.comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
    return np.clip(
        np.cumsum(series, axis=1)[:, -_AVERAGED - 1 :] @ weights * math.exp(_DAMPING / 2) / times, 0, 1
    )
