"""The multi-factor Merton model: each item fails when its sector, its group and its own luck add up."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Text,
    Unique,
    declare,
    probability,
    quantity,
    specs,
)
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import SampleCount, Sampled, Topic
from meantime.models.tables.data_table import DataTable

if TYPE_CHECKING:
    from meantime.models.project import Project

MAX_LOADING = 0.9999
# Each is one quantity for all items, unless the field NAME_column names a column.
SHARED_OR_BY_ITEM = ("sector_loading", "group_loading", "loss_share", "loss_deviation")


def _column(label: str, help: str, empty: str) -> Any:
    return declare(None, label, help, column_of="table", empty=empty)


def _loading(default: float, label: str, help: str) -> Any:
    return quantity(default, label, help, at_least=0, at_most=MAX_LOADING)


class MixturePart(Named):
    title = "Normal part"
    weight: Quantity = quantity(1.0, "Weight", "Relative to the other parts.", above=0)
    mean: Quantity = quantity(0.0, "Mean", "Failures lie above 0.", at_least=-10, at_most=10)
    deviation: Quantity = quantity(1.0, "Deviation", "The model's own is 1.", at_least=0.1, at_most=10)


class FleetStudy(Sampled):
    title = "Fleet loss"
    question = "How large can the loss get when many items fail from shared causes?"
    topic = Topic.SPECIAL
    engine = "fleets.study:run_fleet"
    kind: Literal["fleet"] = "fleet"
    samples: SampleCount = declare(100_000, "Samples", "How many periods to draw at most, after tuning.")
    method: Literal["cross-entropy", "given-mixture", "crude", "exact"] = declare(
        "cross-entropy",
        "Method",
        "Cross-entropy tunes importance sampling by itself. Exact needs independent sectors and fixed losses.",
    )
    mixture: Annotated[tuple[MixturePart, ...], Unique] = declare(
        (), "Mixture", "What each sector's shock is drawn from. The exact method tells how good it is."
    )
    levels: tuple[Quantity, ...] = quantity(
        (0.99, 0.999),
        "Levels",
        'Of value at risk and expected shortfall, such as "99.9 %", separated by semicolons.',
        at_least=0.5,
        at_most=1 - 1e-12,
    )
    thresholds: tuple[Quantity, ...] = quantity(
        (), "Losses of at least", "Each gets its probability. Separate them by semicolons.", above=0
    )
    table: Name = declare(
        ..., "Items", "A row for each item, or for each set of like items.", refers_to="tables"
    )
    probability_column: Name = declare(
        "probability", "Failure probability", "Of one item within the period.", column_of="table"
    )
    probability_factor: Quantity = quantity(
        1.0, "Probabilities times", "Multiplies them all, for sweeps and stress tests.", at_least=0
    )
    exposure_column: Name | None = _column("Exposure", "What one item puts at stake.", "1: count failures")
    count_column: Name | None = _column("Number of items", "How many like items a row stands for.", "1")
    sector_column: Name | None = _column("Sector", "Such as a region or a design.", "One for all")
    sector_loading: Quantity = _loading(0.5, "Sector loading", "Its square correlates two items of a sector.")
    sector_loading_column: Name | None = _column(
        "Or by item", "A column of sector loadings.", "The same for all"
    )
    correlations: Name | None = declare(
        None,
        "Correlations",
        'A matrix with the names in its first column, or pairs of names and a column "correlation".',
        refers_to="tables",
        empty="None",
    )
    other_correlation: Quantity = quantity(
        0.0, "Other pairs", "The correlation of sectors that no table gives.", at_least=-1, at_most=1
    )
    group_column: Name | None = _column("Group", "A second shared cause, such as a site or a batch.", "None")
    group_loading: Quantity = _loading(0.5, "Group loading", "On the part that the sector leaves.")
    group_loading_column: Name | None = _column(
        "Or by item", "A column of group loadings.", "The same for all"
    )
    hierarchy: Name | None = declare(
        None,
        "Group hierarchy",
        'With the columns "group", "parent" and "loading".',
        refers_to="tables",
        empty="None",
    )
    loss_share: Quantity = probability(
        1.0, "Share lost", "The mean share of its exposure that a failure costs."
    )
    loss_share_column: Name | None = _column(
        "Or by item", "A column of mean shares lost.", "The same for all"
    )
    loss_deviation: Quantity = quantity(
        0.0, "Its deviation", "Above 0, the share lost has a beta law.", at_least=0, at_most=0.5
    )
    loss_deviation_column: Name | None = _column("Or by item", "A column of deviations.", "The same for all")
    unit: Text = declare("", "Unit of loss", "A label for results.")

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        items = DataTable(
            name="Fleet",
            headings=("item", "count", "probability", "exposure", "sector"),
            rows=(
                ("Pump", 40, 0.02, 5, "North"),
                ("Pump", 25, 0.02, 5, "South"),
                ("Motor", 30, 0.01, 12, "South"),
            ),
            notes="Illustrative: replace these rows with your own.",
        )
        return {"table": items, **{f"{name}_column": name for name in ("count", "exposure", "sector")}}

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {name for name in SHARED_OR_BY_ITEM if getattr(self, f"{name}_column")}
        if self.method not in ("given-mixture", "exact"):
            idle |= {"mixture"}
        if self.method == "exact":
            idle |= {"samples", "seed", "precision"}
        if self.sector_column is None:
            idle |= {"correlations", "other_correlation"}
        if self.group_column is None:
            idle |= {"group_loading", "group_loading_column", "hierarchy"}
        return idle

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        table = project.table(self.table)
        columns = {name: getattr(self, name) for name, spec in specs(type(self)).items() if spec.column_of}
        yield from table.missing_columns(**columns)
        if not table.rows:
            yield Problem(("table",), "the table has no items")
        if not self.levels and not self.thresholds:
            yield Problem(("levels",), "give a level, or a loss whose probability you want")
        widest = max((scope(part.deviation) for part in self.mixture), default=1.0)
        if self.method == "given-mixture" and not self.mixture:
            yield Problem(("mixture",), "needs at least one part")
        elif "mixture" not in self.idle_fields(project) and widest**2 <= 0.5:
            yield Problem(("mixture",), "the variance is infinite unless a part's deviation is above 0.71")
        for table_field, column_field, what in (
            ("correlations", "sector_column", "sector"),
            ("hierarchy", "group_column", "group"),
        ):
            if getattr(self, table_field) and not getattr(self, column_field):
                message = f"without a {what} column, the table of {table_field} has no effect"
                yield Problem((column_field,), message, is_error=False)


AnyFleetStudy = FleetStudy
