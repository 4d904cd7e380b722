"""A diagram of equipment that is stopped and started as a whole."""

from typing import Annotated

from meantime.models.declarations import Unique, declare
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
    shutdowns: Annotated[tuple[Shutdown, ...], Unique] = declare(
        (), "Planned shutdowns", "Stops of the whole system at fixed times."
    )
