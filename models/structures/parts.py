"""The independent events of a structure, and how each fails and is repaired."""

from itertools import combinations
from typing import NamedTuple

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


def behaviour_of(project: Project, scope: Scope, part: Part) -> Behaviour:
    if part.element:
        return Behaviour(Distribution(Family.CHANCE, part.probability))
    component = project.component(part.component)
    if isinstance(component.life, Probability):
        if formula := component.life.formula:
            return Behaviour(NEVER, formula=formula, factor=part.share)
        return Behaviour(Distribution(Family.CHANCE, part.share * component.life.resolve(scope).a))
    life = component.life.resolve(scope) if component.life else NEVER
    if life == NEVER:
        return Behaviour(NEVER)
    factor = part.share
    if component.group is not None and project.named("groups")[component.group].splits == "rate":
        shape = life.b if life.family == Family.WEIBULL else 1.0
        life, factor = life._replace(a=life.a * part.share ** (-1 / shape)), 1.0
    repair = component.repair.resolve(scope) if component.repair else NEVER
    interval = scope.optional(component.test_interval, 0.0)
    first_test = scope.optional(component.first_test, interval) if interval else 0.0
    return Behaviour(life, repair, interval, first_test, factor=factor)


class PartBuilder(StructureBuilder[Part]):
    """Builds a structure in which a member of a common-cause group is down by any of its causes."""

    def __init__(self, project: Project, with_common_causes: bool = True) -> None:
        super().__init__()
        self.project, self.scope = project, project.scope()
        self._with_common_causes = with_common_causes
        self._causes: dict[str, list[Part]] = {}

    def is_down(self, component: str, copy: str = "") -> int:
        group = self.project.component(component).group
        if group is not None and copy:
            raise MeantimeError(
                f"Component {quoted(component)} is in a common-cause group, so it cannot be in a separate copy "
                "of a subdiagram. Draw each member of the group"
            )
        if group is None or not self._with_common_causes:
            return self.event(Part(component, copy))
        if component not in self._causes:
            self._add_causes(group)
        return self.any_of([self.event(part) for part in self._causes[component]])

    def _add_causes(self, name: str) -> None:
        group = self.project.named("groups")[name]
        members = [member.name for member in group.members(self.project)]
        for size, share in group.shares(len(members), self.scope).items():
            for failing in combinations(members, size) if share > 0 else ():
                part = Part(failing[0], others=failing[1:], share=share)
                for member in failing:
                    self._causes.setdefault(member, []).append(part)
