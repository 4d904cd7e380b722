"""Prints a model's simulator from its checked terms. The text holds no name and no number of the user's."""

import math
from itertools import count
from typing import Any

import numpy as np

from meantime.compute.hybrid.support import (
    BY_CHANCE,
    BY_DELAY,
    BY_GUARD,
    BY_RATE,
    COUNTED,
    INTEGRATED,
    MOMENTARY,
    TO_BRANCH,
    TO_TOP_EVENT,
    pick,
    quick_exp,
    switched,
    truth,
)
from meantime.compute.translation.functions import Source
from meantime.models.expressions.vocabulary import COMPARISONS
from meantime.models.hybrid.equations import ZERO, Equations
from meantime.models.hybrid.system import Branch, InitialState, Observer

_FORMS = {
    **{symbol: f"{{0}} {symbol} {{1}}" for symbol in "+-*/"},
    **{symbol: f"truth({{0}} {symbol} {{1}})" for symbol in COMPARISONS},
    **{
        name: f"math.{name}({{0}})"
        for name in (
            "atan",
            "cos",
            "erf",
            "erfc",
            "expm1",
            "gamma",
            "log10",
            "sin",
            "sqrt",
            "tan",
            "tanh",
        )
    },
    "zero": "0.0",
    "one": "1.0",
    "exp": "quick_exp({0})",
    "^": "math.pow({0}, {1})",
    "negate": "-{0}",
    "and": "truth(({0} != 0) & ({1} != 0))",
    "or": "truth(({0} != 0) | ({1} != 0))",
    "not": "truth({0} == 0)",
    "if": "pick({0}, {1}, {2})",
    "abs": "abs({0})",
    "min": "min({0}, {1})",
    "max": "max({0}, {1})",
    "ln": "math.log({0})",
    "floor": "np.floor({0})",
    "ceil": "np.ceil({0})",
}
_LEAF_FORMS = {
    "constant": "c[{0}]",
    "state": "w[ON + {0}]",
    "variable": "w[Y + {0}]",
    "switch": "w[FLAG + {0}]",
}
_HELPERS = {
    "math": math,
    "np": np,
    "pick": pick,
    "quick_exp": quick_exp,
    "switched": switched,
    "truth": truth,
}
_MOST_LOCAL_NUMBERS = 250  # beyond it, keeping them in registers costs much compiling and gains little


class _Body:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.lines, self._known = equations, list[str](), set[int]()

    def name(self, term: int) -> str:
        for number in self.equations.needed([term]):
            if number not in self._known:
                operation, arguments = self.equations.terms[number]
                is_leaf = operation in _LEAF_FORMS
                text = (
                    _LEAF_FORMS[operation].format(*arguments)
                    if is_leaf
                    else _FORMS[operation].format(*(f"t{each}" for each in arguments))
                )
                self.lines.append(f"t{number} = {text}")
                self._known.add(number)
        return f"t{term}"

    def put(self, place: str, term: int) -> None:
        name = self.name(term)
        self.lines.append(f"w[{place}] = {name}")

    def function(self, name: str, more: str = "") -> dict[str, Source]:
        lines = "".join(f"    {line}\n" for line in [*self.lines, "return"])
        return {name: Source(f"def {name}(w, c{more}):\n{lines}", _HELPERS)}


def link_kinds(equations: Equations) -> list[int]:
    states = {state.id for state in equations.states}
    return [
        BY_CHANCE
        if link.source not in states
        else BY_RATE
        if link.rate is not None
        else BY_DELAY
        if link.delay
        else BY_GUARD
        for link in equations.system.links
    ]


def _observer_kind(observer: Observer) -> int:
    return (
        MOMENTARY
        if observer.is_momentary
        else COUNTED
        if observer.measure in ("count", "frequency")
        else INTEGRATED
    )


class Generator:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.kinds = equations, link_kinds(equations)
        self.observer_kinds = list(map(_observer_kind, equations.observers))
        forms = map(equations.affine, equations.flows)
        self.flows = [
            form if form and form.variable in (None, index) else None for index, form in enumerate(forms)
        ]
        self.switches = [equations.closed(switch.excess) for switch in equations.switches]
        self.integrands = [equations.closed(term) for term in equations.observed]
        pairs = zip(equations.observed, self.observer_kinds, self.integrands, strict=True)
        self.stepped = [term for term, kind, form in pairs if kind == INTEGRATED and form is None]
        # A switch that is searched for is integrated too, so that no step is too long to see it.
        self.searched = [
            switch.excess
            for switch, form in zip(equations.switches, self.switches, strict=True)
            if form is None
        ]
        self.followed = [term for term in self.searched if equations.affine(term) is None]
        self.hazards = [
            term for term, kind in zip(equations.drives, self.kinds, strict=True) if kind == BY_RATE
        ]
        self.needs_steps = bool(
            None in self.flows
            or self.stepped
            or self.searched
            or any(equations.moves[each] for each in self.hazards)
        )

    def _layout(self) -> dict[str, int]:
        """The sizes, and where each kind of number starts in the work array."""
        variables, states, switches = len(self.flows), len(self.equations.states), len(self.switches)
        links, observers = len(self.kinds), len(self.integrands)
        numbers = variables + 1 + len(self.stepped) + len(self.followed)
        layout = {"VARIABLES": variables, "STATES": states, "SWITCHES": switches, "LINKS": links}
        layout |= {"OBSERVERS": observers, "NUMBERS": numbers}
        lengths = {"Y": numbers, "FAULT": 1, "ON": states, "FLAG": switches, "WAS_ZERO": switches}
        lengths |= {"SUM": observers, "SIZE_OF": numbers}  # all so far start each history at 0
        lengths |= {"ORIGIN": numbers, "K": 7 * numbers, "START": variables + states}
        lengths |= dict.fromkeys(("EXCESS", "LEVEL", "LEAN"), switches)
        lengths |= dict.fromkeys(("DRIVE", "LEFT", "DRAWN"), links)
        lengths |= dict.fromkeys(("SPEED", "GROWTH", "AT_BOUND"), variables)
        lengths |= dict.fromkeys(("SEEN", "SEEN_SLOPE"), observers)
        offset = 0
        for name, length in (lengths | {"BEFORE": observers + variables, "WORK_SIZE": 0}).items():
            layout[name], offset = offset, offset + length
        return layout

    def _wiring(self) -> dict[str, Any]:
        system, links = self.equations.system, self.equations.system.links
        states = {state.id: index for index, state in enumerate(self.equations.states)}
        nodes = {node.id: index for index, node in enumerate(system.nodes)}
        ends = {node.id: TO_BRANCH if isinstance(node, Branch) else TO_TOP_EVENT for node in system.nodes}
        targets = [states.get(link.target, ends[link.target]) for link in links]
        return {
            "KINDS": self.kinds,
            "SOURCES": [states.get(link.source, -1) for link in links],
            "TARGETS": targets,
            "FROM_NODES": [nodes[link.source] for link in links],
            "TO_NODES": [nodes[link.target] for link in links],
            "HAS_WEIGHT": [link.weight is not None for link in links],
            "IS_INITIAL": [isinstance(state, InitialState) for state in self.equations.states],
            "HAS_BRANCHES": TO_BRANCH in targets,
            "HAS_TOP_EVENTS": TO_TOP_EVENT in targets,
        }

    def _forms(self, layout: dict[str, int]) -> dict[str, Any]:
        variables, closed = self.equations.system.variables, [form is not None for form in self.flows]
        bounded = [False, *(each.lower is not None or each.upper is not None for each in variables)]
        stepped, pairs = (
            count(layout["Y"] + len(closed) + 1),
            zip(self.observer_kinds, self.integrands, strict=True),
        )
        return {
            "NEEDS_STEPS": self.needs_steps,
            "IS_SMALL": layout["WORK_SIZE"] <= _MOST_LOCAL_NUMBERS,
            "WATCHED": bool(self.searched) or (True, False) in zip(bounded, closed, strict=True),
            "CLOSED": closed,
            "BOUNDED": bounded,
            "SWITCH_VARIABLES": [-1 if form is None else form.variable or 0 for form in self.switches],
            "OBSERVER_KINDS": self.observer_kinds,
            "OBSERVER_VARIABLES": [
                -1 if form is None else len(closed) if form.variable is None else form.variable
                for form in self.integrands
            ],
            "OBSERVER_TOTALS": [
                next(stepped) if kind == INTEGRATED and form is None else layout["SUM"] + index
                for index, (kind, form) in enumerate(pairs)
            ],
        }

    def _resting(self) -> dict[str, Any]:
        """Rest is recognised only where no integrated variable drives another."""
        equations = self.equations
        integrated = {index: equations.flows[index] for index, form in enumerate(self.flows) if form is None}
        followed = equations.variables_in(*integrated.values(), *self.hazards, *self.stepped, *self.searched)
        return {
            "CAN_REST": all(
                equations.variables_in(flow) & integrated.keys() <= {index}
                for index, flow in integrated.items()
            ),
            "DISTURBS": [index in followed and index not in integrated for index in range(len(self.flows))],
        }

    def _settle(self) -> dict[str, Source]:
        equations, body = self.equations, _Body(self.equations)
        for index, (switch, form) in enumerate(zip(equations.switches, self.switches, strict=True)):
            if form is None:
                excess = body.name(switch.excess)
            else:
                offset, slope = body.name(form.offset), body.name(form.slope)
                body.lines += [f"w[LEVEL + {index}] = -{offset} / {slope}", f"w[LEAN + {index}] = {slope}"]
                excess = (
                    f"pick({slope}, {slope} * (w[Y + {form.variable or 0}] - w[LEVEL + {index}]), {offset})"
                )
            body.lines.append(
                f"switched(w, FLAG + {index}, WAS_ZERO + {index}, {excess}, {switch.is_strict})"
            )
        for index, form in enumerate(self.flows):
            body.put(f"SPEED + {index}", equations.flows[index] if form else ZERO)
            body.put(f"GROWTH + {index}", form.slope if form else ZERO)
        for index, term in enumerate(equations.drives):
            is_integrated = self.kinds[index] == BY_RATE and equations.moves[term]
            body.put(f"DRIVE + {index}", ZERO if is_integrated else term)
        for index, (term, form) in enumerate(zip(equations.observed, self.integrands, strict=True)):
            if form is not None and self.observer_kinds[index] != MOMENTARY:
                body.put(f"SEEN + {index}", term)
                body.put(f"SEEN_SLOPE + {index}", form.slope)
        return body.function("settle")

    def _derive(self) -> dict[str, Source]:
        equations, body, hazard = self.equations, _Body(self.equations), ZERO
        shared: dict[int, int] = {}  # hazards often follow one stress, which is then multiplied once
        for index, term in enumerate(equations.drives):
            if self.kinds[index] == BY_RATE and self.needs_steps:
                body.put(f"DRIVE + {index}", term)
                steady, rest = equations.factors(term)
                shared[rest] = equations.apply("+", shared.get(rest, ZERO), steady)
        for rest, steady in shared.items():
            part = equations.choice(steady, equations.apply("*", steady, rest), ZERO)
            hazard = equations.apply("+", hazard, part)
        for index, term in enumerate(
            [*equations.flows, hazard, *self.stepped, *self.followed] * self.needs_steps
        ):
            body.put(f"into + {index}", term)
        return body.function("derive", ", into")

    def _small_functions(self) -> dict[str, Source]:
        equations, watch, observe, reset = self.equations, *(_Body(self.equations) for _ in range(3))
        for index, switch in enumerate(equations.switches):
            if self.switches[index] is None:
                watch.put(f"EXCESS + {index}", switch.excess)
        for index, term in enumerate(equations.observed):
            if self.observer_kinds[index] == MOMENTARY:
                observe.put(f"SEEN + {index}", term)
        for link, values in enumerate(equations.resets):
            own = _Body(equations)
            names = {variable: own.name(term) for variable, term in values.items()}
            lines = own.lines + [f"w[Y + {variable}] = {name}" for variable, name in names.items()]
            reset.lines += [f"if link == {link}:", *(f"    {line}" for line in lines)] if values else []
        return watch.function("watch") | observe.function("observe") | reset.function("reset", ", link")

    def names(self) -> dict[str, Any]:
        """What stands in for the names of `blank.py`."""
        layout = self._layout()
        functions = self._settle() | self._derive() | self._small_functions()
        return {**layout, **self._wiring(), **self._forms(layout), **self._resting(), **functions}
