"""The exact study. Each stage adds to the result, so the probability never waits for the cut sets."""

import math
from collections.abc import Collection

import numpy as np

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.decisions.minimal_sets import MinimalSets, minimal_sets
from meantime.compute.decisions.set_unions import union_chances
from meantime.compute.decisions.solving import build_diagram
from meantime.compute.decisions.work import Budget
from meantime.compute.exact import small_systems
from meantime.compute.exact.figures import curves_over_time, long_run_measures, mission_measures
from meantime.compute.exact.importance import cell, importance_overlays, importance_table, importances
from meantime.compute.exact.timeline import PartsOverTime, Timeline
from meantime.compute.results.result import Cell, Measure, Result, Table
from meantime.models.errors import LimitError
from meantime.models.exact.studies import ExactSettings
from meantime.models.expressions.vocabulary import time_text
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of

METHOD = "exact, by decision diagram"


def run_exact(project: Project, study: ExactSettings, context: RunContext) -> Result:
    return Analysis(project, study, context).completed()


class Analysis:
    def __init__(
        self,
        project: Project,
        study: ExactSettings,
        context: RunContext,
        true_houses: Collection[str] | None = None,
    ) -> None:
        scope, structure = project.scope(), structure_of(project, study.model, study.gate, true_houses)
        self.study, self.context = study, context
        self.budget = Budget(context, scope(study.memory_limit))
        self.is_coherent, self.events = structure.is_coherent, structure.events
        self.parts = PartsOverTime(project, structure.events, scope(study.horizon), context)
        self.diagram = build_diagram(structure, self.budget)
        self.chances = self.parts.at_end()
        self.top, up = self.diagram.chance(self.chances)
        self.importances: dict[str, np.ndarray] = {}
        self.timeline = Timeline(self.diagram, self.parts, context)
        measures = mission_measures(self.timeline, self.top, up, self.is_coherent)
        measures |= long_run_measures(self.diagram, self.parts.behaviours, self.is_coherent)
        self.result = Result(
            method=METHOD if structure.graph is None else "exact, by frontier sweep",
            measures=measures,
            warnings=self._warnings(),
        )

    def _warnings(self) -> list[str]:
        warnings = []
        if self.diagram.top == 0:
            warnings.append("The top event cannot occur: there is no cut set.")
        elif self.diagram.top == 1:
            warnings.append("The top event is certain, whatever the components do.")
        return warnings + self.parts.warnings()

    def _tell(self, fraction: float | None, text: str) -> None:
        self.context.report(fraction, text, lambda: self.result.model_copy(deep=True))

    def completed(self) -> Result:
        try:
            self.result.curves.update(curves_over_time(self.timeline, self.study.points, self.is_coherent))
            if self.study.importance and self.events:
                self._tell(None, "Ranking the components")
                self.importances = importances(self.diagram, self.chances, self.context)
                self._show_importances()
            if self.study.sets != "none":
                self._add_sets(of_paths=False)
            if self.study.sets == "cut-and-path-sets":
                self._add_sets(of_paths=True)
            if self.importances and len(self.events) <= small_systems.MAX_EVENTS:
                labels = [part.label for part in self.events]
                self.result.tables.update(
                    small_systems.small_system_tables(self.diagram, labels, self.context)
                )
        except CancelledError:
            self.result.warnings.insert(0, "Cancelled: the figures shown are final, but some are missing.")
        return self.result

    def _label(self, what: str) -> str:
        return what if self.parts.is_constant else f"{what} at {time_text(self.parts.horizon)}"

    def _show_importances(self) -> None:
        self.result.tables["importance"] = importance_table(
            self._label("Importance"), self.events, self.importances
        )
        self.result.overlays.update(importance_overlays(self.events, self.importances))

    def _add_sets(self, of_paths: bool) -> None:
        kind = "path" if of_paths else "cut"
        self._tell(None, text := f"Finding the minimal {kind} sets")
        try:
            sets = minimal_sets(
                self.diagram, of_paths, self.is_coherent, self.budget, lambda done: self._tell(done, text)
            )
        except LimitError:
            self.result.warnings.append(
                f"The minimal {kind} sets are left out: they need more than the memory limit."
            )
            return
        if math.isfinite(count := sets.count(len(self.events))):
            label = f"Minimal {kind} sets"
            self.result.measures[f"minimal_{kind}_sets"] = Measure(
                value=count, label=label, headline=not of_paths
            )
        else:
            self.result.warnings.append(f"There are more than 1e308 minimal {kind} sets.")
        self.result.tables[f"{kind}_sets"] = self._likeliest(sets, of_paths)
        if of_paths:
            return
        if not self.is_coherent:
            self.result.warnings.append(
                "The tree has NOT or XOR gates. Its cut sets leave out what must not occur; the probability does not."
            )
        elif self.importances:
            self._add_fussell_vesely(sets)

    def _likeliest(self, sets: MinimalSets, of_paths: bool) -> Table:
        chances = self.chances.false if of_paths else self.chances.true
        values, rows = chances.tolist(), []
        for events in sets.likeliest(chances, self.study.listed, self.context.raise_if_cancelled):
            chance, labels = (
                math.prod(values[each] for each in events),
                sorted(self.events[each].label for each in events),
            )
            share: list[Cell] = [] if of_paths else [cell(chance / self.top if self.top else math.nan)]
            rows.append([chance, *share, len(events), ", ".join(labels)])
        columns = (
            ["Probability", "Size", "Up"] if of_paths else ["Probability", "Over the top's", "Size", "Down"]
        )
        return Table(
            label=self._label("Likeliest path sets" if of_paths else "Likeliest cut sets"),
            columns=columns,
            rows=rows,
        )

    def _add_fussell_vesely(self, sets: MinimalSets) -> None:
        heading, unions = "Fussell-Vesely", union_chances(sets, self.chances, self.budget)
        if unions is None:
            heading, unions = "Fussell-Vesely, at most", sets.summed_shares(self.chances.true)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.minimum(unions / self.top, self.importances["Diagnostic"])
        columns = list(self.importances.items())
        self.importances = dict([*columns[:2], (heading, values), *columns[2:]])
        self._show_importances()
