import math

import pytest

from meantime.ui.results.axis import Axis


@pytest.mark.parametrize("is_logarithmic", [False, True])
@pytest.mark.parametrize(
    ("low", "high"),
    [(0.999_999_1, 0.999_999_8), (2e4, 1e6), (1e-12, 0.3), (1.1e-9, 1.9e-9), (0.93, 1), (3, 17), (1e9, 4e12)],
)
def test_labels_say_where_they_stand_and_have_room(qapp, low, high, is_logarithmic):
    axis, place = Axis("bottom"), math.log10 if is_logarithmic else float
    axis.setLogMode(is_logarithmic)
    spacing, places = axis.tickValues(place(low), place(high), 500)[0]
    labels, span = axis.tickStrings(places, 1, spacing), place(high) - place(low)
    assert [place(float(each.replace(",", ""))) for each in labels] == pytest.approx(
        places, rel=0, abs=1e-6 * span
    )
    assert 2 <= len(labels) <= 500 / 50
