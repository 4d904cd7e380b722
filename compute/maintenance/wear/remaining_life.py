"""The law of the remaining life, from the wear now."""

import numpy as np
from scipy import optimize, special

from meantime.compute.context import RunContext
from meantime.compute.maintenance.figures import within
from meantime.compute.maintenance.wear.process import failure_window, life_moments
from meantime.compute.results.result import Curve, Plot, Result
from meantime.models.maintenance.wear import RemainingLifeStudy
from meantime.models.project import Project

_ERROR = 5e-8  # relative, of the quadrature
_SURVIVAL = Plot(title="Survival", x_label="Time from now (h)", y_label="Probability of still working")
_BY_WEAR = Plot(title="Remaining life by wear", x_label="Wear", y_label="Remaining life (h)")


def _time_by(share: float, room: float) -> float:
    """By which this share has failed."""
    last = 2 * float(failure_window(room)[1])
    return float(optimize.brentq(lambda time: special.gammaincc(time, room) - share, 0, last, xtol=1e-300))


def run_remaining_life(project: Project, study: RemainingLifeStudy, context: RunContext) -> Result:
    scope = project.scope()
    alpha, beta, limit, risk = map(scope, (study.alpha, study.beta, study.limit, study.risk))
    room = beta * (limit - scope(study.wear))
    (mean,), (deviation,) = life_moments(room)
    figures = {
        "mean_life": (mean, "Mean remaining life"),
        "deviation": (deviation, "Its standard deviation"),
        "median_life": (_time_by(0.5, room), "Median remaining life"),
        "safe_life": (_time_by(risk, room), f"Safe life, at a risk of {100 * risk:g} %"),
    }
    result = Result(method="gamma process, by quadrature")
    for name, (time, label) in figures.items():
        result.measures[name] = within(time / alpha, _ERROR * time / alpha, label, "h", name != "median_life")
    times = np.linspace(0, _time_by(0.9995, room), 201)
    result.curves["survival"] = Curve(
        label="From the wear now", plot=_SURVIVAL, x=times / alpha, y=special.gammainc(times, room)
    )
    wear = np.linspace(0, limit, 151)
    means, deviations = (np.r_[each, 0] / alpha for each in life_moments(beta * (limit - wear[:-1])))
    result.curves["mean_life"] = Curve(label="Mean", plot=_BY_WEAR, x=wear, y=means)
    result.curves["deviation"] = Curve(label="Standard deviation", plot=_BY_WEAR, x=wear, y=deviations)
    return result
