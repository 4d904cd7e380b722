"""What is generated for each model, here for one without anything. `loop.py` is written against these names.

All of a history's numbers are in one array, `w`, and the capital names say where. `c` holds the model's constants.
"""

import numpy as np

VARIABLES = STATES = SWITCHES = LINKS = OBSERVERS = NUMBERS = WATCHED = FAULT = WORK_SIZE = 0
Y = ON = FLAG = WAS_ZERO = EXCESS = LEVEL = LEAN = SPEED = GROWTH = AT_BOUND = DRIVE = LEFT = DRAWN = 0
SEEN = SEEN_SLOPE = BEFORE = SUM = START = ORIGIN = K = SIZE_OF = 0
NEEDS_STEPS = HAS_BRANCHES = HAS_TOP_EVENTS = IS_SMALL = CAN_REST = False
KINDS: tuple[int, ...] = ()  # by link
SOURCES: tuple[int, ...] = ()  # a state, or -1
TARGETS: tuple[int, ...] = ()
FROM_NODES: tuple[int, ...] = ()
TO_NODES: tuple[int, ...] = ()
HAS_WEIGHT: tuple[int, ...] = ()
IS_INITIAL: tuple[int, ...] = ()  # by state
CLOSED: tuple[int, ...] = ()  # by variable: 1 if it has a closed form
DISTURBS: tuple[int, ...] = ()  # 1 if it has a closed form, and something that is integrated follows it
BOUNDED: tuple[int, ...] = ()
SWITCH_VARIABLES: tuple[int, ...] = ()  # -1 for a switch that must be searched for
OBSERVER_TOTALS: tuple[int, ...] = ()  # where in `w`
OBSERVER_KINDS: tuple[int, ...] = ()
OBSERVER_VARIABLES: tuple[int, ...] = ()


def settle(w: np.ndarray, c: np.ndarray) -> None:
    """Sets the switches, and all that holds until the next event."""


def derive(w: np.ndarray, c: np.ndarray, into: int) -> None:
    """The derivatives of the variables, the hazard and the integrals."""


def watch(w: np.ndarray, c: np.ndarray) -> None:
    """The excess of each switch that must be searched for."""


def observe(w: np.ndarray, c: np.ndarray) -> None:
    """The values of the observers that are taken at one time."""


def reset(w: np.ndarray, c: np.ndarray, link: int) -> None:
    """A transition's resets."""
