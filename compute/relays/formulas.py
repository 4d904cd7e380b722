"""A link's outage and efficiency without sampling. Outages are summed directly, so small ones keep their digits."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from meantime.compute.relays.link import Link

# Trapezoid rules in ln x and in logit v, which converge exponentially even where an integrand is steep at an end.
_X = np.exp(np.arange(-60, 4, 0.25))
_X_WEIGHTS = 0.25 * _X * np.exp(-_X)  # of an exponential law with mean 1
_LOGITS = np.arange(-36, 36.1, 0.4)
_V = special.expit(_LOGITS)
_V_WEIGHTS = 0.4 * _V * special.expit(-_LOGITS)  # of a uniform law


class Figures(NamedTuple):
    outage: float
    efficiency: float  # the share of time that carries blocks which arrive


class Formula(NamedTuple):
    method: str
    figures: Callable[[Link], Figures]
    is_exact: bool = True


def _product_hazard(v: Any) -> Any:
    """−ln P(xy > v) for two exponential variables with mean 1; that chance is 2√v K₁(2√v)."""
    v = np.clip(v, 1e-300, 1e12)
    small, u = np.minimum(v, 1e-4), 2 * np.sqrt(v)
    shift = np.log(small) + 2 * np.euler_gamma
    series = small * (1 - shift) + small**2 * (2.5 - shift) / 2 + small**3 * (10 / 3 - shift) / 12
    return np.where(v < 1e-4, -np.log1p(-series), u - np.log(u * special.k1e(u)))


def _scaled_e1(z: float) -> float:
    """exp(z) E₁(z), whose factors overflow."""
    return math.exp(z) * special.exp1(z) if z < 500 else (1 - (1 - (2 - (6 - 24 / z) / z) / z) / z) / z


def _fixed_share_figures(link: Link, hazard: Any) -> Figures:
    return Figures(float(-np.expm1(-hazard)), float(np.exp(-hazard)) * link.sending(1.0)[1])


def _fixed_power(link: Link) -> Figures:
    """Full duplex and decoding: Nguyen, Pham, Nguyen and Do, rearranged."""
    charge = link.relay_power / (link.efficiency * link.signal)
    noise = link.threshold * link.relay_noise / link.signal
    echo = link.threshold * link.relay_power * link.self_interference / link.signal
    hazard = link.threshold / (link.reach * link.relay_power) + noise
    if charge > 1e5:  # the two terms below would cancel
        return _quadrature(link)
    drowned = _scaled_e1((charge + noise) * (1 + 1 / echo)) if echo else 0.0
    useful = 1 / (1 + echo) - charge * (_scaled_e1(charge + noise) - drowned)
    return Figures(-math.expm1(-hazard - math.log1p(echo)), math.exp(-hazard) * max(useful, 0.0))


def _echoes(mean: float, most: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes and weights of the self-interference below `most`, along the last axis; and its chance to be more."""
    if not mean:
        return np.zeros(1), np.ones(1), np.zeros_like(most)
    below = -np.expm1(-most / mean)[..., None]
    return -mean * np.log1p(-_V * below), _V_WEIGHTS * below, np.exp(-most / mean)


def _without_relay_noise(link: Link) -> Figures:
    """A fixed share: Nguyen Kieu and others, corrected. The first hop's SINR is then 1 / (gain × echo)."""
    most, need = (
        np.array(1 / (link.gain * link.threshold)),
        link.threshold / (link.gain * link.signal * link.reach),
    )
    echoes, weights, drowned = _echoes(link.self_interference, most)
    more = (1 + link.gain * echoes) / np.maximum(1 - echoes / most, 1e-200) if link.amplifies else 1.0
    hazard = _product_hazard(need * more)
    outage, success = drowned + np.sum(weights * -np.expm1(-hazard)), np.sum(weights * np.exp(-hazard))
    return Figures(min(float(outage), 1.0), float(success) * link.sending(1.0)[1])


def _quadrature(link: Link) -> Figures:
    """Any link without interferers: over the first hop and the echo, with the second hop in closed form."""
    floor = link.threshold * link.relay_noise
    signal = floor + link.signal * _X
    power, useful = (np.broadcast_to(each, _X.shape) for each in link.sending(signal))
    echoes, weights, drowned = _echoes(link.self_interference, link.signal * _X / (link.threshold * power))
    first = signal[:, None] / np.maximum(power[:, None] * echoes + link.relay_noise, 1e-150)
    hazard = link.second_hop_hazard(first, power[:, None])
    lost, kept = (
        drowned + np.sum(weights * -np.expm1(-hazard), axis=1),
        np.sum(weights * np.exp(-hazard), axis=1),
    )
    heard = math.exp(-floor / link.signal)
    outage = -math.expm1(-floor / link.signal) + heard * float(_X_WEIGHTS @ lost)
    return Figures(min(outage, 1.0), heard * float(_X_WEIGHTS @ (useful * kept)))


def _high_snr_hazard(link: Link, threshold: Any) -> Any:
    share = threshold / link.signal
    hazard = link.relay_noise * share + _product_hazard(share / (link.gain * link.reach))
    return hazard + sum(np.log1p(mean * share) for mean in link.interferers)


def high_snr(link: Link) -> Figures:
    """Amplifying without an echo: Nguyen and Do, and Dang Ut and Do. It is optimistic where the SNR is low."""
    return _fixed_share_figures(link, _high_snr_hazard(link, link.threshold))


def high_snr_ergodic_throughput(link: Link) -> float:
    levels = link.signal * np.exp(np.arange(-80, 80, 0.25))
    nats = 0.25 * np.exp(-_high_snr_hazard(link, levels)) @ (levels / (1 + levels))
    return float(nats) / math.log(2) * link.sending(1.0)[1]


def formula_for(preset: str, link: Link) -> Formula | None:
    if preset == "with-interferers":
        return Formula("high-SNR closed form", high_snr, is_exact=False)
    if preset == "fixed-power":
        return Formula("closed form", _fixed_power)
    if preset == "fixed-share" and not link.relay_noise:
        return Formula("closed form", _without_relay_noise)
    return None if link.interferers else Formula("quadrature", _quadrature)
