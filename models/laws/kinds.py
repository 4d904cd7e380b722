"""The laws as engineers enter them. Some can be given in more than one way."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from meantime.models.declarations import Data, Problem, Quantity, duration, probability, quantity, rate, specs
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import names_in, parse
from meantime.models.expressions.vocabulary import TIME
from meantime.models.laws.distribution import NEVER, Distribution, Family

if TYPE_CHECKING:
    from meantime.models.project import Project

_MEAN_HELP = "The average time: the MTTF of a life, the MTTR of a repair."
_DEVIATION_HELP = "The standard deviation of the time."


class Law(Data):
    kind: str
    # The ways to give the law: a name for each, and the fields it takes. Empty if there is one way.
    forms: ClassVar[dict[str, tuple[str, ...]]] = {}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.forms and tuple(self.shown_fields()) not in self.forms.values():
            raise ValueError("give " + ", or ".join(" and ".join(form) for form in self.forms.values()))
        return self

    def shown_fields(self) -> list[str]:
        return [name for name in specs(type(self)) if getattr(self, name) is not None]

    @property
    def form(self) -> str:
        return next((name for name, form in self.forms.items() if list(form) == self.shown_fields()), "")

    def resolve(self, scope: Scope) -> Distribution:
        raise NotImplementedError

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        """Values for the fields of every form that come close to these moments."""
        return {}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        law = self.resolve(scope)
        if law != NEVER and not math.isfinite(law.deviation):
            yield Problem((), "the law's mean or spread is too large to compute with")


class Exponential(Law):
    title = "Exponential"
    forms: ClassVar = {"mean": ("mean",), "rate": ("rate",)}
    kind: Literal["exponential"] = "exponential"
    mean: Quantity | None = duration(None, "Mean", _MEAN_HELP, above=0)
    rate: Quantity | None = rate(None, "Rate", 'Events per hour, or with a unit: "2/yr".', at_least=0)

    def resolve(self, scope: Scope) -> Distribution:
        if self.mean is not None:
            return Distribution(Family.EXPONENTIAL, scope(self.mean))
        per_hour = scope.optional(self.rate, 0)
        return Distribution(Family.EXPONENTIAL, 1 / per_hour) if per_hour else NEVER

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        return {"mean": mean, "rate": 1 / mean}


class Weibull(Law):
    title = "Weibull"
    kind: Literal["weibull"] = "weibull"
    scale: Quantity = duration(..., "Scale η", "The time by which 63.2 % have ended.", above=0)
    shape: Quantity = quantity(..., "Shape β", "Above 1 for wear-out, below 1 for early failures.", above=0)
    location: Quantity = duration(0.0, "Location", "A time before which nothing happens.", at_least=0)

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.WEIBULL, scope(self.scale), scope(self.shape), scope(self.location))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        shape = max((deviation / mean) ** -1.086, 0.2)  # Justus's approximation
        return {"scale": mean / math.gamma(1 + 1 / shape), "shape": shape}


class Lognormal(Law):
    title = "Lognormal"
    forms: ClassVar = {"mean and deviation": ("mean", "deviation"), "log parameters": ("mu", "sigma")}
    kind: Literal["lognormal"] = "lognormal"
    mean: Quantity | None = duration(None, "Mean", _MEAN_HELP, above=0)
    deviation: Quantity | None = duration(None, "Deviation", _DEVIATION_HELP, above=0)
    mu: Quantity | None = quantity(None, "Log mean μ", "The mean of ln(time in hours).", at_least=-100)
    sigma: Quantity | None = quantity(None, "Log deviation σ", "The deviation of ln(time).", above=0)

    def resolve(self, scope: Scope) -> Distribution:
        if self.mean is None or self.deviation is None:
            return Distribution(Family.LOGNORMAL, scope.optional(self.mu, 0), scope.optional(self.sigma, 0))
        values = self.matching(scope(self.mean), scope(self.deviation))
        return Distribution(Family.LOGNORMAL, values["mu"], values["sigma"])

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        spread = deviation / mean
        variance = math.log1p(spread * spread)
        mu = math.log(mean) - variance / 2
        return {"mean": mean, "deviation": deviation, "mu": mu, "sigma": math.sqrt(variance)}


class Normal(Law):
    title = "Normal"
    kind: Literal["normal"] = "normal"
    mean: Quantity = duration(..., "Mean", _MEAN_HELP + " Negative draws are drawn again.", above=0)
    deviation: Quantity = duration(..., "Deviation", _DEVIATION_HELP, above=0)

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.NORMAL, scope(self.mean), scope(self.deviation))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        return {"mean": mean, "deviation": min(deviation, mean / 4)}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        law = self.resolve(scope)
        if law.mean > 1.001 * law.a:
            message = f"negative times are drawn again, which raises the mean to {law.mean:.4g} h"
            yield Problem(("deviation",), message, is_error=False)


class Gamma(Law):
    title = "Gamma"
    forms: ClassVar = {"mean and deviation": ("mean", "deviation"), "shape and scale": ("shape", "scale")}
    kind: Literal["gamma"] = "gamma"
    mean: Quantity | None = duration(None, "Mean", _MEAN_HELP, above=0)
    deviation: Quantity | None = duration(None, "Deviation", _DEVIATION_HELP, above=0)
    shape: Quantity | None = quantity(None, "Shape k", "The number of stages, where it is whole.", above=0)
    scale: Quantity | None = duration(None, "Scale θ", "The mean is shape times scale.", above=0)

    def resolve(self, scope: Scope) -> Distribution:
        if self.mean is None or self.deviation is None:
            return Distribution(Family.GAMMA, scope.optional(self.scale, 0), scope.optional(self.shape, 0))
        values = self.matching(scope(self.mean), scope(self.deviation))
        return Distribution(Family.GAMMA, values["scale"], values["shape"])

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        ratio = mean / deviation
        scale = deviation * (deviation / mean)
        return {"mean": mean, "deviation": deviation, "shape": ratio * ratio, "scale": scale}


class Uniform(Law):
    title = "Uniform"
    kind: Literal["uniform"] = "uniform"
    shortest: Quantity = duration(..., "Shortest", "The least possible time.", at_least=0)
    longest: Quantity = duration(..., "Longest", "The greatest possible time.", above=0)

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.UNIFORM, scope(self.shortest), scope(self.longest))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        reach = min(deviation * math.sqrt(3), mean)
        return {"shortest": mean - reach, "longest": mean + reach}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if scope(self.longest) <= scope(self.shortest):
            yield Problem(("longest",), "must be above the shortest time")


class Triangular(Law):
    title = "Triangular"
    kind: Literal["triangular"] = "triangular"
    shortest: Quantity = duration(..., "Shortest", "The least possible time.", at_least=0)
    likeliest: Quantity = duration(..., "Likeliest", "The peak of the triangle.", at_least=0)
    longest: Quantity = duration(..., "Longest", "The greatest possible time.", above=0)

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.TRIANGULAR, *map(scope, (self.shortest, self.likeliest, self.longest)))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        reach = min(deviation * math.sqrt(6), mean)
        return {"shortest": mean - reach, "likeliest": mean, "longest": mean + reach}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        _, shortest, likeliest, longest = self.resolve(scope)
        if longest <= shortest:
            yield Problem(("longest",), "must be above the shortest time")
        elif not shortest <= likeliest <= longest:
            yield Problem(("likeliest",), "must lie between the shortest and the longest time")


class ConstantWear(Law):
    """The hazards of chance and of wear add up: an exponential and a Weibull life in series."""

    title = "Constant plus wear-out"
    forms: ClassVar = {"scale and shape": ("rate", "scale", "shape"), "hazard": ("rate", "wear", "exponent")}
    kind: Literal["constant-wear"] = "constant-wear"
    rate: Quantity = rate(..., "Constant rate", "Of the failures that come at any age.", at_least=0)
    scale: Quantity | None = duration(None, "Wear scale η", "Of the Weibull law of wear alone.", above=0)
    shape: Quantity | None = quantity(None, "Wear shape β", "Of the Weibull law of wear alone.", above=0)
    wear: Quantity | None = quantity(
        None, "Wear coefficient", "The hazard is rate + wear × hours ^ exponent.", at_least=0
    )
    exponent: Quantity | None = quantity(None, "Wear exponent k", "The Weibull shape less 1.", above=-1)

    def resolve(self, scope: Scope) -> Distribution:
        constant = scope(self.rate)
        if self.wear is None:
            scale, shape = scope.optional(self.scale, 0), scope.optional(self.shape, 0)
            return constant_wear(constant, scale, shape)
        shape = scope.optional(self.exponent, 0) + 1
        return constant_wear(constant, wear_scale(scope(self.wear), shape), shape)

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        shape = 3.0
        stretch = mean / constant_wear(0.5, 1.0, shape).mean
        wear = {"wear": shape / stretch**shape, "exponent": shape - 1}
        return {"rate": 0.5 / stretch, "scale": stretch, "shape": shape, **wear}


def wear_scale(wear: float, shape: float) -> float:
    """Of the Weibull law whose hazard is wear × t ^ (shape − 1)."""
    log_scale = (math.log(shape) - math.log(wear)) / shape if wear else math.inf
    return math.exp(max(log_scale, -700)) if log_scale < 700 else math.inf


def constant_wear(rate: float, scale: float, shape: float) -> Distribution:
    """Without one of its parts it is a simpler law, which more engines take."""
    if scale == math.inf:
        return Distribution(Family.EXPONENTIAL, 1 / rate) if rate else NEVER
    return Distribution(Family.CONSTANT_WEAR if rate else Family.WEIBULL, scale, shape, rate)


class SelfExciting(Law):
    """Mino's law: after each event the hazard jumps, and then settles."""

    title = "Self-exciting"
    kind: Literal["self-exciting"] = "self-exciting"
    rate: Quantity = rate(..., "Settled rate μ", "The hazard long after the last event.", above=0)
    jump: Quantity = quantity(
        ..., "Jump α", "The hazard starts at μ (1 + α). Below 0, a repair protects.", at_least=-1
    )
    decay: Quantity = quantity(
        ..., "Decay β", "The jump fades as exp(−β t).", above=0, unit="/h", time_power=-1
    )

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.SELF_EXCITING, scope(self.rate), scope(self.jump), scope(self.decay))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        settled = Distribution(Family.SELF_EXCITING, 1.0, 1.0, 5.0).mean / mean
        return {"rate": settled, "jump": 1.0, "decay": 5 * settled}


class Fixed(Law):
    title = "Fixed"
    kind: Literal["fixed"] = "fixed"
    time: Quantity = duration(..., "Time", "Always exactly this long.", at_least=0)

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.FIXED, scope(self.time))

    @classmethod
    def matching(cls, mean: float, deviation: float) -> dict[str, float]:
        return {"time": mean}


class Never(Law):
    title = "Never"
    kind: Literal["never"] = "never"

    def resolve(self, scope: Scope) -> Distribution:
        return NEVER


class Probability(Law):
    """In place of a life: the component is down with a given probability."""

    title = "Probability"
    kind: Literal["probability"] = "probability"
    probability: Quantity = probability(
        0.01,
        "Probability",
        'Of being down, or of failing on demand. It may be a formula in "time".',
        of_time=True,
    )

    @property
    def formula(self) -> str:
        """The expression, if it depends on time."""
        text = self.probability
        return text if isinstance(text, str) and TIME in names_in(parse(text)) else ""

    def resolve(self, scope: Scope) -> Distribution:
        return Distribution(Family.CHANCE, scope.at_start(self.probability))

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        return iter(())


_TimeLaw = (
    Exponential
    | Weibull
    | Lognormal
    | Normal
    | Gamma
    | Uniform
    | Triangular
    | ConstantWear
    | SelfExciting
    | Fixed
    | Never
)
AnyLaw = Annotated[_TimeLaw, Field(discriminator="kind")]
AnyLife = Annotated[_TimeLaw | Probability, Field(discriminator="kind")]


def law_like(kind: type[Law], form: str, previous: Distribution | None, typical_mean: float) -> Law:
    """A law of another kind or form that keeps the previous one's mean, and its spread where it can."""
    mean, deviation = typical_mean, typical_mean
    if previous is not None and 0 < previous.mean < math.inf:
        mean = previous.mean
        deviation = previous.deviation if 0 < previous.deviation < math.inf else mean / 4
    values = kind.matching(mean, deviation)
    return kind.model_validate({name: float(f"{values[name]:.8g}") for name in kind.forms.get(form, values)})
