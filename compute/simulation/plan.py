"""What both event loops are asked to sample."""

from typing import NamedTuple

# What one sample is.
MISSION, CYCLE, BATCH = range(3)
# Batches follow each other in runs of this many, after one more that is thrown away.
BATCHES_PER_RUN = 8
# A tank that would run dry within rounding of a part's event is taken to last until it.
JUST_BEFORE = 1 - 1e-14


class Plan(NamedTuple):
    mode: int
    seed: int
    length: float  # of a mission or a batch; infinite for a cycle
    max_events: int = 2**62
