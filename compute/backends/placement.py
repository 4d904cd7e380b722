"""Where a run's work went, and why."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from meantime.models.project import Project
from meantime.models.studies import Study

if TYPE_CHECKING:
    from meantime.compute.backends.cluster import Cluster


@dataclass
class Placement:
    """Shared by a study and all that it runs."""

    device: str = "cpu"
    note: str = ""  # why it is not the GPU
    warnings: list[str] = field(default_factory=list)
    cluster: "Cluster | None" = None

    def fall_back(self, cause: str, is_fault: bool = False) -> None:
        self.note = cause
        if is_fault and (warning := f"The CPU took over from the GPU: {cause}.") not in self.warnings:
            self.warnings.append(warning)


@dataclass
class Run:
    """The innermost study under way, which is all that a worker needs to prepare the same samples."""

    project: Project
    study: Study
    is_on_worker: bool = False
    has_sampled: bool = False


class WorkPrepared(BaseException):
    """Ends a study on a worker just before it samples, and carries its function of (first, count)."""
