import json
import os

import jsonschema
import pytest
from builders import ROOT

import meantime
from meantime.models.storage.project_file import FORMAT_VERSION, to_text
from meantime.models.storage.schema import SCHEMA_PATH, project_schema
from meantime.resources import example_paths

GAS = example_paths()["gas-case-4"].read_text(encoding="utf-8")
SCHEMA = jsonschema.Draft202012Validator(json.loads(SCHEMA_PATH.read_text(encoding="utf-8")))


def test_the_shipped_schema_is_current():
    assert json.loads(SCHEMA_PATH.read_text(encoding="utf-8")) == project_schema()
    SCHEMA.check_schema(project_schema())


@pytest.mark.parametrize("name", meantime.examples())
def test_an_example_is_sound_and_saves_unchanged(name):
    text = example_paths()[name].read_text(encoding="utf-8")
    SCHEMA.validate(json.loads(text))
    assert to_text(meantime.load(name)) == text
    assert meantime.check(meantime.load(name)) == []


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_sample_of_each_format_opens_whole_and_runs(version):
    path = ROOT / "tests" / "samples" / f"format-{version}.meantime"
    project, saved = meantime.load(path), json.loads(path.read_text(encoding="utf-8"))
    assert holds(meantime.to_dict(project), saved | {"format_version": FORMAT_VERSION})
    for study in project.studies:
        assert meantime.run(project, study.name).measures


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (GAS[:900].encode(), r"line \d+, column \d+: the file is cut short"),
        (GAS.replace('"value": 7500', '"value": 75 00').encode(), "line 7, .* damaged"),
        (GAS.replace('"format_version": 1', '"format_version": 99').encode(), "newer Meantime"),
        (GAS.encode("latin-1"), "line 6: the file is not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[1]", "not a Meantime project"),
        (GAS.replace("1/2000", "1/(2000").encode(), 'components › "U1" › life › rate: .* ends too soon'),
        (GAS.replace("1/2000", "__import__('os')").encode(), '"U1" › life › rate: .* not allowed'),
        (GAS.replace("3200", "NaN").encode(), '"u1" › capacity: must be a finite number'),
        (GAS.replace('"capacity": 3200', '"capasity": 3200').encode(), '"u1" › capasity: unknown field'),
        (GAS.replace('"mu": 0.5', '"mu": 0.5, "mu": 1').encode(), '"mu" is given twice'),
        (GAS.replace('"name": "U2"', '"name": "U1"').encode(), 'two components are called "U1"'),
        (GAS.replace('"target": "u2"', '"target": "u9"').encode(), '"u9", which is not a node'),
        (GAS.replace('"kind": "tank"', '"kind": "silo"').encode(), 'unknown kind "silo"'),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_file_gets_one_message_and_is_left_alone(tmp_path, content, message):
    path = tmp_path / "bad.meantime"
    path.write_bytes(content)
    with pytest.raises(meantime.MeantimeError, match=f"bad.meantime: .*{message}"):
        meantime.load(path)
    assert path.read_bytes() == content


def test_a_save_that_fails_halfway_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "plant.meantime"
    path.write_text(GAS, encoding="utf-8")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(meantime.MeantimeError, match="cannot be written: No space left"):
        meantime.save(meantime.load("bridge"), path)
    assert path.read_text(encoding="utf-8") == GAS
    assert list(tmp_path.iterdir()) == [path]
