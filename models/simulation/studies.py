"""The mission and the long-run study."""

from typing import Literal

from meantime.models.declarations import Quantity, declare, duration
from meantime.models.studies import STRUCTURE_KINDS, CurvePoints, SampleCount, SamplingStudy, StructureStudy


class SimulationStudy(SamplingStudy, StructureStudy):
    model_kinds = (*STRUCTURE_KINDS, "plant", "hybrid")


class MissionStudy(SimulationStudy):
    title = "Mission simulation"
    question = "How does it do from new, over a given time?"
    kind: Literal["mission"] = "mission"
    samples: SampleCount = declare(10_000, "Histories", "How many histories to simulate at most.")
    horizon: Quantity = duration("1 yr", "Mission time", "How long each history lasts.", above=0)
    points: CurvePoints = declare(
        201, "Curve points", "At how many times the curves are recorded. Event times stay exact."
    )


class LongRunStudy(SimulationStudy):
    title = "Long-run simulation"
    question = "How does it do in the long run?"
    kind: Literal["long-run"] = "long-run"
    samples: SampleCount = declare(1_000_000, "Cycles", "How many regeneration cycles to simulate at most.")
    batches: SampleCount = declare(
        2_000, "Batches", "How many batches to simulate at most, if the model has no regeneration point."
    )
    batch_length: Quantity | None = duration(
        None, "Batch length", "Giving a length forces batch means.", above=0, empty="Automatic"
    )
