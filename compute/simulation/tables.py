"""The tables that the loop for independent components runs on, and the memory that one thread needs for it."""

from typing import NamedTuple

import numpy as np

from meantime.compute.networks.routes import Routes, RouteScratch
from meantime.compute.plants.dispatch import FlowScratch
from meantime.compute.plants.network import FlowNetwork
from meantime.compute.simulation.calendar import Calendar
from meantime.compute.structures.tracking import Gates, GateState

# How the lost share is found: by following the gates at each event, or by solving each new state once.
FOLLOW_GATES, REMEMBER_GATES, REMEMBER_FLOWS = range(3)


class Tables(NamedTuple):
    laws: np.ndarray  # by part: its life and its repair
    inverses: np.ndarray
    tests: np.ndarray  # by part: the interval of proof tests, or 0, and the time of the first
    method: int
    gates: Gates
    routes: Routes
    network: FlowNetwork
    # A state is known by the XOR of the marks of what is not at rest (Zobrist hashing): a row for each
    # part, then three for each tank. The first word finds the memo's slot and the second confirms it,
    # so two states are mistaken for each other with a chance of 2^-64.
    marks: np.ndarray


class Scratch(NamedTuple):
    calendar: Calendar
    failed: np.ndarray
    next_lives: np.ndarray  # of the parts that are failed
    levels: np.ndarray
    conditions: np.ndarray
    paces: np.ndarray
    memo_checks: np.ndarray
    memo: np.ndarray  # rows as `dispatch` writes them
    gates: GateState
    routes: RouteScratch
    flows: FlowScratch
