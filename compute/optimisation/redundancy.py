"""The redundancy study: the allocation of parallel copies that makes a block diagram least likely to be down."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances
from meantime.compute.decisions.solving import build_diagram
from meantime.compute.decisions.work import Budget
from meantime.compute.exact.timeline import PartsOverTime, long_run_of
from meantime.compute.optimisation.allocation import Allocation
from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Proposal, Result, Table
from meantime.models.blocks.diagram import Block
from meantime.models.declarations import Place
from meantime.models.dependencies import needed_by
from meantime.models.errors import MeantimeError, naming, quoted
from meantime.models.expressions.vocabulary import time_text
from meantime.models.optimisation.studies import RedundancyStudy
from meantime.models.places import replaced
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part, behaviour_of

_MEGABYTES = 2000
_MOST_WEIGHED = 3_000_000
_COST_PLOT = {"title": "What money buys", "x_label": "Cost", "log_y": True, "panel": "optimisation"}


def _blocks(project: Project, study: RedundancyStudy) -> dict[Place, str]:
    """Where each option's number of copies stands, and its component."""
    names, model = {option.name for option in study.options}, project.model(study.model)
    for name in sorted(names):
        if project.component(name).group is not None:
            raise MeantimeError(f"{quoted(name)} is in a common-cause group, so it cannot have copies")
    for inner in needed_by(project, model).values():
        for node in getattr(inner, "nodes", ()):
            if isinstance(node, Block) and node.component in names:
                raise MeantimeError(
                    f"{quoted(node.component)} is in a subdiagram too, where it would get no copies"
                )
    blocks = [
        node for node in getattr(model, "nodes", ()) if isinstance(node, Block) and node.component in names
    ]
    return {("models", study.model, "nodes", node.id, "copies"): node.component for node in blocks}


class _System:
    """With one copy of each option. Since copies fail on their own, n of them are down with one's chance to the n."""

    def __init__(self, project: Project, study: RedundancyStudy, context: RunContext) -> None:
        self.blocks, self.context, scope = _blocks(project, study), context, project.scope()
        structure = structure_of(replaced(project, dict.fromkeys(self.blocks)), study.model)
        self._diagram = build_diagram(structure, Budget(context, _MEGABYTES))
        self.warnings: list[str] = []
        self.remark = ""
        if study.horizon is not None:
            parts = PartsOverTime(project, structure.events, scope(study.horizon), context)
            self._chances, self.warnings = parts.at_end(), parts.warnings()
            self.label = "Chance of being down" + (
                "" if parts.is_constant else f" at {time_text(parts.horizon)}"
            )
            self.remark = "from tabulated availabilities" if parts.is_tabulated else ""
        elif settled := long_run_of([behaviour_of(project, scope, part) for part in structure.events]):
            self._chances, self.label = settled[0], "Long-run unavailability"
        else:
            raise MeantimeError(
                "the model has no long run, since not all is repaired at once; give a mission time"
            )
        options = [Part(option.name) for option in study.options]
        self._options = [index for index, part in enumerate(options) if part in structure.events]
        self._events = [structure.events.index(options[index]) for index in self._options]

    def chance_down(self, counts: np.ndarray) -> np.ndarray:
        down, up = (np.tile(each, (len(counts), 1)) for each in self._chances)
        down[:, self._events] **= counts[:, self._options]
        up[:, self._events] = np.where(
            counts[:, self._options] > 1, 1 - down[:, self._events], up[:, self._events]
        )
        return self._diagram.chances(Chances(down, up), self.context).true


def _allocation(project: Project, study: RedundancyStudy, system: _System) -> Allocation:
    scope, options = project.scope(), study.options
    limits = {"the budget": study.budget} | (
        {} if study.weight_limit is None else {"the weight limit": study.weight_limit}
    )
    uses = np.array([[scope(each.cost), scope(each.weight)][: len(limits)] for each in options])
    fewest, most = np.array([[each.fewest, each.most] for each in options]).T
    for (name, limit), needed in zip(limits.items(), fewest @ uses, strict=True):
        if needed > scope(limit) * (1 + 1e-12):
            raise MeantimeError(
                f"no allocation is feasible: the fewest copies need {number_text(needed)}, "
                f"and {name} is {number_text(scope(limit))}"
            )
    return Allocation(
        system.chance_down, fewest, most, uses, np.array([scope(each) for each in limits.values()])
    )


def run_redundancy(project: Project, study: RedundancyStudy, context: RunContext) -> Result:
    with naming(study):
        system = _System(project, study, context)
        allocation = _allocation(project, study, system)
    path = allocation.greedy_path()
    best, bound, weighed = allocation.exchanged(path[-1]), 0.0, 0
    system.context = RunContext()  # from here on, a stop keeps the best
    for step in allocation.improvements(best):
        best, bound, weighed = step
        context.report(weighed / _MOST_WEIGHED, f"{weighed:,} allocations weighed")
        if context.is_cancelled or weighed > _MOST_WEIGHED:
            break
    down, warnings = float(system.chance_down(best[None])[0]), system.warnings
    if bound < down:
        warnings.insert(
            0, f"Not proved to be the best: no allocation is below {bound:.4g}, but one may be between."
        )
    counts, used = (
        {option.name: int(count) for option, count in zip(study.options, best, strict=True)},
        best @ allocation.uses,
    )
    measures = {
        "unavailability": Measure(value=down, label=system.label, headline=True, remark=system.remark)
    }
    for name, total in zip(("cost", "weight"), used, strict=False):
        measures[name] = Measure(value=total, label=name.capitalize(), headline=True)
    measures |= {
        f"copies.{name}": Measure(value=count, label=f"Copies of {name}") for name, count in counts.items()
    }
    plot = Plot.model_validate({**_COST_PLOT, "y_label": system.label})
    rows: list[list[Cell]] = [
        [*each, each[1] * cost]
        for each, cost in zip(counts.items(), allocation.uses[:, 0].tolist(), strict=True)
    ]
    changes = [(place, counts[name] if counts[name] > 1 else None) for place, name in system.blocks.items()]
    return Result(
        method=f"branch and bound on a decision diagram, {weighed:,} allocations",
        measures=measures,
        curves={
            "best": Curve(label="Best", plot=plot, x=used[:1], y=np.array([down]), style="points"),
            "greedy": Curve(
                label="One copy at a time",
                plot=plot,
                x=path @ allocation.uses[:, 0],
                y=system.chance_down(path),
                style="steps",
            ),
        },
        tables={
            "allocation": Table(
                label="Allocation", columns=["Component", "Copies", "Cost"], rows=rows, panel="optimisation"
            )
        },
        proposals=[Proposal(label="Apply the allocation", changes=changes)],
        warnings=warnings,
    )
