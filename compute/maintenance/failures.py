"""How many failures to expect by an age, under each way of mending them."""

import numpy as np
from scipy import signal, special

from meantime.compute.laws.functions import tails
from meantime.models.laws.distribution import Distribution, Family

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def cumulative_hazard(law: Distribution, ages: np.ndarray | float) -> np.ndarray:
    """The mean number under minimal repair. It holds where the survival function has long underflowed."""
    family, a, b, c = law
    ages = np.asarray(ages, float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        match family:
            case Family.EXPONENTIAL:
                return ages / a
            case Family.WEIBULL:
                return (np.maximum(ages - c, 0) / a) ** b
            case Family.LOGNORMAL:
                return -special.log_ndtr((a - np.log(ages)) / b)
            case Family.NORMAL:
                return special.log_ndtr(a / b) - special.log_ndtr((a - ages) / b)
        ended, surviving = tails(law, ages)
        hazard = np.where(ended < 0.5, -np.log1p(-ended), -np.log(surviving))
        if family != Family.GAMMA:
            return hazard
        x = ages / a  # far out, the first terms of the incomplete gamma function's continued fraction
        far = x - b * np.log(x) + special.gammaln(b) + np.log(x + 1 - b + (b - 1) / (x + 3 - b))
        return np.where(surviving > 1e-290, hazard, far)


def renewals(law: Distribution, age: float, steps: int) -> float:
    """The mean number when each failure brings a new unit: the renewal equation, linear between the steps."""
    if law.family == Family.FIXED:
        return float(age // law.a)
    starts = np.arange(steps + 1) * (step := age / steps)
    mean_ended = tails(law, starts[:, None] + step * (_PLACES + 1) / 2)[0] @ _WEIGHTS / 2
    feedback = -np.diff(mean_ended, prepend=0)
    feedback[0] += 1
    return float(signal.lfilter([1.0], feedback, tails(law, starts)[0])[-1])
