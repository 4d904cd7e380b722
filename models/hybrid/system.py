"""A piecewise deterministic Markov process: state diagrams, and variables that flow between their jumps."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Text,
    Unique,
    declare,
    duration,
    formula,
    quantity,
)
from meantime.models.diagrams.diagram import Diagram, Link, NamedNode, Node
from meantime.models.diagrams.graphs import reachable
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.kinds import AnyLaw
from meantime.models.parameters import Identifier

if TYPE_CHECKING:
    from meantime.models.project import Project


class Symbolic(Named):
    separator = "_"
    name: Identifier = declare(..., "Name", "What formulas and results call it.")


class Variable(Symbolic):
    title = "Variable"
    unit: Text = declare("", "Unit", "A label for results.")
    initial: Quantity = quantity(0.0, "Initial value", "At time 0.", time_power=None)
    flow: Quantity | None = formula(
        None, "Change an hour", "Its derivative. States can add to it.", empty="None"
    )
    lower: Quantity | None = quantity(
        None, "Lower bound", "It stays there while it would fall.", time_power=None, empty="None"
    )
    upper: Quantity | None = quantity(
        None, "Upper bound", "It stays there while it would rise.", time_power=None, empty="None"
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        start = scope(self.initial)
        if not scope.optional(self.lower, start) <= start <= scope.optional(self.upper, start):
            yield Problem(("initial",), "must lie within the bounds")


class Definition(Symbolic):
    title = "Definition"
    value: Quantity = formula(0.0, "Formula", "What the name stands for.")


class Observer(Symbolic):
    title = "Observer"
    measure: Literal[
        "time-average", "integral", "count", "frequency", "probability", "mean", "distribution"
    ] = declare(
        "time-average",
        "Measures its",
        "Count and frequency are of the times that the condition becomes true. The last three are taken at one time.",
    )
    value: Quantity = formula(0.0, "Formula", "A value or a condition.")
    given: Quantity | None = formula(
        None, "Given that", "The mean is of the histories in which this holds.", empty="Always"
    )
    at: Quantity | None = duration(None, "At", "When it is taken.", at_least=0, empty="The mission time")

    @property
    def is_momentary(self) -> bool:
        return self.measure in ("probability", "mean", "distribution")

    def idle_fields(self, project: "Project") -> set[str]:
        idle = set() if self.is_momentary else {"at"}
        return idle if self.measure == "mean" or self.given is not None else idle | {"given"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.given is not None and self.measure != "mean":
            yield Problem(("given",), "only a mean can have a condition")


class Flow(Symbolic):
    title = "Flow"
    name: Identifier = declare(..., "Variable", "The variable that it changes.", names_variable=True)
    value: Quantity = formula(0.0, "Adds an hour", "Added to the variable's derivative while in this state.")


class Reset(Symbolic):
    title = "Reset"
    name: Identifier = declare(..., "Variable", "The variable that it sets.", names_variable=True)
    value: Quantity = formula(0.0, "New value", "All resets of a transition see the values before it.")


class State(NamedNode):
    title = "State"
    purpose = "A mode of one component; in formulas its name is 1 or 0"
    shortcut = "S"
    family = stem = "state"
    separator = "_"
    kind: Literal["state"] = "state"
    name: Identifier = declare(
        ..., "Name", "In formulas it is 1 while the component is in this state, and else 0."
    )
    flows: Annotated[tuple[Flow, ...], Unique] = declare(
        (), "Flows", "They add to the derivatives of variables while this state lasts."
    )


class InitialState(State):
    title = "Initial state"
    purpose = "Where a component starts; each has one"
    shortcut = "I"
    kind: Literal["initial"] = "initial"  # type: ignore[assignment]
    component: Name | None = declare(
        None, "Component", "What histories call the states that follow from this one.", empty="As this state"
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        return self.component or ""


class TopEvent(NamedNode):
    title = "Top event"
    purpose = "Ends the history"
    shortcut = "T"
    stem = "top_event"
    separator = "_"
    has_output = False
    kind: Literal["top-event"] = "top-event"
    name: Identifier = declare(..., "Name", "The name of its probability in results.")


class Branch(Node):
    title = "Branch"
    purpose = "Goes on at once, by one of its transitions at random"
    shortcut = "B"
    kind: Literal["branch"] = "branch"


class Transition(Link):
    title = "Transition"
    name: Name | None = declare(
        None, "Name", "Shown on the diagram and in histories.", empty="After its ends"
    )
    rate: Quantity | None = formula(
        None, "Rate", "Its hazard. It may depend on anything.", unit="/h", empty="None"
    )
    delay: AnyLaw | None = declare(
        None, "Delay", "Drawn each time that the state is entered.", empty="None", typical=10
    )
    pace: Quantity | None = formula(
        None, "Pace", "How fast the delay runs. It may depend on states.", empty="1"
    )
    guard: Quantity | None = formula(
        None,
        "When",
        "Alone, it fires as soon as this holds. A rate or a delay runs only while it holds.",
        empty="Always",
    )
    weight: Quantity | None = formula(
        None, "Probability", "Of this way out of a branch.", empty="The rest, shared"
    )
    resets: Annotated[tuple[Reset, ...], Unique] = declare(
        (), "Resets", "New values for variables, all worked out from those before the transition."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        return {"pace"} if self.delay is None and self.pace is None else set()

    def detail(self, project: "Project", scope: Scope) -> str:
        texts = [f"{each:g}" if isinstance(each, float) else each for each in (self.rate, self.weight)]
        parts = [
            *texts,
            self.delay and self.delay.title.lower(),
            self.guard is not None and f"[{self.guard}]",
        ]
        return self.name or " ".join(part for part in parts if isinstance(part, str))


class HybridSystem(Diagram):
    title = "Hybrid system"
    purpose = "State diagrams with physics: flows, hazards and guards"
    node_kinds = (State, InitialState, Branch, TopEvent)
    link_kind = Transition
    direction = "free"
    kind: Literal["hybrid"] = "hybrid"
    variables: Annotated[tuple[Variable, ...], Unique] = declare(
        (), "Variables", "Quantities that flow by differential equations."
    )
    definitions: Annotated[tuple[Definition, ...], Unique] = declare(
        (), "Definitions", "Names for parts of formulas."
    )
    observers: Annotated[tuple[Observer, ...], Unique] = declare((), "Observers", "What studies measure.")
    tolerance: Quantity = quantity(
        1e-6,
        "Tolerance",
        "The relative error allowed in a step, where a flow has no closed form.",
        at_least=1e-13,
        at_most=1e-3,
    )
    nodes: tuple[Annotated[State | InitialState | Branch | TopEvent, Field(discriminator="kind")], ...] = (
        declare((), "Nodes", hidden=True)
    )
    links: tuple[Transition, ...] = declare((), "Transitions", hidden=True)

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(name=name, nodes=(InitialState(id="n1", name="working"),))

    def local_names(self) -> list[str]:
        return [
            each.name
            for each in (*self.variables, *self.definitions, *self.nodes)
            if isinstance(each, Symbolic | State)
        ]

    @property
    def measures_something(self) -> bool:
        return bool(self.observers) or any(isinstance(node, TopEvent) for node in self.nodes)

    def components(self) -> dict[str, list[State]]:
        """The states that can be reached from each initial one, by its id."""
        following = self.successors()
        reached = {
            node.id: reachable([node.id], following) for node in self.nodes if isinstance(node, InitialState)
        }
        return {
            start: [node for node in self.nodes if node.id in ids and isinstance(node, State)]
            for start, ids in reached.items()
        }

    def transition_labels(self) -> dict[str, str]:
        nodes = self.nodes_by_id()
        return {
            link.id: link.name or f"{nodes[link.source].label} → {nodes[link.target].label}"
            for link in self.links
        }

    def ends_refusal(self, source: Node, target: Node) -> str | None:
        if isinstance(source, Branch) and isinstance(target, Branch):
            return "a branch cannot lead to a branch"
        return None if source.has_output else f"nothing can leave {quoted(source.label)}"

    def link_refusal(self, source: Node, target: Node) -> str | None:
        return self.ends_refusal(source, target)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        from meantime.models.hybrid.checks import hybrid_problems  # it needs these classes

        yield from super().problems(project, scope)
        yield from hybrid_problems(self, scope)
