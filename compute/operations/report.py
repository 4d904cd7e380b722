"""The results that ISO 20815 asks for, as measures, tables and plots."""

from collections import defaultdict
from typing import Any

import numpy as np

from meantime.compute.operations import records as r
from meantime.compute.operations.ledger import Accounts, Moments, Spread
from meantime.compute.results.result import Cell, Curve, Overlay, Plot, Result, Table
from meantime.compute.simulation.tally import Tally

_PERCENTILES = {"p90": 0.9, "p50": 0.5, "p10": 0.1}
_MOST_BARS = 12
_STAGES = {
    r.HIDDEN: "Not yet found",
    r.AWAITS_SPARE: "Waiting for a spare",
    r.AWAITS_CREW: "Waiting for a crew",
    r.CALLED: "Call-out",
    r.AT_WORK: "Repair",
}
_OTHER_CAUSES = [
    ("Planned shutdowns", True, r.PLANNED_STOPS, r.SHUTDOWN),
    ("Restarts after planned stops", True, r.PLANNED_STOPS, r.PLANNED_RESTART),
    ("Restarts after failures", False, r.OTHER_LOSSES, r.RESTART),
    ("Too little capacity", False, r.OTHER_LOSSES, r.CAPACITY),
]


class Totals:
    def __init__(self, accounts: Accounts, tally: Tally, books: np.ndarray) -> None:
        figures, years = accounts.figures(books), accounts.years(books)
        self.tally, values = tally, {name: each.values for name, each in figures.items()}
        self.moments = Moments({"books": books, "years": years, **values})
        whole = values.get("production_unavailability", values["mean_unavailability"])
        self.spread = Spread(np.c_[whole, years[..., r.YEAR_LOSS]])

    @property
    def samples(self) -> int:
        return self.tally.samples

    def add(self, other: "Totals") -> None:
        self.tally.add(other.tally)
        self.moments.add(other.moments)
        self.spread.bins += other.spread.bins


class Report:
    def __init__(self, accounts: Accounts, totals: Totals, result: Result) -> None:
        self.accounts, self.totals, self.result, self.system = accounts, totals, result, accounts.system
        self.book, self.half_widths = totals.moments.means("books")
        self.what = "Production availability" if self.system.is_plant else "Availability"

    def completed(self) -> Result:
        for add in (self._measures, self._years, self._causes, self._stages, self._resources, self._demands):
            add()
        self.result.tables["history"] = self.result.tables.pop("history")
        return self.result

    def _table(self, name: str, label: str, columns: list[str], rows: list[list[Any]]) -> None:
        cells: list[list[Cell]] = [
            [each.item() if isinstance(each, np.generic) else each for each in row] for row in rows
        ]
        if cells:
            self.result.tables[name] = Table(label=label, columns=columns, rows=cells)

    def _measures(self) -> None:
        moments, measures = self.totals.moments, self.result.measures
        for name, share in _PERCENTILES.items():
            measures[name] = self.totals.spread.kept_in(0, share).measure(
                f"{name.upper()} {self.what.lower()}", headline=name == "p90"
            )
        shaky = []
        for name, figure in self.accounts.figures(np.zeros((0, *self.book.shape))).items():
            estimate = moments.estimate(name, figure.unseen).clipped()
            if name not in measures:
                measures[name] = estimate.measure(
                    figure.label, figure.unit, name == "total_cost" and estimate.value > 0
                )
                shaky += [figure.label.lower()] * moments.is_shaky(name)
        if shaky:
            self.result.warnings.append(
                f"A few histories make most of: {', '.join(shaky)}. Draw more of them."
            )

    def _years(self) -> None:
        means, halves = self.totals.moments.means("years")
        years, kept = np.arange(1, len(means) + 1), 1 - means[:, r.YEAR_LOSS]
        levels = {
            name: np.array([self.totals.spread.kept_in(year, share).value for year in years.tolist()])
            for name, share in _PERCENTILES.items()
        }
        columns = {
            "Year": years,
            self.what: kept,
            "±": halves[:, r.YEAR_LOSS],
            **{name.upper(): each for name, each in levels.items()},
        }
        columns |= {
            "Planned loss": means[:, r.YEAR_PLANNED],
            "Unplanned loss": np.maximum(1 - kept - means[:, r.YEAR_PLANNED], 0),
        }
        if self.system.is_plant:
            columns |= {"Availability": 1 - means[:, r.YEAR_DOWN], "Demand": self.accounts.year_demands}
            columns["Production"] = kept * self.accounts.year_demands
        columns["Cost, not discounted"] = means[:, r.YEAR_COST]
        self._table("years", "By year", list(columns), list(map(list, zip(*columns.values(), strict=True))))
        plot = Plot(
            title="By year",
            x_label="Year",
            y_label=self.what,
            panel="throughput" if self.system.is_plant else "curves",
        )
        low, high = (np.clip(kept + side * halves[:, r.YEAR_LOSS], 0, 1) for side in (-1, 1))
        curves = {"by_year": Curve(label="Mean", plot=plot, x=years, y=kept, low=low, high=high)}
        curves |= {
            f"by_year.{name}": Curve(label=name.upper(), plot=plot, x=years, y=each)
            for name, each in levels.items()
        }
        counts, sums = self.totals.spread.bins[0][:, self.totals.spread.bins[0, 0] > 0]
        plot = plot.model_copy(update={"title": "Exceedance", "x_label": "Share of histories at or above"})
        shares, reached = np.r_[0, np.cumsum(counts)] / counts.sum(), 1 - sums / counts
        curves["exceedance"] = Curve(
            label=self.what, plot=plot, x=shares, y=np.r_[reached, reached[-1]], style="steps"
        )
        self.result.curves.pop("throughput_exceedance", None)  # the same, in other units
        self.result.curves.update(curves)

    def _causes(self) -> None:
        system, hours = self.system, self.accounts.hours
        parts = zip(system.labels, system.equipment.parts, strict=True)
        causes = [(label, part["kind"] != r.FAILURE, part["line"], r.LOSS) for label, part in parts]
        causes = sorted(causes + _OTHER_CAUSES, key=lambda cause: -self.book[cause[2:]])
        total = sum(self.book[cause[2:]] for cause in causes)
        rows: list[list[Any]] = [
            [
                label,
                "planned" if is_planned else "unplanned",
                self.book[line, column] * system.demand,
                self.half_widths[line, column] * system.demand,
                self.book[line, column] / hours,
                self.book[line, column] / (total or 1),
                self.book[line, r.OCCASIONS] if line >= r.FIRST_FREE_LINE else None,
            ]
            for label, is_planned, line, column in causes
            if line >= r.FIRST_FREE_LINE or self.book[line, column] > 0
        ]
        lost = f"Lost ({system.product_unit or 'product'})" if system.is_plant else "Hours down"
        columns = [
            "Cause",
            "Kind",
            lost,
            "±",
            "Share of the demand" if system.is_plant else "Share of the time",
            "Share of the loss",
            "Times in a history",
        ]
        self._table("causes", "Losses by cause", columns, rows)
        if largest := [row for row in rows[:_MOST_BARS] if row[2] > 0]:
            ticks = tuple((float(-index), row[0]) for index, row in enumerate(largest))
            plot = Plot(
                title="Losses by cause",
                x_label=lost,
                y_ticks=ticks,
                panel="throughput" if system.is_plant else "curves",
            )
            self.result.curves["causes"] = Curve(
                label=lost,
                plot=plot,
                x=np.array([row[2] for row in largest]),
                y=-np.arange(len(ticks)),
                style="bars",
            )
            self.result.overlays["losses"] = self._overlay(total)

    def _overlay(self, total: float) -> Overlay:
        equipment, model = self.system.equipment, self.system.model.name
        by_item = np.zeros(len(equipment.numbers))
        for part in equipment.parts:
            owners = equipment.members[part["first"] : part["end"]]
            by_item[owners] += self.book[part["line"], r.LOSS] / total / len(owners)
        shares = dict(zip(equipment.numbers, by_item.tolist(), strict=True))
        components: defaultdict[str, float] = defaultdict(float)
        for item, share in shares.items():
            for name in item.components:
                components[name] += share
        units = {
            node: sum(map(shares.__getitem__, items))
            for (plant, node), items in self.system.wiring.items_by_unit()
            if plant == model
        }
        elements = {item.element: share for item, share in shares.items() if item.element}
        return Overlay(label="Share of the loss", values=dict(components), elements=units | elements)

    def _stages(self) -> None:
        lines = {label: r.FIRST_STATUS + status for status, label in _STAGES.items()}
        rows = [
            [label, *(each[line, r.LOSS] / self.accounts.hours for each in (self.book, self.half_widths))]
            for label, line in lines.items()
        ]
        self._table("stages", "Losses by stage", ["Stage of a failure", "Lost share", "±"], rows)

    def _resources(self) -> None:
        equipment, book, halves = self.system.equipment, self.book, self.half_widths
        rows = []
        for name, crew in list(zip(equipment.crew_names, equipment.crews, strict=True))[1:]:
            own, half, capacity = book[crew["line"]], halves[crew["line"]], crew["size"] * self.accounts.hours
            rows.append(
                [
                    name,
                    own[r.BUSY_HOURS] / capacity,
                    half[r.BUSY_HOURS] / capacity,
                    own[r.JOBS],
                    own[r.SHORTAGES],
                    own[r.WAITED],
                    half[r.WAITED],
                ]
            )
        self._table(
            "crews", "Crews", ["Crew", "Load", "±", "Jobs", "Jobs that waited", "Waiting (h)", "± (h)"], rows
        )
        lines = list(zip(equipment.pool_names, equipment.pools["line"], strict=True))[1:]
        rows = [
            [
                name,
                book[line, r.JOBS],
                book[line, r.SHORTAGES],
                halves[line, r.SHORTAGES],
                book[line, r.WAITED],
                halves[line, r.WAITED],
            ]
            for name, line in lines
        ]
        self._table("spares", "Spares", ["Pool", "Used", "Stock-outs", "±", "Waiting (h)", "± (h)"], rows)

    def _demands(self) -> None:
        system, rows = self.system, []
        wanted = np.diff(system.timetable.times) @ system.timetable.demands
        for line, ((demand, _), whole) in enumerate(
            zip(system.wiring.demands, wanted, strict=True), system.first_demand_line
        ):
            rows += (
                [
                    [
                        demand.name,
                        whole,
                        1 - self.book[line, r.LOSS] / whole,
                        self.half_widths[line, r.LOSS] / whole,
                    ]
                ]
                if whole
                else []
            )
        self._table(
            "demands",
            "Demands",
            ["Demand", "Wanted", "Production availability", "±"],
            rows if len(rows) > 1 else [],
        )
