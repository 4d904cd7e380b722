import math

import numpy as np
import pytest
from builders import column
from pytest import approx
from scipy import optimize

import meantime
from meantime.models.errors import MeantimeError
from meantime.models.tables.data_table import DataTable

from .cases import changed, values


def run(rows=None, **fields):
    project = changed("sensor-drift", "forecast", **fields)
    if rows is not None:
        headings = ("time", "reading", "bound")[: len(rows[0])]
        project = project.changed(tables=(DataTable(name="Readings", headings=headings, rows=rows),))
    return meantime.run(project)


def test_the_example():
    result = run()
    trends = {name: coefficients for name, *coefficients in result.tables["trends"].rows}
    assert trends["Least squares"] == approx([10.054, 0.194], abs=1e-6)
    assert trends["Least squares, at the worst errors"] == approx([10.034, 0.194], abs=1e-6)
    assert trends["Least error bound"] == approx([10.045, 0.2], abs=1e-6)
    assert list(column(result.tables["readings"], "Worst error").values()) == [0.1, -0.1, 0.1, -0.1, 0.1]
    assert values(result, "a0", "a1", "worst_loss") == approx([10.034, 0.194, 0.11832], abs=1e-5)
    assert values(result, "corner_loss", "least_error") == approx([0.11832, 0.065], abs=1e-6)
    assert values(result, "band_low", "band_high") == approx([11.7533, 12.25], abs=1e-4)
    assert values(run(forecast_at=6), "band_low", "band_high") == approx([11.1, 11.3433], abs=1e-4)
    assert values(result, "safe_until", "outside_by") == approx([8.8971, 11.5102], abs=1e-3)


@pytest.mark.parametrize(
    ("trend", "powers"),
    [("line", [0, 1]), ("parabola", [0, 1, 2]), ("cubic", [0, 1, 2, 3]), ("square-root", [0, 0.5])],
)
def test_random_readings_against_direct_solutions(trend, powers):
    random = np.random.default_rng(1)
    times, bounds = random.uniform(0, 5, 20), random.uniform(0.1, 0.3, 20)
    terms = times[:, None] ** powers
    readings = -terms.sum(1) + bounds * random.uniform(-1, 1, 20)
    rows = np.c_[times, readings, bounds].tolist()

    def extreme(time, sign):
        limits = np.r_[readings + bounds, bounds - readings]
        aim = sign * time ** np.array(powers)
        return sign * optimize.linprog(aim, np.r_[terms, -terms], limits, bounds=(None, None)).fun

    limit = -sum(7**power for power in powers)
    result = run(rows, trend=trend, error_column="bound", upper_limit=None, lower_limit=limit, notice=0.5)
    assert values(result, "band_low", "band_high") == approx([extreme(10.0, 1), extreme(10.0, -1)])
    safe, lost, inspection = values(result, "safe_until", "outside_by", "next_inspection")
    assert safe < 7 < lost
    assert [extreme(safe, 1), extreme(lost, -1), inspection] == approx([limit, limit, safe - 0.5])
    best = np.array(values(result, *(f"a{index}" for index in range(len(powers)))))
    nearby = best + 1e-5 * random.normal(size=(500, len(powers)))
    losses = ((np.abs(readings - nearby @ terms.T) + bounds) ** 2).sum(1)
    assert losses.min() > result.measures["worst_loss"].value


def test_units_and_scales_change_nothing():
    rows = [[2000 + time, 1e-9 * value] for time, value in enumerate([10.02, 10.31, 10.38, 10.71, 10.79])]
    result = run(rows, time_unit="years", error=1e-10, upper_limit=12e-9, forecast_at=None)
    assert result.measures["safe_for"].value / 8766 == approx(4.8971, abs=1e-3)


def test_limits_that_are_passed_or_never_met():
    assert "may be outside" in run(upper_limit=10.85).warnings[0]
    assert "is outside" in run(upper_limit=10.5).warnings[0]
    assert run(upper_limit=None, lower_limit=9).measures["safe_until"].value == math.inf


def test_the_least_bound_leaves_one_trend():
    assert values(run(error=0.065), "band_low", "band_high") == approx([12.045, 12.045])


@pytest.mark.parametrize(
    ("rows", "fields", "message"),
    [
        (None, {"error": 0.05}, "Error bound: no line trend .* at least 0.065"),
        (None, {"forecast_at": 2}, "before the last reading"),
        ([[1, 2], [1, 2.1]], {}, "2 different times"),
        ([[1, 2], [2, "high"]], {}, 'row 2, column "reading"'),
        ([[1, 2, 0.1], [2, 2, 0]], {"error_column": "bound"}, 'row 2, column "bound"'),
        ([[-1, 2], [2, 2]], {"trend": "square-root"}, "starts at time 0"),
    ],
)
def test_refusals(rows, fields, message):
    with pytest.raises(MeantimeError, match=message):
        run(rows, **fields)
