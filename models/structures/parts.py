"""The independent events of a structure, and how each fails and is repaired."""

from itertools import combinations
from typing import NamedTuple

from meantime.models.components import Failing
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.distribution import NEVER, Distribution, Family
from meantime.models.laws.kinds import Probability
from meantime.models.project import Project
from meantime.models.structures.structure import StructureBuilder


class Part(NamedTuple):
    """A component, its twin in a separate copy of a subdiagram, or one cause of failure in its group."""

    component: str
    copy: str = ""
    others: tuple[str, ...] = ()  # the members that fail with it
    share: float = 1.0  # of the component's failures
    # For a network's node or link that shows no component. `component` is then its label.
    element: str = ""
    probability: float = 0.0
    type: str = ""

    @property
    def components(self) -> tuple[str, ...]:
        return () if self.element else (self.component, *self.others)

    @property
    def label(self) -> str:
        if self.others:
            return f"Common cause [{', '.join(self.components)}]"
        return f"{self.component} ({self.copy})" if self.copy else self.component


class Behaviour(NamedTuple):
    """A part's laws, with their numbers filled in."""

    life: Distribution
    repair: Distribution = NEVER
    test_interval: float = 0.0  # 0 where failures show at once
    first_test: float = 0.0
    formula: str = ""  # a probability that depends on time; it replaces the laws
    factor: float = 1.0  # on the probability of being down

    @property
    def is_constant(self) -> bool:
        return not self.formula and self.life.family in (Family.NEVER, Family.CHANCE)

    @property
    def is_repaired(self) -> bool:
        return self.repair != NEVER


def own_behaviour(way: Failing, scope: Scope) -> Behaviour:
    if isinstance(way.life, Probability):
        formula = way.life.formula
        return Behaviour(NEVER, formula=formula) if formula else Behaviour(way.life.resolve(scope))
    life = way.life.resolve(scope) if way.life else NEVER
    if life == NEVER:
        return Behaviour(NEVER)
    interval = scope.optional(way.test_interval, 0.0)
    first_test = scope.optional(way.first_test, interval) if interval else 0.0
    return Behaviour(life, way.repair.resolve(scope) if way.repair else NEVER, interval, first_test)


def behaviour_of(project: Project, scope: Scope, part: Part) -> Behaviour:
    if part.element:
        return Behaviour(Distribution(Family.CHANCE, part.probability))
    component = project.component(part.component)
    behaviour = own_behaviour(component, scope)
    life = behaviour.life
    if life.family == Family.CHANCE:
        return Behaviour(life._replace(a=part.share * life.a))
    if life == NEVER and not behaviour.formula:
        return behaviour
    if (
        not behaviour.formula
        and component.group
        and project.named("groups")[component.group].splits == "rate"
    ):
        shape = life.b if life.family == Family.WEIBULL else 1.0
        return behaviour._replace(life=life._replace(a=life.a * part.share ** (-1 / shape)))
    return behaviour._replace(factor=part.share)


def require_drawable(part: Part, behaviour: Behaviour) -> None:
    if behaviour.formula or behaviour.factor != 1:
        cause = (
            "is a formula in time"
            if behaviour.formula
            else "is split by its group; let the group split the rate"
        )
        raise MeantimeError(
            f"Component {quoted(part.component)} cannot be simulated: its probability {cause}"
        )


class PartBuilder(StructureBuilder[Part]):
    """Builds a structure in which a member of a common-cause group is down by any of its causes."""

    def __init__(self, project: Project, with_common_causes: bool = True) -> None:
        super().__init__()
        self.project, self.scope = project, project.scope()
        self._with_common_causes = with_common_causes
        self._causes: dict[str, list[Part]] = {}

    def require_single(self, component: str, copy: str) -> None:
        if copy and self.project.component(component).group is not None:
            raise MeantimeError(
                f"Component {quoted(component)} is in a common-cause group, so it cannot have copies in "
                "parallel or in a subdiagram. Draw each member of the group"
            )

    def causes_of(self, component: str, copy: str) -> list[Part]:
        self.require_single(component, copy)
        group = self.project.component(component).group
        if group is None or not self._with_common_causes:
            return [Part(component, copy)]
        if component not in self._causes:
            self._add_causes(group)
        return self._causes[component]

    def is_down(self, component: str, copy: str = "") -> int:
        return self.any_of([self.event(part) for part in self.causes_of(component, copy)])

    def _add_causes(self, name: str) -> None:
        group = self.project.named("groups")[name]
        members = [member.name for member in group.members(self.project)]
        for size, share in group.shares(len(members), self.scope).items():
            for failing in combinations(members, size) if share > 0 else ():
                part = Part(failing[0], others=failing[1:], share=share)
                for member in failing:
                    self._causes.setdefault(member, []).append(part)
