"""The one shape of every result. Plots, tables, CSV and JSON are made from it alone."""

import json
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator

from meantime.models.places import replaced
from meantime.models.project import Project

Array = Annotated[
    np.ndarray,
    PlainValidator(lambda values: np.asarray(values, dtype=float)),
    PlainSerializer(lambda values: values.tolist(), return_type=list[float]),
]
Cell = str | int | float | None
Panel = Literal["curves", "throughput", "optimisation"]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)


class Measure(_Part):
    """One figure. `low` and `high` bound its 95 % interval or numerical error; None if it is exact."""

    value: float
    low: float | None = None
    high: float | None = None
    unit: str = ""
    label: str = ""
    headline: bool = False
    remark: str = ""  # shown in place of "exact" for a figure that has no interval but is not exact
    digits: int = 3  # that such a figure is shown with

    @property
    def half_width(self) -> float:
        return 0.0 if self.low is None or self.high is None else (self.high - self.low) / 2

    @property
    def is_rough(self) -> bool:
        """Whether its interval shows in the first six digits of the figure, or of its distance from 1."""
        return self.half_width > 1e-6 * min(abs(self.value), abs(1 - self.value))


class Plot(_Part):
    """A pair of axes. Curves with the same plot are drawn together."""

    title: str
    x_label: str = "Time (h)"
    y_label: str = ""
    panel: Panel = "curves"
    group: str = ""  # plots of one group are stacked, on one x axis
    y_ticks: tuple[tuple[float, str], ...] = ()
    log_y: bool = False
    log_x: bool = False
    paper: Literal["", "weibull", "normal"] = (
        ""  # y is a probability, on the scale that makes this law straight
    )
    is_drawing: bool = False  # both axes have one scale


class Curve(_Part):
    label: str
    plot: Plot
    x: Array
    y: Array
    low: Array | None = None
    high: Array | None = None
    # A step holds until the next x. A bar runs from its start, or 0, to x. A line breaks at NaN.
    style: Literal["line", "steps", "bars", "points"] = "line"
    start: Array | None = None

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        if any(
            each is not None and each.shape != (self.x.size,)
            for each in (self.x, self.y, self.low, self.high, self.start)
        ):
            raise ValueError("a curve's arrays differ in length")
        return self


class Table(_Part):
    label: str
    columns: list[str]
    rows: list[list[Cell]]
    panel: Panel | None = None  # where it is shown too, besides the Tables dock
    parameters: list[str] = []  # the columns that hold parameters' values, so that a row can be applied


class Field(_Part):
    """Values over a plane: one row of `values` for each x. Fields with the same plot follow each other in time."""

    label: str
    plot: Plot
    x: Array
    y: Array
    values: list[Array]
    is_density: bool = True  # otherwise the colours span all values, and only NaN is left clear


class Overlay(_Part):
    """A value for each component, to colour the diagram by."""

    label: str
    values: dict[str, float]
    elements: dict[str, float] = {}  # by id, for nodes and links that show no component
    is_logarithmic: bool = False


class Replay(_Part):
    """Which of the diagram's nodes are lit from each time on, in the plots and the table of one title."""

    title: str
    times: Array
    lit: list[list[str]]

    def lit_at(self, time: float) -> list[str]:
        return self.lit[max(int(np.searchsorted(self.times, time, "right")) - 1, 0)]


class Proposal(_Part):
    """An edit that a study suggests. The window applies it as one undo step."""

    label: str
    parameters: dict[str, float] = {}
    changes: list[tuple[tuple[str, ...], Any]] = []  # places and their values, as in the file format

    def applied_to(self, project: Project) -> Project:
        return replaced(project, dict(self.changes)).with_parameters(self.parameters)


class Result(_Part):
    study: str = ""
    method: str
    seed: int | None = None
    samples: int | None = None
    seconds: float = 0.0
    device: str = "cpu"
    device_note: str = ""  # why it is not the GPU
    measures: dict[str, Measure] = {}
    curves: dict[str, Curve] = {}
    tables: dict[str, Table] = {}
    fields: dict[str, Field] = {}
    overlays: dict[str, Overlay] = {}
    replay: Replay | None = None
    proposals: list[Proposal] = []
    # Joint draws of some measures from their uncertainty, for studies that use them as parameters.
    draws: dict[str, Array] = {}
    linked: dict[str, float] = {}  # the values that linked parameters had
    warnings: list[str] = []
    project: Any = pydantic.Field(
        default=None, exclude=True, repr=False
    )  # the one that gave it, for its report

    def to_dict(self) -> dict[str, Any]:
        """What `meantime run --json` prints. An infinite number becomes the text "Infinity"."""
        only_for_display: dict[str, Any] = {
            "measures": {"__all__": {"label", "headline", "remark", "digits"}},
            "curves": {"__all__": {"style", "plot", "start"}},
            "fields": {"__all__": {"plot", "is_density"}} if self.fields else True,
            "tables": {"__all__": {"panel", "parameters"}},
            "overlays": True,
            "replay": True,
            "proposals": True,
            "draws": True,
            "linked": True,
            **({} if self.device_note else {"device_note": True}),
        }
        data = json.loads(self.model_dump_json(exclude=only_for_display))
        for name, curve in self.curves.items():
            data["curves"][name] |= {"x_label": curve.plot.x_label, "y_label": curve.plot.y_label}
            if curve.start is not None:
                data["curves"][name]["start"] = curve.start.tolist()
        return data
