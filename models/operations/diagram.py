"""A diagram of equipment that is stopped and started as a whole."""

from typing import Self

from pydantic import model_validator

from meantime.models.declarations import declare, require_unique
from meantime.models.diagrams.diagram import Diagram
from meantime.models.laws.kinds import AnyLaw
from meantime.models.operations.resources import Shutdown


class OperatedDiagram(Diagram):
    restart_delay: AnyLaw | None = declare(
        None,
        "Restart delay",
        "After it has stopped altogether, the time until it delivers again.",
        empty="None",
        typical=4,
    )
    shutdowns: tuple[Shutdown, ...] = declare(
        (), "Planned shutdowns", "Stops of the whole system at fixed times."
    )

    @model_validator(mode="after")
    def _shutdowns_differ(self) -> Self:
        require_unique(self.shutdowns, "shutdowns")
        return self
