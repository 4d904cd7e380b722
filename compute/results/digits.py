"""Figures at the digits that their intervals support."""

import math

from meantime.compute.results.result import Cell, Measure, Result

_EXACT_DIGITS = 7


def _to_place(number: float, place: int) -> str:
    """Rounded to a multiple of 10**place."""
    if not math.isfinite(number) or number == 0:
        return number_text(number)
    size = math.floor(math.log10(abs(number)))
    if -4 <= size < 9:
        return f"{round(number, -place):,.{min(max(-place, 0), 16)}f}"
    return f"{number:.{min(max(size - place, 0), 15)}e}"


def number_text(number: float) -> str:
    if math.isinf(number):
        return "∞" if number > 0 else "−∞"
    if 1000 <= abs(number) < 1e15 and number == round(number):
        return f"{number:,.0f}"
    # Close to 1, the digits that matter come after the nines.
    nines = math.floor(-math.log10(1 - number)) if 0.99 < number < 1 else 0
    return f"{number:,.{min(max(_EXACT_DIGITS, nines + 4), 16)}g}"


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def measure_texts(measure: Measure) -> tuple[str, str]:
    """The value and its interval, to two digits of the interval's half width, or of the figure if it is smaller."""
    value, low, high = measure.value, measure.low, measure.high
    if low is None or high is None:
        rounded = float(f"{value:.{measure.digits}g}") if measure.remark else value
        return number_text(rounded), measure.remark or "exact"
    if math.isinf(high) or math.isinf(low):
        return f"{value:,.3g}", f"{low:,.3g} or more" if math.isinf(high) else f"{number_text(high)} or less"
    if high - low <= 2e-7 * min(abs(value), abs(1 - value)) or high == low:
        return number_text(value), "all digits hold"
    half_width = (high - low) / 2

    def text(number: float, to_one: float = 0.0) -> str:
        # A lopsided interval must not round a life to 0, nor a reliability to 1.
        to_zero = 0.0 if low < 0 < high else abs(number)
        finest = min(each for each in (half_width, to_zero, to_one) if each > 0)
        return _to_place(number, math.floor(math.log10(finest)) - 1)

    return text(value, 1 - value if high <= 1 else 0.0), f"{text(low)} to {text(high)}"


def provenance(result: Result) -> str:
    """How a result was obtained, in one line."""
    parts = [result.method]
    if result.samples is not None:
        parts.append(f"{result.samples:,} samples")
    if result.seed is not None:
        parts.append(f"seed {result.seed}")
    if result.seconds:
        parts.append(f"{result.seconds:.2g} s" if result.seconds < 10 else f"{result.seconds:,.0f} s")
    return " · ".join([*parts, result.device])
