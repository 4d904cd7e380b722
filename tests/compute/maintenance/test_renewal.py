import numpy as np
import pytest
from builders import column
from pytest import approx
from scipy import optimize, stats

import meantime
from meantime.compute.maintenance.renewal.budget import Cost, risk_of_overrun
from meantime.models.errors import MeantimeError

from .cases import changed, values

CASES = ("likely", "uncertain", "likely-budget", "uncertain-budget")


def run(study, parameters=None, **fields):
    return meantime.run(changed("pipe-renewal", study, **fields), parameters=parameters)


def months(study, parameters=None, **fields):
    return run(study, parameters, **fields).measures["renewal_months"].value


@pytest.mark.parametrize(
    ("district", "ages", "costs", "rolling"),
    [
        (1, [228, 234, 226, 214], [21660.9, 22886.8, 21663.6, 23191.8], [216, 207]),
        (2, [202, 204, 179, 167], [29124.9, 28846.5, 29762.7, 30488.2], [175, 167]),
    ],
)
def test_the_four_cases(district, ages, costs, rolling):
    names = [f"district-{district}-{case}" for case in CASES]
    assert [months(name) for name in names] == ages
    assert [run(name).measures["yearly_cost"].value for name in names] == approx(costs, abs=0.5)
    assert [months(name, window="rolling") for name in names[2:]] == rolling


def test_variants_of_the_data():
    assert [months(f"district-1-{case}", {"renewal_1": 375_000}) for case in CASES] == [236, 238, 226, 214]
    assert months("district-2-uncertain-budget", {"level_2": 0.00134}) == 177


@pytest.mark.parametrize(
    ("case", "worst", "at_thirty", "most"),
    [("likely-budget", 0.90735, 0.935156, 31.2413), ("uncertain-budget", 0.93372, 0.811862, 26.9297)],
)
def test_chances(case, worst, at_thirty, most):
    result = run(f"district-1-{case}")
    assert result.measures["chance"].value == approx(worst, abs=1e-4)
    assert result.measures["most_failures"].value == approx(most, abs=1e-3)
    assert column(result.tables["budget"], "Chance, if so many are expected")[30] == approx(
        at_thirty, abs=1e-6
    )
    assert "budget decides" in result.warnings[0]


def test_credibility():
    found = column(run("district-1-uncertain-budget").tables["budget"], "Credibility, if so many occur")
    assert [found[count] for count in (27, 30, 50, 87)] == approx([1, 0.838915, 0.286689, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("failures", "cost", "budget", "paid"), [(2, 0.1, 0.3, 3), (9000, 2, 18_101, 9050), (1, 5, 0, 0)]
)
def test_a_known_cost_gives_the_poisson_tail(failures, cost, budget, paid):
    assert risk_of_overrun(failures, Cost.of([cost]), budget) == approx(stats.poisson.sf(paid, failures))


@pytest.mark.parametrize("trend", ["power-law", "exponential"])
@pytest.mark.parametrize("start", [0, 8])
def test_fits_maximise_the_likelihood(trend, start):
    ages = meantime.load("pipe-renewal").table("Breaks").numbers("age")

    def loss(point):
        a, b = np.exp(point)
        if trend == "power-law":
            return a * (15.75**b - start**b) - np.log(a * b * ages ** (b - 1)).sum()
        return a / b * (np.exp(15.75 * b) - np.exp(start * b)) - (np.log(a) + b * ages).sum()

    best = optimize.minimize(loss, [-3, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    result = run("from-records", trend=trend, recorded_from=f"{start} yr")
    assert values(result, "level", "growth") == approx(np.exp(best.x), rel=1e-4)


def test_an_asset_that_improves_is_kept_to_its_longest_life():
    result = run("district-1-likely", growth=0.8)
    assert result.measures["renewal_years"].value == 25
    assert "longest life decides" in result.warnings[0]


@pytest.mark.parametrize(
    ("study", "fields", "message"),
    [
        (
            "district-1-likely-budget",
            {"level": 900, "growth": 1},
            "Yearly budget: no renewal age is feasible",
        ),
        ("district-1-likely", {"repair_cost": (3, 2, 1)}, "Repair cost: give one figure, or three"),
        ("from-records", {"recorded_until": "12 yr"}, r'row \d+, column "age"'),
        ("from-records", {"age_column": "date"}, 'no column "date"'),
    ],
)
def test_refusals(study, fields, message):
    with pytest.raises(MeantimeError, match=message):
        run(study, **fields)
