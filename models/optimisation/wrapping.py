"""Sweeps and uncertainty: studies that run another at many values of the parameters."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field, StrictBool

from meantime.models.declarations import Name, Problem, Quantity, Unique, declare, figure
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.optimisation.variations import Axis, Spread, Variation
from meantime.models.studies import SampleCount, Seed, Study, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project


def used_parameters(project: "Project", item: Any) -> list[str]:
    from meantime.models.dependencies import needed_by  # it needs the project's class

    needed = needed_by(project, item)
    return [parameter.name for parameter in project.parameters if ("parameters", parameter.name) in needed]


class VaryingStudy(Study):
    topic = Topic.CHANGE
    varies_parameters = True
    varied_field: ClassVar[str]

    seed: Seed = declare(1, "Seed", "The same seed gives the same digits, on any number of threads.")

    @property
    def varied(self) -> tuple[Variation, ...]:
        return getattr(self, self.varied_field)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        used = used_parameters(project, self.changed(**{self.varied_field: ()}))
        for each in self.varied:
            if each.name not in used:
                place = self.varied_field, each.name, "name"
                yield Problem(place, f"nothing in this study depends on {quoted(each.name)}", is_error=False)


class WrappingStudy(VaryingStudy):
    study: Name = declare(..., "Study", "What is run at each set of values.", refers_to="studies")
    inner_samples: SampleCount | None = declare(
        None, "Samples a run", "If that study draws samples.", empty="That study's"
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        if study is None:
            return None
        inner = project.study(study)
        name = inner.study if isinstance(inner, WrappingStudy) else study
        known = project.named("studies").get(name)
        first = [{"name": each} for each in used_parameters(project, known)[:1]] if known else []
        return {"study": name, cls.varied_field: first}

    def shown_fields(self) -> list[str]:
        late = ("inner_samples", "seed", "notes")
        return sorted(super().shown_fields(), key=lambda name: late.index(name) if name in late else -1)

    def model_in(self, project: "Project") -> str | None:
        study: Study | None = self
        for _ in project.studies:  # so that a cycle ends
            if isinstance(study, WrappingStudy):
                study = project.named("studies").get(study.study)
        return None if study is None or isinstance(study, WrappingStudy) else study.model_in(project)


def figures() -> Any:
    return figure(
        (),
        "Figures",
        "Measures by their names in scripts, or expressions of them and of parameters, separated by semicolons.",
        empty="The study's leading ones",
    )


class SweepStudy(WrappingStudy):
    title = "Sweep"
    question = "How do its figures change with one or two parameters?"
    engine = "optimisation.sweep:run_sweep"
    varied_field = "axes"

    kind: Literal["sweep"] = "sweep"
    axes: Annotated[tuple[Axis, ...], Unique] = declare(
        (), "Swept parameters", "One for curves, or two for a heat map too."
    )
    figures: tuple[Quantity, ...] = figures()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if len(self.axes) not in (1, 2):
            yield Problem(("axes",), "choose one or two parameters to sweep")


class UncertaintyStudy(WrappingStudy):
    title = "Uncertainty"
    question = "How far can its figures be off, if parameters are uncertain?"
    engine = "optimisation.uncertainty:run_uncertainty"
    varied_field = "spreads"

    kind: Literal["uncertainty"] = "uncertainty"
    spreads: Annotated[tuple[Spread, ...], Unique] = declare(
        (), "Uncertain parameters", "Each with the law of what it may be."
    )
    carries_links: StrictBool = declare(
        True,
        "Linked parameters",
        "Also vary those that come from studies, such as fits, by their uncertainty.",
    )
    figures: tuple[Quantity, ...] = figures()
    draws: Annotated[int, Field(ge=2, le=10**6, strict=True)] = declare(
        400, "Draws", "How many sets of values to run the study at."
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        """Linked parameters bring their own uncertainty, which a spread would override."""
        values = super().first_values(project, model, study)
        inner = values and project.named("studies").get(values["study"])
        if (
            values
            and inner
            and any(project.named("parameters")[each].study for each in used_parameters(project, inner))
        ):
            values["spreads"] = []
        return values
