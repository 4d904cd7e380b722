"""Watching readings for a shift, and tracking the hidden state behind them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Unique,
    declare,
    duration,
    formula,
    quantity,
)
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.parameters import Identifier
from meantime.models.studies import Seed, Study, Topic
from meantime.models.tables.data_table import DataTable

if TYPE_CHECKING:
    from meantime.models.project import Project

_SHIFTING = (9.4, 10.8, 9.1, 10.3, 11.0, 9.6, 10.9, 11.4, 12.1, 10.8, 11.9, 12.3)
_WEARING = (0.1, 0.9, 2.3, 2.8, 4.4, 4.9)


class ChartStudy(Study):
    title = "Control chart"
    question = "Have my readings shifted, and how often and how late does the alarm come?"
    topic = Topic.RECORDS
    engine = "monitoring.chart:run_chart"
    kind: Literal["control-chart"] = "control-chart"
    table: Name | None = declare(
        None, "Data table", "Readings in order.", refers_to="tables", empty="Design only"
    )
    reading: Name | None = declare(
        None, "Readings", "The column to watch.", column_of="table", empty="The last"
    )
    chart: Literal["cusum", "shewhart"] = declare("cusum", "Chart", "CUSUM finds small shifts sooner.")
    mean: Quantity = quantity(10.0, "Mean", "Of the readings while all is well.")
    deviation: Quantity = quantity(1.0, "Deviation", "Of one reading.", above=0)
    shift: Quantity = quantity(1.0, "Shift to detect", "In the unit of the readings.", above=0)
    watches: Literal["both-ways", "upwards", "downwards"] = declare(
        "both-ways", "Watches", "For which shifts."
    )
    set_by: Literal["run-length", "false-alarm", "threshold", "level"] = declare(
        "run-length", "Alarm is set by", "The threshold is solved for, unless it is given."
    )
    run_length: Quantity = quantity(
        370.0, "Readings to a false alarm", "On average (ARL0).", above=1, at_most=1e12
    )
    false_alarm: Quantity = quantity(
        0.05, "False-alarm probability", "Of an alarm before the shift.", at_least=1e-10, at_most=0.999
    )
    threshold: Quantity = quantity(4.0, "Threshold h", "In the unit of the readings.", above=0)
    level: Quantity = quantity(
        0.05, "Level α", "A rule of thumb, and not the false-alarm probability.", above=0, at_most=0.999
    )
    change_at: Quantity = quantity(
        25.0,
        "Shift comes at",
        "The number of the first shifted reading.",
        at_least=1,
        at_most=1e6,
        whole=True,
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        return {
            "table": DataTable.of_columns("Readings", {"reading": _SHIFTING}).changed(notes="Illustrative.")
        }

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"run_length", "false_alarm", "threshold", "level"} - {self.set_by.replace("-", "_")}
        return idle if self.table else idle | {"reading"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.table is not None:
            yield from project.table(self.table).missing_columns(reading=self.reading)
        if self.set_by == "false-alarm" and scope(self.change_at) < 2:
            yield Problem(("change_at",), "must be at least 2, or no alarm can be false")


class HiddenVariable(Named):
    title = "Variable"
    separator = "_"
    name: Identifier = declare(..., "Name", "What formulas call it.")
    initial: Quantity = quantity(0.0, "At time 0", "The mean of what is believed of it.", time_power=None)
    initial_deviation: Quantity = quantity(
        0.0, "Its deviation", "Of that belief, which is normal.", at_least=0, time_power=None
    )
    slope: Quantity = formula(0.0, "Change per hour", 'A formula of the variables and "time".')
    noise: Quantity = formula(
        0.0, "Random change", "The standard deviation of its random change in one hour."
    )


class Sensor(Named):
    title = "Sensor"
    column: Name | None = declare(
        None, "Readings", "An empty cell is no reading.", column_of="table", empty="By name"
    )
    reads: Quantity = formula(0.0, "Reads", "A formula of the variables: the reading without its error.")
    error: Quantity = quantity(1.0, "Error", "The standard deviation of a reading.", above=0, time_power=None)


class StateStudy(Study):
    """Hidden variables that drift, and the sensors that read them."""

    topic = Topic.RECORDS
    variables: Annotated[tuple[HiddenVariable, ...], Unique] = declare(
        (), "Hidden variables", "Such as wear."
    )
    sensors: Annotated[tuple[Sensor, ...], Unique] = declare((), "Sensors", "What is measured.")
    step: Quantity | None = duration(None, "Time step", "Of the integration.", above=0, empty="Automatic")
    seed: Seed = declare(1, "Seed", "The same seed gives the same digits.")

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        if isinstance(in_view := project.named("studies").get(study or ""), StateStudy):
            sensors = [each.changed(column=None) for each in in_view.sensors]
            return {"variables": in_view.variables, "sensors": sensors}
        wear, rate = (_free_name(project, each) for each in ("wear", "wear_rate"))
        return {
            "variables": [
                HiddenVariable(name=wear, initial_deviation=0.2, slope=rate, noise=0.01),
                HiddenVariable(name=rate, initial=0.01, initial_deviation=0.003),
            ],
            "sensors": [Sensor(name="reading", reads=wear, error=0.3)],
        }

    def local_names(self) -> list[str]:
        return [each.name for each in self.variables]

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if not self.variables:
            yield Problem(("variables",), "add at least one")
        for name in self.local_names():
            if name in project.named("parameters"):
                yield Problem(("variables", name, "name"), "a parameter has the same name")


def _free_name(project: "Project", name: str) -> str:
    return _free_name(project, f"{name}_now") if name in project.named("parameters") else name


Members = Annotated[int, Field(ge=10, le=10**7, strict=True)]


class TrackingStudy(StateStudy):
    title = "Wear tracking"
    question = "How worn is it, from noisy readings, and how long will it last?"
    engine = "monitoring.tracking:run_tracking"
    kind: Literal["tracking"] = "tracking"
    table: Name | None = declare(None, "Data table", "The readings.", refers_to="tables", empty="None yet")
    time: Name | None = declare(
        None, "Times", "Of the readings, from 0.", column_of="table", empty="The first column"
    )
    method: Literal["particle", "ensemble-kalman", "kalman"] = declare(
        "particle", "Filter", "Kalman's is exact, but only for linear formulas."
    )
    samples: Members = declare(10_000, "Samples", "The particles, or the members of the ensemble.")
    failing: Name | None = declare(None, "Fails when", "This variable.", names_variable=True, empty="Never")
    direction: Literal["rises-to", "falls-to"] = declare("rises-to", "Direction", "Towards the limit.")
    limit: Quantity = quantity(10.0, "Limit", "Where it has failed.", time_power=None)
    ahead: Quantity = duration(1000.0, "Look ahead", "From the last reading.", above=0)

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        values = super().first_values(project, None, None)
        table = DataTable.of_columns("Wear readings", {"time": range(0, 600, 100), "reading": _WEARING})
        return {
            **values,
            "table": table.changed(notes="Illustrative."),
            "failing": values["variables"][0].name,
        }

    def idle_fields(self, project: "Project") -> set[str]:
        return (set() if self.failing else {"direction", "limit"}) | (set() if self.table else {"time"})

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if self.failing is not None and self.failing not in self.local_names():
            yield Problem(("failing",), f"there is no variable {quoted(self.failing)}")
        if self.table is not None:
            table = project.table(self.table)
            yield from table.missing_columns(time=self.time)
            if not self.sensors:
                yield Problem(("sensors",), "add one that says what the readings measure")
            for sensor in self.sensors:
                for problem in table.missing_columns(column=sensor.column or sensor.name):
                    yield Problem(("sensors", sensor.name, "column"), problem.message)


class FilterTrialStudy(StateStudy):
    title = "Filter trial"
    question = "How well would these sensors and each filter follow the hidden state?"
    engine = "monitoring.trial:run_trial"
    kind: Literal["filter-trial"] = "filter-trial"
    readings: Quantity = quantity(
        20.0, "Readings", "The first is at time 0.", at_least=1, at_most=1e6, whole=True
    )
    interval: Quantity = duration(50.0, "Every", "The time between readings.", above=0)
    members: Members = declare(100, "Filter size", "The particles, or the members of the ensemble.")
    samples: Annotated[int, Field(ge=2, le=10**9, strict=True)] = declare(
        200, "Samples", "How many true histories are simulated and tracked."
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if not self.sensors:
            yield Problem(("sensors",), "add at least one")


AnyMonitoringStudy = ChartStudy | TrackingStudy | FilterTrialStudy
