"""A hybrid system's histories as work for a GPU."""

import numpy as np

from meantime.compute.backends.gpu import UnsuitableError
from meantime.compute.backends.lanes import Lanes, LaneWork, Own, Share, Summed
from meantime.compute.hybrid.simulator import Simulator
from meantime.compute.hybrid.sums import new_sums, simulate_and_add
from meantime.compute.hybrid.support import DONE, Plan
from meantime.compute.hybrid.totals import Frame, Totals

_TURNS_A_LANE, _MOST_TURNS_A_LANE = 2000, 100_000
_TURNS_OF_A_STEPPED_ONE = 10


def lanes_of(simulator: Simulator, plan: Plan, frame: Frame, turns_a_sample: float) -> LaneWork:
    weight = _TURNS_OF_A_STEPPED_ONE if simulator.generator.needs_steps else 1
    if weight * turns_a_sample > _MOST_TURNS_A_LANE / 4:
        raise UnsuitableError("one sample has too many events for a GPU's short batches")
    count = max(int(_TURNS_A_LANE / weight / turns_a_sample), 1)
    output, kept = simulator.new_output(plan, count), np.zeros(simulator.names["WORK_SIZE"])
    sums = new_sums(frame.ruler, output.curves.copy())

    def collect(lanes: Lanes) -> Totals | None:
        total = lanes.total(sums)
        return (
            Totals(frame, total, lanes.samples)
            if lanes.all_returned(DONE) and np.isfinite(total.moments).all()
            else None
        )

    own = Share.FIRST, Share.COUNT, Own(output), frame.ruler, Summed(sums), np.zeros(1, np.int64)
    arguments = simulator.tables, Own(kept), plan._replace(most_turns=_MOST_TURNS_A_LANE // weight), *own
    return LaneWork(simulate_and_add, arguments, collect, count, replacements=simulator.names)
