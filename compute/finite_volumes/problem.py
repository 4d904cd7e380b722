"""A study's system made ready for a mesh, with the limits and doubts that all such studies share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.chain import Chain
from meantime.compute.finite_volumes.dynamics import Dynamics
from meantime.compute.finite_volumes.figures import Figure, Solution, figures_of, timeline_of
from meantime.compute.finite_volumes.implicit import Stationary, Transient
from meantime.compute.finite_volumes.mesh import Mesh
from meantime.compute.finite_volumes.points import OUTSIDE
from meantime.compute.finite_volumes.refinement import FEWEST_LEVELS, LEVELS
from meantime.compute.finite_volumes.skeleton import Skeleton, TooManyCellsError
from meantime.compute.hybrid.from_plant import as_hybrid
from meantime.compute.hybrid.studies import require_long_run
from meantime.compute.laws.functions import corners
from meantime.models.errors import LimitError, MeantimeError, quoted
from meantime.models.finite_volumes.studies import MeshStudy
from meantime.models.hybrid.system import HybridSystem
from meantime.models.laws.distribution import Family
from meantime.models.plants.plant import Plant
from meantime.models.project import Project

BYTES_PER_CELL = 1200
_FEWEST_CELLS_ALONG_AN_AXIS = 3
_MOST_LOST_MASS = 1e-3
_LEAST_LEVEL = LEVELS[FEWEST_LEVELS - 1]


class Problem:
    def __init__(self, project: Project, study: MeshStudy, points: int) -> None:
        self.study, scope, model = study, project.scope(), project.model(study.model)
        system = as_hybrid(project, model, model.name) if isinstance(model, Plant) else model
        assert isinstance(system, HybridSystem)
        self.horizon = None if study.horizon is None else scope(study.horizon)
        self.dynamics = Dynamics(system, scope, self.horizon)
        if self.horizon is None:
            require_long_run(self.dynamics.equations, study.name, "Give the study a mission time")
        self.timeline = timeline_of(self.dynamics, scope, self.horizon, points)
        self.figures = figures_of(self.dynamics, self.timeline)
        self.tolerance, self.megabytes = scope(study.tolerance), scope(study.memory_limit)
        self.most_cells = self.megabytes * 1e6 / BYTES_PER_CELL
        has_corners = any(any(corners(law)) for law in self.dynamics.clocks.values())
        self.has_fronts = has_corners and self.horizon is not None
        if not self.figures:
            raise MeantimeError(f"Study {quoted(study.name)}: an integral or a count has no long run")

    @contextmanager
    def solving(self) -> Iterator[None]:
        """A value that is not finite is looked for where it matters, so numpy need not warn of it."""
        try:
            with np.errstate(all="ignore"):
                yield
        except TooManyCellsError as error:
            dynamics = self.dynamics
            raise LimitError(
                f"Study {quoted(self.study.name)}: with {len(dynamics.equations.states)} states, "
                f"{len(dynamics.flowing)} variables that flow and {len(dynamics.clocks)} delays with an age, the mesh "
                f"needs at least {error.cells * self.megabytes / self.most_cells:,.0f} MB, and the limit is "
                f"{self.megabytes:,.0f} MB. A simulation has no such limit",
                "long-run" if self.horizon is None else "mission",
            ) from None

    def scheme(self, chain: Chain, context: RunContext, keeps_steps: bool = False) -> Stationary | Transient:
        if self.horizon is None:
            return Stationary(chain, context)
        return Transient(chain, self.timeline, context, keeps_steps)

    def mesh(self, context: RunContext) -> Mesh:
        context.report(None, "Choosing the mesh")
        mesh, flowing = Mesh(self.dynamics, self.horizon, self.most_cells, context), self.dynamics.flowing

        def require_room(cells: float) -> None:
            if cells > self.most_cells:
                raise TooManyCellsError(cells)
            context.report(
                None, f"Choosing the mesh, which needs about {cells * BYTES_PER_CELL / 1e6:,.0f} MB"
            )

        def check(skeleton: Skeleton) -> None:
            require_room(mesh.cells(skeleton, _LEAST_LEVEL) * float(_LEAST_LEVEL) ** len(flowing))

        require_room(float(_FEWEST_CELLS_ALONG_AN_AXIS * _LEAST_LEVEL) ** len(flowing))
        quiet = RunContext(stop_flag=context.stop_flag)
        mesh.fit(lambda chain: self.scheme(chain, quiet).solution(), check)
        return mesh

    def lost_mass(self, solution: Solution) -> tuple[float, list[str]]:
        """And a warning, if a fault took it. Too much of it is an error."""
        points, masses = solution.lost
        total, worst = float(masses.sum()), int(masses.argmax())
        if total == 0:
            return total, []
        cause = self.dynamics.why_lost(points, worst)
        if total > _MOST_LOST_MASS:
            advice = ". A variable that grows for ever has no long run" * (
                self.horizon is None and bool(points.ending[worst] == OUTSIDE)
            )
            raise MeantimeError(f"Hybrid system {quoted(self.dynamics.system.name)}: {cause}{advice}")
        return total, [f"A mass of {total:.2g} is lost: {cause}."] * bool(
            points.ending[worst] != OUTSIDE or total > 1e-7
        )

    def allowed_error(self, figure: Figure, value: float) -> float:
        """A figure near its best, such as an availability, is judged by its loss."""
        best = self.horizon if figure.kind == "integral" else 1.0
        is_share = figure.is_probability or figure.kind in ("time-average", "integral")
        size = min(abs(value), best - value) if best and is_share and value <= best else abs(value)
        return max(self.tolerance * size, 1e-11 * abs(value), 1e-14)

    def warnings(self) -> list[str]:
        warnings, dynamics = [], self.dynamics
        shown = {figure.name for figure in self.figures}
        if left_out := [each.name for each in dynamics.system.observers if each.name not in shown]:
            warnings.append(f"An integral or a count has no long run; left out: {', '.join(left_out)}.")
        punctual = sum(law.family == Family.FIXED for law in dynamics.clocks.values())
        punctual += sum(bool(form and form.variable == 0) for form in dynamics.levels)
        if punctual > (self.horizon is None):
            warnings.append(
                "A mesh smears fixed times. If one falls together with another, or with a time at which a figure is "
                "taken, that figure may be off by more than its error. Compare with a simulation."
            )
        return warnings


def lost_share(figure: Figure, solution: Solution, lost: float, value: float) -> float:
    """The most that the lost mass would have added to a figure, if it is like the rest."""
    given = 1.0 if figure.base is None or figure.moment is None else figure.row(solution)[figure.base]
    return lost * max(abs(value), figure.is_probability) / given if given else math.inf
