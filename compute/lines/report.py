"""The figures of a line, whichever method found them."""

import numpy as np

from meantime.compute.results.result import Curve, Measure, Plot, Result

WAIT_POINTS = 200
_FIGURES = {
    "throughput": ("Throughput", "/h"),
    "utilisation": ("Station 1 busy or down", ""),
    "mean_wait": ("Mean wait at station 1", "h"),
    "long_wait_probability": ("Probability of a long wait", ""),
    "mean_jobs": ("Mean jobs at station 1", ""),
    "mean_stay": ("Mean stay of a job at station 1", "h"),
    "working_1": ("Station 1 working", ""),
    "down_1": ("Station 1 down", ""),
    "working_2": ("Station 2 working", ""),
    "down_2": ("Station 2 down", ""),
}
_HEADLINES = list(_FIGURES)[:4]
_WAIT = Plot(title="Wait at station 1", x_label="Wait (h)", y_label="Probability of a longer wait")
_JOBS = Plot(title="Jobs at station 1", x_label="Jobs", y_label="Share of the time")


def line_result(
    method: str,
    figures: dict[str, Measure],
    times: np.ndarray,
    waits: tuple[np.ndarray, ...],
    occupancy: tuple[np.ndarray, ...],
) -> Result:
    """Each curve is its values, and then the ends of their intervals if it has any."""
    result = Result(method=method)
    for name, (label, unit) in _FIGURES.items():
        if name in figures:
            shown = {"label": label, "unit": unit, "headline": name in _HEADLINES}
            result.measures[name] = figures[name].model_copy(update=shown)
    for name, plot, x, band in (
        ("wait", _WAIT, times, waits),
        ("jobs", _JOBS, np.arange(len(occupancy[0])), occupancy),
    ):
        values = dict(zip(("y", "low", "high"), band, strict=False))
        style = "points" if plot is _JOBS else "line"
        result.curves[name] = Curve.model_validate(
            {"label": plot.title, "plot": plot, "x": x, "style": style, **values}
        )
    return result
