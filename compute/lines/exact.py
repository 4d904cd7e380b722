"""A line's throughput, utilisation and waits from its Markov chain."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.lines.chain import WAIT_ERROR, stationary, wait_moments, wait_tail
from meantime.compute.lines.report import WAIT_POINTS, line_result
from meantime.compute.results.result import Measure, Result
from meantime.models.lines.studies import LineStudy
from meantime.models.project import Project


def run_exact(project: Project, study: LineStudy, context: RunContext) -> Result:
    scope = project.scope()
    stations = study.stations(scope)
    masses = stationary(int(scope(study.jobs)), stations, study.fails_when_idle)
    first, occupancy = masses.sum(axis=2), masses.sum(axis=(1, 2))
    working, queue = first[1:, 0].sum(), occupancy @ np.arange(len(occupancy))
    throughput, utilisation = working / stations[0].service.mean, min(working + first[:, 1].sum(), 1.0)
    mean, deviation = wait_moments(first, stations[0])
    values = {
        "throughput": throughput,
        "utilisation": utilisation,
        "mean_wait": mean,
        "mean_jobs": queue,
        "mean_stay": queue / throughput,
        "working_1": working,
        "down_1": first[:, 1].sum(),
        "working_2": masses[:-1, :, 0].sum(),
        "down_2": masses[:, :, 1].sum(),
    }
    figures = {name: Measure(value=value) for name, value in values.items()}
    times = np.linspace(0, mean + 5 * deviation, WAIT_POINTS + 1)
    tail = wait_tail(first, stations[0], np.append(times[1:], scope.optional(study.long_wait, mean)), context)
    if study.long_wait is not None:
        low, high = np.clip([tail[-1] - WAIT_ERROR, tail[-1] + WAIT_ERROR], 0, 1)
        figures["long_wait_probability"] = Measure(value=tail[-1], low=low, high=high)
    return line_result("Markov chain", figures, times, (np.append(utilisation, tail[:-1]),), (occupancy,))
