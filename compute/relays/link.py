"""The one model behind all presets, in linear units."""

import math
from typing import Any, NamedTuple

import numpy as np

from meantime.models.expressions.evaluation import Scope
from meantime.models.relays.studies import RelayStudy


class Link(NamedTuple):
    time_factor: float  # 1 in full duplex, and 1/2 in half
    amplifies: bool
    harvesting: str
    share: float
    split: float
    relay_power: float
    efficiency: float
    signal: float  # the source's mean power at the relay
    threshold: float
    relay_noise: float
    reach: float  # the mean SNR at the destination for a relay power of 1
    self_interference: float
    interferers: tuple[float, ...]

    @property
    def rate(self) -> float:
        return math.log1p(self.threshold) / math.log(2)

    @property
    def gain(self) -> float:
        """The relay's power over what it receives, unless that power is fixed."""
        if self.harvesting == "ideal":
            return self.efficiency
        return self.efficiency * self.split * self.share / (self.time_factor * (1 - self.share))

    def sending(self, received: Any) -> tuple[Any, Any]:
        """The relay's power, and the useful share of the block."""
        if self.harvesting == "fixed-power":
            charge = self.efficiency * received
            return self.relay_power, self.time_factor * charge / (
                charge + self.time_factor * self.relay_power
            )
        return self.gain * received, self.time_factor * (1 if self.harvesting == "ideal" else 1 - self.share)

    def second_hop_hazard(self, first: np.ndarray, power: Any) -> np.ndarray:
        """Minus the logarithm of the chance that a block gets through, given the first hop's SINR."""
        with np.errstate(divide="ignore", over="ignore"):
            spare = np.maximum(1 - self.threshold / first, 0.0)
            need = (1 + 1 / first) / spare if self.amplifies else np.where(spare > 0, 1.0, np.inf)
            return self.threshold * need / (power * self.reach)


def linear(decibels: Any) -> Any:
    return 10 ** (decibels / 10)


def link_of(declared: RelayStudy, scope: Scope) -> Link:
    study = declared.settled()

    def power(quantity: float | str | None) -> float:
        return linear(scope.optional(quantity, -math.inf))

    losses = [scope(each) ** scope(study.path_loss) for each in (study.distance_1, study.distance_2)]
    return Link(
        time_factor=1.0 if study.duplex == "full" else 0.5,
        amplifies=study.forwarding == "amplify",
        harvesting=study.harvesting,
        share=scope(study.share),
        split=scope(study.split),
        relay_power=power(study.relay_power),
        efficiency=scope(study.efficiency),
        signal=power(study.source_power) * power(study.gain_1) / losses[0],
        threshold=power(study.threshold) or math.expm1(scope(study.rate) * math.log(2)),
        relay_noise=power(study.relay_noise),
        reach=power(study.gain_2) / (losses[1] * power(study.destination_noise)),
        self_interference=power(study.self_interference),
        interferers=tuple(map(power, study.interferers)),
    )
