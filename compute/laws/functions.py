"""Distribution functions of the laws. Both tails are computed directly, so small values keep their digits."""

import numpy as np
from scipy import special

from meantime.models.laws.distribution import Distribution, Family
from meantime.models.laws.hazards import self_exciting_hazard


def _cumulative_hazard(law: Distribution, t: np.ndarray) -> np.ndarray:
    family, a, b, c = law
    match family:
        case Family.WEIBULL:
            return (np.maximum(t - c, 0) / a) ** b
        case Family.CONSTANT_WEAR:
            return c * t + (t / a) ** b
        case Family.SELF_EXCITING:
            return self_exciting_hazard(a, b, c, t)
    return t / a


def tails(law: Distribution, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P(T ≤ t) and P(T > t), for t ≥ 0."""
    family, a, b, c = law
    t = np.asarray(times, float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        match family:
            case Family.EXPONENTIAL | Family.WEIBULL | Family.CONSTANT_WEAR | Family.SELF_EXCITING:
                hazard = _cumulative_hazard(law, t)
                return -np.expm1(-hazard), np.exp(-hazard)
            case Family.LOGNORMAL:
                z = (np.log(t) - a) / b
                return special.ndtr(z), special.ndtr(-z)
            case Family.NORMAL:
                kept = special.ndtr(a / b)
                return (special.ndtr((t - a) / b) - special.ndtr(-a / b)) / kept, special.ndtr(
                    (a - t) / b
                ) / kept
            case Family.GAMMA:
                return special.gammainc(b, t / a), special.gammaincc(b, t / a)
            case Family.UNIFORM:
                return np.clip((t - a) / (b - a), 0, 1), np.clip((b - t) / (b - a), 0, 1)
            case Family.TRIANGULAR:
                t = np.clip(t, a, c)
                rising = np.where(t > a, (t - a) ** 2 / ((c - a) * (b - a)), 0.0)
                falling = np.where(t < c, (c - t) ** 2 / ((c - a) * (c - b)), 0.0)
                return np.where(t <= b, rising, 1 - falling), np.where(t <= b, 1 - rising, falling)
            case Family.FIXED:
                return (t >= a).astype(float), (t < a).astype(float)
            case Family.CHANCE:
                return np.full_like(t, a), np.full_like(t, 1 - a)
    return np.zeros_like(t), np.ones_like(t)


def quantile(law: Distribution, share: float) -> float:
    """The time by which a share has ended, to about seven digits."""
    low, high = -700.0, 700.0
    for _ in range(3):
        logs = np.linspace(low, high, 2001)
        index = min(int(np.searchsorted(tails(law, np.exp(logs))[0], share)), 2000)
        low, high = logs[max(index - 1, 0)], logs[index]
    return float(np.exp(high))


def corners(law: Distribution) -> tuple[float, ...]:
    """The times at which the law is not smooth."""
    family, a, b, c = law
    by_family = {
        Family.WEIBULL: (c,),
        Family.UNIFORM: (a, b),
        Family.TRIANGULAR: (a, b, c),
        Family.FIXED: (a,),
    }
    return by_family.get(family, ())
