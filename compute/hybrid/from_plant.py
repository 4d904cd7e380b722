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
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import MAX_LENGTH
from meantime.models.expressions.vocabulary import name_refusal
from meantime.models.hybrid.system import HybridSystem
from meantime.models.laws.kinds import Exponential, Law, Never, Probability
from meantime.models.operations.dependence import operations_in
from meantime.models.plants.plant import Plant
from meantime.models.project import Project

_MOST_STATES = 2**12
_NOTES = "From a plant. Its capacities and demand are written into the formulas as numbers."
_OBSERVERS = [
    ("availability", "time-average", "{0} == 0"),
    ("production_availability", "time-average", "1 - {0}"),
    ("nominal_loss_frequency", "frequency", "{0} > 0"),
    ("total_loss_frequency", "frequency", "{0} == 1"),
]


def as_hybrid(project: Project, plant: Plant, name: str) -> HybridSystem:
    if features := operations_in(project, plant.name):
        raise MeantimeError(f"Plant {quoted(plant.name)} cannot be converted, because it has {features}")
    scope = project.scope()
    network, parts, _ = compile_plant(plant, scope)
    tanks = tanks_in_order(plant, scope)
    too_large = MeantimeError(
        f"Plant {quoted(plant.name)} has too many units and tanks to write out as a hybrid system"
    )
    if 2 ** len(parts) * 3 ** len(tanks) > _MOST_STATES:
        raise too_large
    taken = set(scope.names)

    def symbol(*words: str) -> str:
        text = re.sub(r"[^A-Za-z0-9]+", "_", "_".join(words))[-60:]
        taken.add(made := unused_name(f"x_{text}" if name_refusal(text) else text, taken, "_"))
        return made

    ups, levels = (
        [symbol(part.component, "up") for part in parts],
        [symbol(tank.name, "level") for tank in tanks],
    )
    outcomes, scratch = {}, flow_scratch(network)
    for state in product(*[(0, 1)] * len(parts), *[(EMPTY, PARTLY_FULL, FULL)] * len(tanks)):
        outcomes[state] = np.zeros(outcome_width(network))
        dispatch(
            network,
            np.array(state[: len(parts)], np.bool_),
            np.array(state[len(parts) :], np.uint32),
            scratch,
            outcomes[state],
        )

    def written(value_of: Callable[[np.ndarray], float], state: tuple[int, ...] = ()) -> str:
        def branch(test: str, then: str, otherwise: str) -> str:
            if len(then) + len(otherwise) > MAX_LENGTH - 200:
                raise too_large
            return then if then == otherwise else f"if({test}, {then}, {otherwise})"

        if len(state) < len(parts):
            return branch(ups[len(state)], written(value_of, (*state, 0)), written(value_of, (*state, 1)))
        if (tank := len(state) - len(parts)) == len(tanks):
            return f"{value_of(outcomes[state]):.15g}"
        empty, partly, full = (written(value_of, (*state, each)) for each in (EMPTY, PARTLY_FULL, FULL))
        not_empty = branch(f"{levels[tank]} >= ({tanks[tank].volume})", full, partly)
        return not_empty if empty == partly else branch(f"{levels[tank]} <= 0", empty, not_empty)

    lost = symbol("lost_share")
    data: dict[str, list[dict[str, Any]]] = {"nodes": [], "links": [], "variables": []}
    data["definitions"] = [{"name": lost, "value": written(itemgetter(0))}]
    data["observers"] = [
        {"name": each, "measure": measure, "value": form.format(lost)} for each, measure, form in _OBSERVERS
    ]
    for index, (part, up) in enumerate(zip(parts, ups, strict=True)):
        component, down, pace = project.component(part.component), symbol(part.component, "down"), None
        if isinstance(component.life, Probability) or component.test_interval is not None:
            raise MeantimeError(
                f"Component {quoted(component.name)}: a probability or a proof test cannot be converted"
            )
        if index in (stressed := network.stressed_parts.tolist()):
            pace, column = symbol(part.component, "pace"), 1 + len(tanks) + stressed.index(index)
            data["definitions"].append({"name": pace, "value": written(itemgetter(column))})
        data["nodes"].append(
            {"id": up, "name": up, "kind": "initial", "component": component.name, "y": 160 * index}
        )
        repairs = (
            [(down, up, component.repair, None)]
            if component.repair and not isinstance(component.repair, Never)
            else []
        )
        if component.life is not None and not isinstance(component.life, Never):
            data["nodes"].append({"id": down, "name": down, "kind": "state", "x": 300, "y": 160 * index})
            for source, target, law, own_pace in [(up, down, component.life, pace), *repairs]:
                data["links"].append(
                    {"id": f"{source}.leaves", "source": source, "target": target, **_trigger(law, own_pace)}
                )
    for index, (tank, level) in enumerate(zip(tanks, levels, strict=True), 1):
        flow = written(partial(_gradual_inflow, index))
        start = f"({tank.initial_fill}) * ({tank.volume})"
        data["variables"].append(
            {
                "name": level,
                "unit": plant.product_unit,
                "initial": start,
                "flow": flow,
                "lower": 0,
                "upper": tank.volume,
            }
        )
        if (refill := written(partial(_refills_at_once, index))) != "0":
            ready = symbol(tank.name, "ready")
            data["nodes"].append(
                {"id": ready, "name": ready, "kind": "initial", "x": 560, "y": 160 * (index - 1)}
            )
            resets = [{"name": level, "value": tank.volume}]
            data["links"].append(
                {
                    "id": f"{ready}.refills",
                    "name": "Refill",
                    "source": ready,
                    "target": ready,
                    "guard": refill,
                    "resets": resets,
                }
            )
    return HybridSystem.model_validate({"name": name, "notes": _NOTES, **data})


def _gradual_inflow(column: int, outcome: np.ndarray) -> float:
    return outcome[column] if outcome[column] < math.inf else 0.0


def _refills_at_once(column: int, outcome: np.ndarray) -> float:
    return float(outcome[column] == math.inf)


def _trigger(law: Law, pace: str | None) -> dict[str, Any]:
    if not isinstance(law, Exponential):
        return {"delay": law, "pace": pace}
    rate = f"1 / ({law.mean})" if law.rate is None else law.rate
    return {"rate": f"{pace} * ({rate})" if pace else rate}
