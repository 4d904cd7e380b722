"""A small plant as a hybrid system. The dispatch rule is solved for every state, and written out as formulas."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np

from meantime.compute.plants.dispatch import EMPTY, FULL, PARTLY_FULL, dispatch, flow_scratch, outcome_width
from meantime.compute.plants.network import compile_plant, tanks_in_order
from meantime.models.components import Component
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import MAX_LENGTH
from meantime.models.expressions.vocabulary import name_refusal
from meantime.models.hybrid.system import HybridSystem
from meantime.models.laws.kinds import Exponential, Law, Never, Probability
from meantime.models.operations.dependence import operations_in
from meantime.models.plants.plant import Plant, Tank
from meantime.models.project import Project

_MOST_STATES = 2**12
_NOTES = "From a plant. Its capacities and demand are written into the formulas as numbers."
_OBSERVERS = [
    ("availability", "time-average", "{0} == 0"),
    ("production_availability", "time-average", "1 - {0}"),
    ("nominal_loss_frequency", "frequency", "{0} > 0"),
    ("total_loss_frequency", "frequency", "{0} == 1"),
]


class _Dispatch:
    """What the plant does in each state of its parts and tanks."""

    def __init__(self, plant: Plant, scope: Scope) -> None:
        self.network, self.parts, _ = compile_plant(plant, scope)
        self.tanks, count = tanks_in_order(plant, scope), len(self.parts)
        self._too_large = MeantimeError(
            f"Plant {quoted(plant.name)} has too many units and tanks to write out as a hybrid system"
        )
        if 2**count * 3 ** len(self.tanks) > _MOST_STATES:
            raise self._too_large
        self._outcomes, scratch = {}, flow_scratch(self.network)
        for state in product(*[(0, 1)] * count, *[(EMPTY, PARTLY_FULL, FULL)] * len(self.tanks)):
            outcome = self._outcomes[state] = np.zeros(outcome_width(self.network))
            failed, conditions = np.array(state[:count], np.bool_), np.array(state[count:], np.uint32)
            dispatch(self.network, failed, conditions, scratch, outcome)

    def formula(
        self, names: list[str], value_of: Callable[[np.ndarray], float], state: tuple[int, ...] = ()
    ) -> str:
        """In the names of the parts' working states, and then of the tanks' levels."""
        if len(state) == len(names):
            return f"{value_of(self._outcomes[state]):.15g}"
        name, tank = names[len(state)], len(state) - len(self.parts)
        if tank < 0:
            return self._branch(name, *(self.formula(names, value_of, (*state, each)) for each in (0, 1)))
        empty, partly, full = (
            self.formula(names, value_of, (*state, each)) for each in (EMPTY, PARTLY_FULL, FULL)
        )
        not_empty = self._branch(f"{name} >= ({self.tanks[tank].volume})", full, partly)
        return not_empty if empty == partly else self._branch(f"{name} <= 0", empty, not_empty)

    def _branch(self, test: str, then: str, otherwise: str) -> str:
        if len(then) + len(otherwise) > MAX_LENGTH - 200:
            raise self._too_large
        return then if then == otherwise else f"if({test}, {then}, {otherwise})"


class _Writer:
    def __init__(self, project: Project, plant: Plant) -> None:
        scope = project.scope()
        self._taken, self._dispatch = set(scope.names), _Dispatch(plant, scope)
        parts, tanks = self._dispatch.parts, self._dispatch.tanks
        ups = [self._symbol(part.component, "up") for part in parts]
        levels = [self._symbol(tank.name, "level") for tank in tanks]
        self._formula, lost = partial(self._dispatch.formula, ups + levels), self._symbol("lost_share")
        self.data: dict[str, list[dict[str, Any]]] = {"nodes": [], "links": [], "variables": []}
        self.data["definitions"] = [{"name": lost, "value": self._formula(itemgetter(0))}]
        self.data["observers"] = [
            {"name": each, "measure": measure, "value": form.format(lost)}
            for each, measure, form in _OBSERVERS
        ]
        for index, part in enumerate(parts):
            self._add_component(index, project.component(part.component), ups[index])
        for index, tank in enumerate(tanks):
            self._add_tank(index, tank, levels[index], plant.product_unit)

    def _symbol(self, *words: str) -> str:
        text = re.sub(r"[^A-Za-z0-9]+", "_", "_".join(words))[-60:]
        self._taken.add(made := unused_name(f"x_{text}" if name_refusal(text) else text, self._taken, "_"))
        return made

    def _add_state(self, name: str, kind: str, x: float, row: int, **more: str) -> None:
        self.data["nodes"].append({"id": name, "name": name, "kind": kind, "x": x, "y": 160 * row, **more})

    def _add_component(self, index: int, component: Component, up: str) -> None:
        if isinstance(component.life, Probability) or component.test_interval is not None:
            raise MeantimeError(
                f"Component {quoted(component.name)}: a probability or a proof test cannot be converted"
            )
        down, pace = self._symbol(component.name, "down"), None
        if index in (stressed := self._dispatch.network.stressed_parts.tolist()):
            pace, column = (
                self._symbol(component.name, "pace"),
                1 + len(self._dispatch.tanks) + stressed.index(index),
            )
            self.data["definitions"].append({"name": pace, "value": self._formula(itemgetter(column))})
        self._add_state(up, "initial", 0, index, component=component.name)
        if component.life is None or isinstance(component.life, Never):
            return
        self._add_state(down, "state", 300, index)
        for source, target, law, own_pace in (
            (up, down, component.life, pace),
            (down, up, component.repair, None),
        ):
            if law is not None and not isinstance(law, Never):
                link = {"id": f"{source}.leaves", "source": source, "target": target}
                self.data["links"].append(link | _trigger(law, own_pace))

    def _add_tank(self, index: int, tank: Tank, level: str, unit: str) -> None:
        flow, start = (
            self._formula(partial(_gradual_inflow, 1 + index)),
            f"({tank.initial_fill}) * ({tank.volume})",
        )
        self.data["variables"].append(
            {"name": level, "unit": unit, "initial": start, "flow": flow, "lower": 0, "upper": tank.volume}
        )
        if (refill := self._formula(partial(_refills_at_once, 1 + index))) != "0":
            self._add_state(ready := self._symbol(tank.name, "ready"), "initial", 560, index)
            link = {
                "id": f"{ready}.refills",
                "name": "Refill",
                "source": ready,
                "target": ready,
                "guard": refill,
            }
            self.data["links"].append({**link, "resets": [{"name": level, "value": tank.volume}]})


def as_hybrid(project: Project, plant: Plant, name: str) -> HybridSystem:
    if features := operations_in(project, plant.name):
        raise MeantimeError(f"Plant {quoted(plant.name)} cannot be converted, because it has {features}")
    return HybridSystem.model_validate({"name": name, "notes": _NOTES, **_Writer(project, plant).data})


def _gradual_inflow(column: int, outcome: np.ndarray) -> float:
    return outcome[column] if outcome[column] < math.inf else 0.0


def _refills_at_once(column: int, outcome: np.ndarray) -> float:
    return float(outcome[column] == math.inf)


def _trigger(law: Law, pace: str | None) -> dict[str, Any]:
    if not isinstance(law, Exponential):
        return {"delay": law, "pace": pace}
    rate = f"1 / ({law.mean})" if law.rate is None else law.rate
    return {"rate": f"{pace} * ({rate})" if pace else rate}
