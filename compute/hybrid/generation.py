"""Prints a model's simulator from its checked terms. The text holds no name and no number of the user's."""

import hashlib
import importlib.util
import re
import sys
import threading
from pathlib import Path
from typing import Any

from meantime.compute.compile_clock import compile_clock
from meantime.compute.hybrid.support import (
    BY_CHANCE,
    BY_DELAY,
    BY_GUARD,
    BY_RATE,
    COUNTED,
    INTEGRATED,
    MOMENTARY,
)
from meantime.models.expressions.vocabulary import COMPARISONS
from meantime.models.hybrid.equations import ZERO, Equations
from meantime.models.hybrid.system import Observer
from meantime.models.storage.atomic import write_text
from meantime.models.storage.folders import cache_folder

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
            "exp",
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
_HEADER = """import math
import numpy as np
from meantime.compute.hybrid.support import pick, switched, truth
from meantime.compute.kernels import inline
"""
_loading = threading.Lock()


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

    def function(self, name: str, more: str = "") -> str:
        return f"@inline\ndef {name}(w, c{more}):\n" + "".join(
            f"    {line}\n" for line in [*self.lines, "return"]
        )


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
        self.observer_kinds = list(map(_observer_kind, equations.system.observers))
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

    def _sizes(self) -> str:
        equations, variables = self.equations, len(self.flows)
        states, switches = len(equations.states), len(self.switches)
        links, observers = len(self.kinds), len(self.integrands)
        numbers = variables + 1 + len(self.stepped) + len(self.followed)
        bounded = [
            False,
            *(each.lower is not None or each.upper is not None for each in equations.system.variables),
        ]
        values: dict[str, Any] = {
            "VARIABLES": variables,
            "STATES": states,
            "SWITCHES": switches,
            "LINKS": links,
        }
        values |= {"OBSERVERS": observers, "NUMBERS": numbers, "NEEDS_STEPS": self.needs_steps}
        values["HAS_GROWTH"] = any(form and form.slope != ZERO for form in self.flows)
        values["WATCHED"] = len(self.searched) + sum(
            is_bounded and not form for is_bounded, form in zip(bounded, self.flows, strict=True)
        )
        tables: dict[str, list[Any]] = {
            "KINDS": self.kinds,
            "CLOSED": [form is not None for form in self.flows],
            "BOUNDED": bounded,
            "SWITCH_VARIABLES": [-1 if form is None else form.variable or 0 for form in self.switches],
            "OBSERVER_KINDS": self.observer_kinds,
            "OBSERVER_VARIABLES": [
                -1 if form is None else variables if form.variable is None else form.variable
                for form in self.integrands
            ],
        }
        lengths = {
            "Y": numbers,
            "FAULT": 1,
            "ON": states,
            "FLAG": switches,
            "WAS_ZERO": switches,
            "SUM": observers,
        }
        lengths |= {
            "SIZE_OF": numbers * self.needs_steps,
            "ORIGIN": numbers,
            "K": 7 * numbers,
            "START": variables + states,
        }
        lengths |= dict.fromkeys(("EXCESS", "LEVEL", "LEAN"), switches) | dict.fromkeys(
            ("DRIVE", "LEFT", "DRAWN"), links
        )
        lengths |= dict.fromkeys(("SPEED", "GROWTH", "AT_BOUND"), variables) | dict.fromkeys(
            ("SEEN", "SEEN_SLOPE"), observers
        )
        offset = 0
        for name, length in (lengths | {"BEFORE": observers + variables, "WORK_SIZE": 0}).items():
            values[name], offset = offset, offset + length
        lines = [f"{name} = {value}" for name, value in values.items()]
        return (
            "\n".join(lines + [f"{name} = np.array({[*map(int, each), 0]})" for name, each in tables.items()])
            + "\n"
        )

    def _settle(self) -> str:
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

    def _derive(self) -> str:
        equations, body, hazard = self.equations, _Body(self.equations), ZERO
        for index, term in enumerate(equations.drives):
            if self.kinds[index] == BY_RATE and self.needs_steps:
                body.put(f"DRIVE + {index}", term)
                hazard = equations.apply("+", hazard, term)
        for index, term in enumerate(
            [*equations.flows, hazard, *self.stepped, *self.followed] * self.needs_steps
        ):
            body.put(f"into + {index}", term)
        return body.function("derive", ", into")

    def _small_functions(self) -> str:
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
        return watch.function("watch") + observe.function("observe") + reset.function("reset", ", link")

    def source(self) -> str:
        shared = "".join(
            (Path(__file__).parent / f"{name}.py").read_text(encoding="utf-8")
            for name in ("stepping", "loop")
        )
        shared = re.sub(
            r"^from meantime\.compute\.hybrid\.(blank|stepping) import (\(.*?\)|[^\n]*)$",
            "",
            shared,
            flags=re.M | re.S,
        )
        return _HEADER + self._sizes() + self._settle() + self._derive() + self._small_functions() + shared


def loaded(source: str) -> Any:
    """The module. Its file is named by its text, and is written anew unless it holds exactly that."""
    name = f"meantime_hybrid_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    with _loading:
        if name not in sys.modules:
            path = cache_folder() / "generated" / f"{name}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.is_file() or path.read_bytes() != source.encode():
                write_text(path, source)
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            compile_clock.start()
            try:
                spec.loader.exec_module(module)
            finally:
                compile_clock.stop()
        return sys.modules[name]
