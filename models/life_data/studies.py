"""Studies of failure records."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, get_args

from meantime.models.declarations import (
    Name,
    Problem,
    Quantity,
    declare,
    duration,
    probability,
    quantity,
    rate,
    specs,
)
from meantime.models.expressions.evaluation import Scope
from meantime.models.life_data.acceptance import AcceptanceStudy, DemonstrationStudy
from meantime.models.life_data.columns import OneMeans, TimeUnit, holds_lives
from meantime.models.studies import Seed, Study, Topic
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.dates import DateOrder

if TYPE_CHECKING:
    from meantime.models.project import Project

FittedLaw = Literal[
    "best",
    "exponential",
    "weibull",
    "lognormal",
    "normal",
    "gamma",
    "weibull-with-location",
    "constant-wear",
    "self-exciting",
    "uniform",
    "triangular",
]
FITTED_LAWS: tuple[str, ...] = get_args(FittedLaw)
_STARTER_LIVES = (410, 620, 750, 880, 990, 1110, 1230, 1370, 1540, 1760)
_STARTER_AGES = (900, 1700, 2300, 2750, 3300, 3600, 3950, 4200, 4400, 4650)


def column(label: str, help: str) -> Any:
    return declare(None, label, help, column_of="table", empty="By its heading")


class RecordsStudy(Study):
    topic = Topic.RECORDS
    starter: ClassVar[DataTable] = DataTable(
        name="Failure records",
        rows=[*((time, "F") for time in _STARTER_LIVES), (1200, "S"), (1800, "S")],
        notes="Illustrative. Paste your own records over these, or import them.",
    )

    table: Name = declare(..., "Data table", "The records.", refers_to="tables")
    time: Name | None = column("Times", "To failure, or to the last time that it was seen working.")
    status: Name | None = column("Status", "F or S, failed or suspended, 1 or 0. Without it, all failed.")
    count: Name | None = column("Count", "How many a row stands for.")
    start: Name | None = column("Start date", "When it was new. With an end date, it replaces the times.")
    end: Name | None = column("End date", "Of the failure or the suspension.")
    unit: TimeUnit = declare(
        "from-the-heading", "Times are in", "Hours, unless a heading states another unit."
    )
    one_means: OneMeans = declare(
        "from-the-heading", "Status 1 means", 'Failed, unless the heading is such as "censored".'
    )
    date_order: DateOrder = declare("from-the-dates", "Date order", "How to read such as 03/04/2024.")

    @classmethod
    def column_fields(cls) -> list[str]:
        return [name for name, spec in specs(cls).items() if spec.column_of]

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        """The latest table of records that no study uses yet, or that of the study in view."""
        used = {getattr(each, "table", None) for each in project.studies}
        free = [each.name for each in project.tables if each.name not in used and holds_lives(each.headings)]
        in_view = project.named("studies").get(study or "")
        is_alike = isinstance(in_view, RecordsStudy) and in_view.starter is cls.starter
        return {"table": free[-1] if free else in_view.table if in_view and is_alike else cls.starter}

    def shown_fields(self) -> list[str]:
        """What is asked comes before how the table is read."""
        places = dict.fromkeys(("b_lives", "age", "component", "links_to"), 1) | dict.fromkeys(
            self.column_fields(), 2
        )
        places |= {"unit": 3, "one_means": 3, "date_order": 3, "records_end": 3, "seed": 4, "notes": 5}
        return sorted(super().shown_fields(), key=lambda name: places.get(name, 0))

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        named = {name: getattr(self, name) for name in self.column_fields()}
        yield from project.table(self.table).missing_columns(**named)


class LifeStudy(RecordsStudy):
    lower: Name | None = column("Interval from", "Last seen working. With its end, it replaces the times.")
    upper: Name | None = column("Interval to", "Found failed; empty if it is still working.")
    entry: Name | None = column("Late entry", "The age or the date from which a failure would be on record.")
    records_end: Name | None = declare(
        None, "Records end on", "The date at which units without an end date still ran.", empty="Not needed"
    )
    b_lives: tuple[Quantity, ...] = quantity(
        (1.0, 10.0, 50.0),
        "B-lives",
        "The percentages failed, separated by semicolons.",
        above=0,
        at_most=99.9999,
    )
    age: Quantity | None = duration(None, "Reliability at", "An age of interest.", above=0, empty="None")
    component: Name | None = declare(
        None,
        "Use for component",
        "The result offers to link this component's life to the fit.",
        refers_to="components",
        is_target=True,
        empty="None",
    )
    seed: Seed = declare(1, "Seed", "Of the draws that carry the fit's uncertainty into other studies.")


class LifeFitStudy(LifeStudy):
    title = "Life-data fit"
    question = "Which life law fits my failure records?"
    engine = "life_data.study:run_fit"
    kind: Literal["life-fit"] = "life-fit"
    law: FittedLaw = declare("best", "Law", "The best is the one of the five usual laws with the least AICc.")
    shape: Quantity | None = quantity(
        None,
        "Known shape",
        "Of the Weibull law or the wear, from experience.",
        above=0,
        at_most=100,
        empty="Fitted",
    )
    compare: bool = declare(False, "Rank other laws", "Lists them by AICc beside the chosen one.")

    @property
    def takes_shape(self) -> bool:
        return self.law in ("weibull", "constant-wear")

    def idle_fields(self, project: "Project") -> set[str]:
        return set() if self.takes_shape else {"shape", "compare"} if self.law == "best" else {"shape"}


class MixtureStudy(LifeStudy):
    title = "Constant plus wear-out"
    question = "How much of the failure rate is chance and how much wear, given what I believed before?"
    engine = "life_data.mixture:run_mixture"
    kind: Literal["constant-wear"] = "constant-wear"
    exponent: Quantity = quantity(
        1.0, "Wear exponent k", "The hazard is λ (p + (1 − p) × hours ^ k).", above=0, at_most=20
    )
    share: Quantity | None = probability(None, "Known share p", "Of the constant part.", empty="Fitted")
    level: Quantity | None = rate(None, "Known level λ", "The hazard at one hour.", above=0, empty="Fitted")
    prior_failures: Quantity = quantity(
        0.0, "Prior of λ: shape", "Of a gamma law. With a rate of 0 too, the prior is 1/λ.", at_least=0
    )
    prior_time: Quantity = duration(0.0, "Prior of λ: rate", "Of that gamma law.", at_least=0)
    prior_constant: Quantity = quantity(
        1.0, "Prior of p: a", "Of a beta law. 1 and 1 is uniform.", at_least=0.1
    )
    prior_wear: Quantity = quantity(1.0, "Prior of p: b", "Of that beta law.", at_least=0.1)
    links_to: Literal["likelihood", "bayes"] = declare(
        "likelihood", "Component takes", "Which estimates, and whose uncertainty."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        of_level = {"prior_failures", "prior_time"} if self.level is not None else set()
        return of_level | ({"prior_constant", "prior_wear"} if self.share is not None else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if self.share is not None and self.level is not None:
            yield Problem(("level",), "with both p and λ known, nothing is left to fit")


class RepairableStudy(RecordsStudy):
    title = "Repairable history"
    question = "Is it improving or wearing out, and how many failures will come?"
    engine = "life_data.repairable:run_repairable"
    starter = DataTable(
        name="Failure history",
        rows=[*((age, "F") for age in _STARTER_AGES), (4800, "S")],
        notes="Illustrative: the ages of one system at its failures, and its present age.",
    )
    kind: Literal["repairable"] = "repairable"
    system: Name | None = column("System", "Tells the histories of several like systems apart.")
    times_are: Literal["ages", "gaps"] = declare("ages", "Times are", "Since new, or since the row before.")
    observed_until: Quantity | None = duration(
        None, "Observed until", "For systems without a row of status S.", above=0, empty="The last failure"
    )
    forecast_to: Quantity | None = duration(
        None, "Forecast to age", "Of each system.", above=0, empty="A quarter beyond the oldest"
    )
    guess: Quantity | None = quantity(
        None, "Guess of shape β", "Below 1 if it improves, above 1 if it wears.", above=0, empty="No prior"
    )
    guess_deviation: Quantity | None = quantity(
        None, "Its deviation", "The standard deviation of the guess.", above=0, empty="Give a weight"
    )
    guess_weight: Quantity = quantity(
        0.3, "Its weight", "The prior's share of all the evidence.", above=0, at_most=0.9999
    )
    prior_count: Literal["as-observed", "as-published"] = declare(
        "as-observed", "Prior of the count", "The published choice gives forecasts that are too low."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        if self.guess is None:
            return {"guess_deviation", "guess_weight", "prior_count"}
        return {"prior_count"} if self.guess_deviation is None else {"guess_weight"}


AnyRecordsStudy = LifeFitStudy | MixtureStudy | RepairableStudy | DemonstrationStudy | AcceptanceStudy
