import csv

import pytest
from builders import blocks, component, project

import meantime
from meantime.compute.results.digits import measure_texts
from meantime.compute.results.kept import KeptResult, read_kept, write_kept
from meantime.compute.results.result import Measure


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((0.97271234, 0.9720, 0.9734), ("0.97271", "0.97200 to 0.97340")),
        ((3343.312, 3320.1, 3366.5), ("3,343", "3,320 to 3,366")),
        ((2.41391e-7, 2.3e-7, 2.52e-7), ("2.41e-07", "2.30e-07 to 2.52e-07")),
        ((4097.3, 1312.0, 213_456.0), ("4,100", "1,300 to 210,000")),
        ((0.99962, 0.71, 1.0), ("0.99962", "0.71 to 1.00")),
        ((0.0042, -0.31, 0.32), ("0.00", "-0.31 to 0.32")),
        ((1 - 1.234e-9, None, None), ("0.999999998766", "exact")),
        ((float("inf"), None, None), ("∞", "exact")),
    ],
)
def test_figures_show_the_digits_that_their_interval_supports(numbers, texts):
    assert measure_texts(Measure(value=numbers[0], low=numbers[1], high=numbers[2])) == texts


def test_csv_keeps_names_as_text_and_numbers_whole(tmp_path):
    model = blocks("S>a>E", a={"kind": "block", "component": "=1+1"})
    result = meantime.run(project(model, [component("=1+1")], samples=100))
    sheets = {}
    for path in meantime.export_csv(result, tmp_path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            sheets[path.name] = list(csv.reader(file))
    cells = {cell for rows in sheets.values() for row in rows for cell in row}
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert float(sheets["measures.csv"][1][1]) == result.measures["availability"].value


def test_kept_results_come_back_and_a_damaged_file_costs_only_a_rerun(tmp_path):
    result, path = meantime.run("gas-case-4", samples=20), tmp_path / "gas.meantime"
    write_kept({"mission": KeptResult(result=result, fingerprint="x")}, path)
    assert read_kept(path)["mission"].result.to_dict() == result.to_dict()
    path.with_suffix(".meantime-results").write_text('{"mission": 1')
    assert read_kept(path) == {}
