"""Python itself, and numba, are the oracles."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from meantime.compute.kernels import kernel
from meantime.compute.laws.draws import draw, law_table
from meantime.compute.sampling.streams import open_stream
from meantime.compute.translation import machine
from meantime.compute.translation.machine import Translated
from meantime.compute.translation.subset import local_array, unrolled
from meantime.models.laws.distribution import Distribution, Family

SCALE = 2.0
WEIGHTS = np.array([[1.0, 2.0, 3.0], [5.0, 7.0, 11.0]])


class Limits(NamedTuple):
    most: int
    floor: float


def halvings(value: float, limits: Limits) -> tuple[float, int]:
    for count in range(limits.most):
        if not value > limits.floor:
            return value, count
        value /= 2
    return value, -1


def medley(inputs, limits, outputs):
    own, total = local_array(3), 0
    for row in range(len(inputs)):
        x, y = inputs[row, 0], inputs[row, 1]
        for column in unrolled(3):
            own[column] = WEIGHTS[row & 1, column] * x
        rest, count = halvings(abs(x), limits)
        while True:
            total += count
            count -= 1
            if count < 2 or total > 10**6:
                break
        x, y = y, x
        outputs[row, 0] = rest + ~count + SCALE * own[2] - own[0]
        outputs[row, 1] = min(x, y, 1) if -3 < x <= y else max(x, -y)
        outputs[row, 2] = (x != y) + 2 * (not x) + 4 * (x > 0 and y > 0) + 8 * (x >= 1 or y == 0)
        outputs[row, 3] = math.atan(x) * math.expm1(-abs(y)) + math.sqrt(abs(x)) + np.floor(y) ** 2
    return total


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_translated_kernel_gives_python_s_digits():
    special = [0.0, -0.0, 1.0, -3.0, math.inf, math.nan]
    inputs = np.vstack(
        [np.random.default_rng(1).normal(0, 9, (500, 2)), [(a, b) for a in special for b in special]]
    )
    ours, theirs = np.zeros((2, len(inputs), 4))
    assert Translated(medley, {})(inputs, Limits(5, 0.5), ours) == medley(inputs, Limits(5, 0.5), theirs)
    np.testing.assert_array_equal(ours, theirs)


def sample(laws, outputs):
    for row in range(len(outputs)):
        stream = open_stream(7, row)
        for index in range(len(laws)):
            outputs[row, index], stream = draw(laws[index], stream)
    return 0


def test_every_law_draws_as_it_does_under_numba():
    laws = law_table(Distribution(family, 0.4, 0.7, 0.9) for family in Family)
    ours, theirs = np.zeros((2, 20_000, len(laws)))
    Translated(sample, {})(laws, ours)
    kernel(sample)(laws, theirs)
    np.testing.assert_array_equal(ours, theirs)


PAIR = np.dtype([("small", "i4"), ("share", "f8")])


def views_and_whole_numbers(pairs, counts, same, outputs):
    for row in range(len(pairs) - 1, -1, -1):
        pair, own = pairs[row], outputs[row, 1:]
        low, high = (pair.small, 3) if pair.small < 3 else (3, pair.small)
        own[0], own[1], own[2] = pair.small // 4, pair.small % -3, (low, high, 9)[row % 3]
        for count in counts[: row % 4]:
            outputs[row, 0] += count * math.ceil(pair.share)
        counts[0] += 1
        own[3] = same[0]
    return 0


def test_records_slices_tuples_and_two_views_of_one_memory():
    pairs = np.array([(each, each / 3) for each in range(-20, 20)], PAIR)
    ours, theirs = np.zeros((2, len(pairs), 5))
    for run, records, outputs in (
        (Translated(views_and_whole_numbers, {}), pairs, ours),
        (views_and_whole_numbers, pairs.view(np.recarray), theirs),
    ):
        counts = np.array([2, 3, 5])
        run(records, counts, counts.view(np.uint64), outputs)
    np.testing.assert_array_equal(ours, theirs)


def scaled(value):
    return value * SCALE > 1 / (SCALE - SCALE * SCALE)


def test_code_is_kept_by_its_replacements_and_damage_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "cache_folder", lambda: tmp_path)
    assert [Translated(scaled, {"SCALE": scale})(3.0) for scale in (1.0, 2.0)] == [0, 1]
    files = list(tmp_path.glob("*/*"))
    assert len(files) == 2
    files[0].write_bytes(files[0].read_bytes()[:-200])
    monkeypatch.setattr(machine, "_engines", {})
    written = files[1].stat().st_mtime_ns
    assert [Translated(scaled, {"SCALE": scale})(3.0) for scale in (1.0, 2.0)] == [0, 1]
    assert files[1].stat().st_mtime_ns == written


def changes_its_kind(value):
    total = 0
    total += value
    return total


def test_what_would_be_cut_short_is_refused():
    with pytest.raises(TypeError, match="changes its kind"):
        Translated(changes_its_kind, {})(0.5)
