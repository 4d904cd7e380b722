"""The records of a study's items, with their parts, crews, pools and duty groups."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from meantime.compute.laws.draws import law_table
from meantime.compute.operations import records as r
from meantime.compute.operations.wiring import item_of
from meantime.models.components import Component, Failing
from meantime.models.errors import MeantimeError, quoted
from meantime.models.laws.distribution import NEVER, Distribution, Family
from meantime.models.laws.kinds import Law
from meantime.models.operations.resources import Maintenance
from meantime.models.project import Project
from meantime.models.structures.parts import (
    Behaviour,
    Part,
    PartBuilder,
    behaviour_of,
    own_behaviour,
    require_drawable,
)

_AGES = {None: r.ALWAYS, "while-system-runs": r.WHILE_SYSTEM_RUNS, "while-in-use": r.WHILE_IN_USE}
_DUE = {"by-age": r.BY_AGE, "by-calendar": r.BY_CALENDAR, "at-shutdowns": r.AT_SHUTDOWNS}
_NO_TIME = Distribution(Family.FIXED, 0.0)


def table_of(rows: Sequence[dict[str, Any]], dtype: np.dtype) -> np.ndarray:
    assert dtype.names is not None and all(row.keys() <= set(dtype.names) for row in rows)
    return np.array([tuple(row.get(name, 0) for name in dtype.names) for row in rows], dtype)


class Equipment:
    def __init__(self, project: Project, events: list[Part], bystanders: list[str]) -> None:
        """Bystanders are components that the logic may not need, but which compete for crews and spares."""
        self._project, self._scope = project, project.scope()
        self.numbers = {item: index for index, item in enumerate(self._items(events, bystanders))}
        self.laws: dict[Distribution, int] = {_NO_TIME: r.NO_LAW}
        self.crew_names: dict[str | None, int] = {None: 0}
        self.pool_names: dict[str | None, int] = {None: 0}
        self.labels: list[str] = []  # by part, like the next three
        self.lives: list[Distribution] = []
        self.works: list[Distribution] = []
        self.test_costs: list[float] = []
        self._parts: list[dict[str, Any]] = []
        self._members: list[int] = []
        self._own_parts: list[list[int]] = [[] for _ in self.numbers]
        self._lines, self._causes, self._causes_added = (
            count(r.FIRST_FREE_LINE),
            PartBuilder(project),
            set[Part](),
        )
        for item in self.numbers:
            self._add_parts(item)
        self.parts, self.crews, self.pools = table_of(self._parts, r.PART), self._crews(), self._pools()
        self.duty_names: list[str] = []
        self.duties, self.items, self.events = self._duties_and_items(events)
        self.members, self.first_free_line = np.array(self._members, np.int64), next(self._lines)

    def _items(self, events: list[Part], bystanders: list[str]) -> list[Part]:
        items = list(dict.fromkeys(map(item_of, events)))
        shown = {item.component for item in items if not item.element}
        items += [Part(name) for name in bystanders if name not in shown]
        for item in items:  # it grows
            component = None if item.element else self._project.component(item.component)
            for collection, name in (
                (("duties", component.duty), ("groups", component.group)) if component else ()
            ):
                members = self._project.named(collection)[name].members(self._project) if name else ()
                items += [fellow for each in members if (fellow := Part(each.name, item.copy)) not in items]
        return items

    def law(self, law: Law | Distribution | None, otherwise: Distribution = _NO_TIME) -> int:
        resolved = law.resolve(self._scope) if isinstance(law, Law) else law or otherwise
        return self.laws.setdefault(resolved, len(self.laws))

    def salts(self) -> np.ndarray:
        """By leaf of the calendar. They come from names, so that a scenario with more spares keeps its luck."""
        slots = (self.pools["end_order"] - self.pools["first_order"]).tolist()
        pools = [name for name, count in zip(self.pool_names, slots, strict=True) for _ in range(count)]
        seen: Counter[str] = Counter()
        salts = []
        leaves: list[Sequence[str | None]] = [self.labels, self.duty_names, pools, ["restart"]]
        for kind, names in enumerate(leaves):
            for name in names:
                seen[key := f"{kind}/{name}"] += 1
                salts.append(int.from_bytes(hashlib.sha256(f"{key}/{seen[key]}".encode()).digest()[:7]))
        return np.array(salts, np.int64)

    def law_table(self) -> np.ndarray:
        return law_table(self.laws)

    def _listed(self, members: Sequence[int]) -> dict[str, int]:
        self._members += members
        return {"first": len(self._members) - len(members), "end": len(self._members)}

    def _add(
        self, label: str, items: list[Part], life: Distribution, work: Distribution, **fields: Any
    ) -> None:
        owners = [self.numbers[item] for item in items]
        for owner in owners:
            self._own_parts[owner].append(len(self._parts))
        crew, pool = fields.pop("crew", None), fields.pop("pool", None)
        if work == NEVER:
            fields["runs_during_work"] = True
        else:
            fields["crew"] = self.crew_names.setdefault(crew, len(self.crew_names))
            fields["pool"] = self.pool_names.setdefault(pool, len(self.pool_names))
        fields |= {"life": self.law(life), "work": self.law(work), "line": next(self._lines)}
        fields["rate"] = 1 / life.a if life.family == Family.EXPONENTIAL else 0.0
        self.test_costs.append(fields.pop("test_cost", 0.0))
        self._parts.append({"item": owners[0] if len(owners) == 1 else -1, **self._listed(owners), **fields})
        self.labels.append(label)
        self.lives.append(life)
        self.works.append(work)

    def _of_component(self, component: Component) -> dict[str, Any]:
        optional = self._scope.optional
        return {
            "crew": component.crew,
            "priority": optional(component.priority, 1),
            "initial_age": optional(component.initial_age, 0),
        }

    def _add_failure(
        self, label: str, items: list[Part], way: Failing, behaviour: Behaviour, **fields: Any
    ) -> None:
        require_drawable(items[0], behaviour)
        component, optional = self._project.component(items[0].component), self._scope.optional
        fields |= self._of_component(component) | {"crew": way.crew or component.crew, "pool": way.spares}
        fields |= {
            "interval": behaviour.test_interval,
            "start": behaviour.first_test,
            "coverage": optional(way.test_coverage, 1),
        }
        fields |= {
            "age_kept": optional(component.age_kept, 0),
            "keeps_all_age": component.imperfect != "kijima-1",
        }
        fields |= {
            "cost": optional(way.repair_cost, 0),
            "test_cost": optional(way.test_cost, 0) * (len(items) == 1),
        }
        self._add(label, items, behaviour.life, behaviour.repair, **fields)

    def _add_task(self, item: Part, component: Component, task: Maintenance) -> None:
        scope = self._scope
        work, interval = task.length.resolve(scope) if task.length else _NO_TIME, scope(task.interval)
        if work.mean == math.inf:
            raise MeantimeError(
                f"Component {quoted(component.name)}: its task {quoted(task.name)} never ends"
            )
        fields = self._of_component(component) | {
            "kind": _DUE[task.due],
            "pool": component.spares if task.uses_spare else None,
        }
        fields |= {
            "interval": interval,
            "start": scope.optional(task.first, interval),
            "age_kept": scope(task.age_kept),
        }
        fields |= {"cost": scope.optional(task.cost, 0), "capacity": 1.0, "runs_during_work": work.mean == 0}
        self._add(f"{item.label}: {task.name}", [item], NEVER, work, **fields)

    def _add_parts(self, item: Part) -> None:
        project, scope = self._project, self._scope
        if item.element:
            self._add(item.label, [item], behaviour_of(project, scope, item).life, NEVER)
            return
        component = project.component(item.component)
        for cause in self._causes.causes_of(item.component, item.copy):
            if cause not in self._causes_added:
                self._causes_added.add(cause)
                items = [Part(name, item.copy) for name in cause.components]
                self._add_failure(
                    cause.label, items, component, behaviour_of(project, scope, cause), renews_tasks=True
                )
        for mode in component.failure_modes:
            capacity = scope(mode.capacity)
            fields = {"capacity": capacity, "runs_during_work": mode.runs_during_repair and capacity > 0}
            self._add_failure(
                f"{item.label}: {mode.name}", [item], mode, own_behaviour(mode, scope), **fields
            )
        for task in component.maintenance:
            self._add_task(item, component, task)

    def _crews(self) -> np.ndarray:
        rows, scope = [{"size": math.inf, "line": next(self._lines)}], self._scope
        for crew in (self._project.named("crews")[name] for name in self.crew_names if name is not None):
            rows.append(
                {"size": scope(crew.size), "call_out": self.law(crew.call_out), "line": next(self._lines)}
            )
            rows[-1]["hourly_cost"] = scope.optional(crew.hourly_cost, 0)
        return table_of(rows, r.CREW)

    def _pools(self) -> np.ndarray:
        rows, scope, orders = [{"full": math.inf, "line": next(self._lines)}], self._scope, 0
        for number, pool in enumerate(
            (self._project.named("spares")[name] for name in self.pool_names if name is not None), 1
        ):
            full, lead_time = scope(pool.stock), self.law(pool.lead_time, NEVER)
            # What is on order never exceeds the stock and the jobs that wait.
            slots = (
                0
                if lead_time == self.laws.get(NEVER)
                else int(full) + sum(part.get("pool") == number for part in self._parts)
            )
            rows.append(
                {
                    "full": full,
                    "lead_time": lead_time,
                    "first_order": orders,
                    "end_order": orders + slots,
                    "line": next(self._lines),
                }
            )
            rows[-1] |= {
                "reorder_level": scope.optional(pool.reorder_level, full - 1),
                "unit_cost": scope.optional(pool.unit_cost, 0),
            }
            orders += slots
        return table_of(rows, r.POOL)

    def _duty(self, name: str, copy: str) -> dict[str, Any]:
        group, scope = self._project.named("duties")[name], self._scope
        members = [self.numbers[Part(each.name, copy)] for each in group.members(self._project)]
        self.duty_names.append(Part(name, copy).label)
        row = {
            field: scope(getattr(group, field))
            for field in ("standby_pace", "switch_failure", "load_exponent")
        }
        row |= {
            "switch_time": self.law(group.switch_time),
            "switch_repair": self.law(group.switch_repair, NEVER),
        }
        return (
            row
            | self._listed(members)
            | {"needed": scope.optional(group.running, len(members)), "hands_back": group.hands_back}
        )

    def _duties_and_items(self, events: list[Part]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        duties, numbers, items, rows = (
            list[dict[str, Any]](),
            dict[tuple[str, str], int](),
            [],
            list[dict[str, Any]](),
        )
        own_events: list[list[dict[str, Any]]] = [[] for _ in self.numbers]
        for node, event in enumerate(events):
            own_events[self.numbers[item_of(event)]].append(
                {"node": node, "threshold": 0.0 if event.element else event.share}
            )
        for item, parts, own in zip(self.numbers, self._own_parts, own_events, strict=True):
            component = None if item.element else self._project.component(item.component)
            row = self._listed(parts) | {
                "first_event": len(rows),
                "end_event": len(rows) + len(own),
                "duty": -1,
            }
            if component and component.duty is not None:
                if (component.duty, item.copy) not in numbers:
                    numbers[component.duty, item.copy] = len(duties)
                    duties.append(self._duty(component.duty, item.copy))
                row["duty"] = numbers[component.duty, item.copy]
            items.append(row | {"ages": _AGES[component.ages if component else None]})
            rows += own
        return table_of(duties, r.DUTY), table_of(items, r.ITEM), table_of(rows, r.EVENT)
