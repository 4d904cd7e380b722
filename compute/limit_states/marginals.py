"""Random variables, given by their mean and deviation, as functions of a standard normal score."""

import math
from typing import Any

import numpy as np
from scipy import special

# A Weibull law's deviation over its mean depends on 1 / shape alone, and is nearly proportional to it.
_INVERSE_SHAPES = np.geomspace(1e-4, 5, 20_001)
_SPREADS = np.sqrt(
    np.expm1(special.gammaln(1 + 2 * _INVERSE_SHAPES) - 2 * special.gammaln(1 + _INVERSE_SHAPES))
)
_SHAPE_FACTORS = _INVERSE_SHAPES / _SPREADS


def _lognormal(score: Any, mean: Any, deviation: Any) -> Any:
    variance = np.log1p(np.divide(deviation, mean) ** 2)
    return np.exp(np.log(mean) + np.sqrt(variance) * score - variance / 2)


def _gumbel(score: Any, mean: Any, deviation: Any) -> Any:
    return mean - deviation * math.sqrt(6) / math.pi * (np.euler_gamma + np.log(-special.log_ndtr(score)))


def _weibull(score: Any, mean: Any, deviation: Any) -> Any:
    spread = np.divide(deviation, mean)
    power = spread * np.interp(spread, _SPREADS, _SHAPE_FACTORS, right=np.nan)
    return np.exp(np.log(mean) - special.gammaln(1 + power)) * (-special.log_ndtr(-score)) ** power


def _gamma(score: Any, mean: Any, deviation: Any) -> Any:
    shape, tail = np.divide(mean, deviation) ** 2, special.ndtr(-np.abs(score))
    standard = np.where(score < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    return np.where(mean > 0, standard * mean / shape, np.nan)


_LAWS = {
    "normal": lambda score, mean, deviation: mean + deviation * score,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "weibull": _weibull,
    "gamma": _gamma,
    "uniform": lambda score, mean, deviation: (
        mean + deviation * math.sqrt(3) * special.erf(score / math.sqrt(2))
    ),
}


def value_at(law: str, score: Any, mean: Any, deviation: Any) -> Any:
    """NaN where a design gives the law no meaning."""
    value = _LAWS[law](score, mean, deviation)
    if np.all(deviation > 0):
        return value
    return np.where(deviation > 0, value, np.where(deviation == 0, mean, np.nan))
