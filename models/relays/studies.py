"""A source, a relay that charges from the signal it hears, and a destination."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from meantime.models.declarations import Problem, Quantity, declare, quantity
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import SampleCount, Sampled, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project

# What each preset fixes. The fields that it does not name are the user's.
_PRESETS: dict[str, dict[str, Any]] = {
    "fixed-power": {
        "duplex": "full",
        "forwarding": "decode",
        "harvesting": "fixed-power",
        "interferers": (),
    },
    "fixed-share": {
        "duplex": "full",
        "harvesting": "fixed-share",
        "split": 1.0,
        "interferers": (),
    },
    "source-powered": {"forwarding": "amplify", "self_interference": None, "interferers": ()},
    "with-interferers": {
        "duplex": "half",
        "forwarding": "amplify",
        "harvesting": "fixed-share",
        "split": 1.0,
    },
    "custom": {},
}
_RECEIVERS: dict[str, dict[str, Any]] = {
    "time-switching": {"duplex": "half", "harvesting": "fixed-share", "split": 1.0},
    "time-and-power": {"duplex": "full", "harvesting": "fixed-share"},
    "ideal": {"duplex": "half", "harvesting": "ideal"},
}


def _decibels(default: Any, label: str, help: str, **options: Any) -> Any:
    return quantity(default, label, help, unit="dB", at_least=-300, at_most=300, **options)


def _distance(label: str) -> Any:
    return quantity(1.0, label, "In units of the distance without loss.", at_least=1e-6, at_most=1e9)


class RelayStudy(Sampled):
    title = "Relay link"
    question = "How often does a radio link through an energy-harvesting relay drop out?"
    topic = Topic.SPECIAL
    engine = "relays.study:run_relay"
    kind: Literal["relay"] = "relay"
    samples: SampleCount = declare(200_000, "Blocks to simulate", "The simulation checks the formula.")
    preset: Literal["fixed-power", "fixed-share", "source-powered", "with-interferers", "custom"] = declare(
        "fixed-share",
        "Preset",
        "Each has a formula. The first two are full duplex. Custom frees every setting.",
    )
    receiver: Literal["time-switching", "time-and-power", "ideal"] = declare(
        "time-switching", "Receiver", "How the relay divides the signal between charging and listening."
    )
    duplex: Literal["full", "half"] = declare("full", "Duplex", "In full duplex it sends while it listens.")
    forwarding: Literal["amplify", "decode"] = declare("decode", "Forwarding", "What the relay does.")
    harvesting: Literal["fixed-share", "fixed-power", "ideal"] = declare(
        "fixed-share", "Harvesting", "It charges for a share of each block, until it has enough, or for free."
    )
    share: Quantity = quantity(0.3, "Harvesting share", "Of each block's time.", above=0, at_most=0.999999)
    split: Quantity = quantity(1.0, "Power split", "The share of the power that charges.", above=0, at_most=1)
    relay_power: Quantity = _decibels(9.0, "Relay power", "With which it sends.")
    efficiency: Quantity = quantity(0.8, "Efficiency", "Of the harvesting.", above=0, at_most=1)
    source_power: Quantity = _decibels(20.0, "Source power", "All powers have one reference, such as 1 mW.")
    rate: Quantity = quantity(
        2.0, "Rate", "It needs a SINR of 2^rate − 1.", unit="bit/s/Hz", at_least=1e-9, at_most=100
    )
    threshold: Quantity | None = _decibels(
        None, "Threshold", "Below this SINR a block is lost. It replaces the rate.", empty="From the rate"
    )
    distance_1: Quantity = _distance("Source to relay")
    distance_2: Quantity = _distance("Relay to destination")
    path_loss: Quantity = quantity(3.0, "Path-loss exponent", "2 in free space.", at_least=0, at_most=10)
    gain_1: Quantity = _decibels(0.0, "Gain 1", "The mean of the first hop's Rayleigh fading.")
    gain_2: Quantity = _decibels(0.0, "Gain 2", "The mean of the second hop's Rayleigh fading.")
    relay_noise: Quantity | None = _decibels(None, "Noise 1", "Its power at the relay.", empty="None")
    destination_noise: Quantity = _decibels(0.0, "Noise 2", "Its power at the destination.")
    self_interference: Quantity | None = _decibels(
        None,
        "Echo",
        "Self-interference: the mean gain from the relay's sender to its receiver.",
        empty="None",
    )
    interferers: tuple[Quantity, ...] = _decibels(
        (), "Interferers", "Their mean powers at the relay, separated by semicolons. They also charge it."
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        return {"relay_noise": 0.0, "self_interference": -10.0}

    def _fixed(self) -> dict[str, Any]:
        return _PRESETS[self.preset] | (_RECEIVERS[self.receiver] if self.preset == "source-powered" else {})

    def settled(self) -> "RelayStudy":
        """With what its preset fixes filled in."""
        study = self.model_copy(update=self._fixed())
        return study.model_copy(update={"self_interference": None}) if study.duplex == "half" else study

    def idle_fields(self, project: "Project") -> set[str]:
        study = self.settled()
        is_idle = {
            "receiver": self.preset != "source-powered",
            "share": study.harvesting != "fixed-share",
            "split": study.harvesting != "fixed-share",
            "relay_power": study.harvesting != "fixed-power",
            "self_interference": study.duplex == "half",
            "rate": self.threshold is not None,
        }
        return {*self._fixed(), *(name for name in is_idle if is_idle[name])}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        study = self.settled()
        if study.harvesting == "ideal" and study.duplex == "full":
            yield Problem(("harvesting",), "ideal harvesting is defined for half duplex only")
        if self.interferers and not study.interferers:
            message = 'this preset leaves the interferers out; "with-interferers" and "custom" count them'
            yield Problem(("preset",), message, is_error=False)


AnyRelayStudy = RelayStudy
