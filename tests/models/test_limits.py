"""Each limit of docs/limits.md, at the number that the page gives."""

import io
import json
import re
import zipfile

import pytest
from builders import ROOT, blocks, component, plant, tree

import meantime
from meantime.models import limits
from meantime.models.blocks import diagram, nesting
from meantime.models.checks import require_sound
from meantime.models.expressions import parser
from meantime.models.networks import generators, link_tables
from meantime.models.open_psa import values
from meantime.models.storage import atomic, project_file, xml_file
from meantime.models.structures import common_cause, structure
from meantime.models.structures.logic import structure_of
from meantime.models.tables import grids

_ROWS = re.findall(
    r"^\| (.+) \| ([\d,]+)( MB| GB|) \|$", (ROOT / "docs" / "limits.md").read_text(encoding="utf-8"), re.M
)
STATED = {
    what: int(number.replace(",", "")) * {"": 1, " MB": 2**20, " GB": 2**30}[unit]
    for what, number, unit in _ROWS
}


def stated(start):
    (number,) = (number for what, number in STATED.items() if what.startswith(start))
    return number


def refused(message):
    return pytest.raises(meantime.MeantimeError, match=message)


def made(*models, **more):
    return meantime.from_dict(
        {"format_version": 1, "components": [component("a")], "models": list(models), **more}
    )


@pytest.fixture
def load(tmp_path):
    def loaded(name, text):
        (tmp_path / name).write_text(text)
        return meantime.load(tmp_path / name)

    return loaded


def test_the_page_gives_the_code_s_numbers():
    fields = meantime.Project.model_json_schema()["$defs"]["Component"]["properties"]
    assert list(STATED.values()) == [
        atomic.MAX_FILE_BYTES,
        grids._MOST_UNPACKED_BYTES,
        project_file.MAX_JSON_DEPTH,
        xml_file.MAX_XML_DEPTH,
        xml_file.MAX_XML_ELEMENTS,
        grids.MAX_ROWS,
        grids.MAX_COLUMNS,
        *[limits.MAX_ITEMS] * 4,
        nesting.MAX_NESTING,
        diagram.MOST_COPIES,
        structure.MAX_INPUTS,
        common_cause.MAX_MEMBERS,
        generators.MAX_NODES,
        link_tables._MOST_NODES_IN_MATRIX,
        fields["name"]["maxLength"],
        fields["notes"]["maxLength"],
        parser.MAX_LENGTH,
        parser.MAX_DEPTH,
        values._MOST_NESTING,
    ]


@pytest.mark.parametrize("suffix", [".meantime", ".xml", ".csv", ".graphml"])
def test_a_file_that_is_too_large(tmp_path, suffix):
    with (path := tmp_path / f"huge{suffix}").open("wb") as file:
        file.truncate(stated("any file") + 1)
    with refused(f"huge{suffix}: the file is larger than 256 MB"):
        meantime.load(path)


def test_a_project_too_large_to_open_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(project_file, "MAX_FILE_BYTES", 2**20)
    project = made(parameters=[{"name": f"p{at}", "notes": "x" * 100_000} for at in range(11)])
    with refused("larger than 1 MB and could not be opened again"):
        meantime.save(project, tmp_path / "large.meantime")
    assert list(tmp_path.iterdir()) == []


def test_a_workbook_that_unpacks_to_too_much():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.getinfo("sheet.xml").file_size = stated("a workbook") + 1
    with refused("unpacks to more than 1 GB"):
        grids.grids_in(packed.getvalue())


@pytest.mark.parametrize("field", ["format_version", "notes", "components"])
@pytest.mark.parametrize("beyond", [0, 1, 800, 100_000])
def test_json_that_is_too_deep(load, field, beyond):
    inner = stated("levels of JSON") - 1 + beyond
    text = json.dumps({"format_version": 1, field: "@"}).replace('"@"', "[" * inner + "]" * inner)
    with refused("deep.meantime: ") as error:
        load("deep.meantime", text)
    assert ("more than 100 levels" in str(error.value)) == (beyond > 0)


def test_xml_that_is_too_deep(load):
    depth = stated("levels of XML")
    assert len(list(xml_file.parse_xml(b"<a>" * depth + b"</a>" * depth).walk())) == depth
    with refused("deep.xml: line 10001: elements are nested more than 10,000 deep"):
        load("deep.xml", "<a>\n" * (depth + 1))


def test_xml_with_too_many_elements(load):
    with refused("wide.graphml: the file has more than 5,000,000 elements"):
        load("wide.graphml", "<graphml>" + "<a/>" * stated("elements and comments") + "</graphml>")


def test_a_file_with_too_many_rows_or_columns(load):
    with refused("long.csv: a table may have 5,000,000 rows"):
        load("long.csv", "1\n" * (stated("rows of") + 1))
    assert len(grids.grid_of("1;" * (stated("columns of") - 1) + "1").rows[0].cells) == stated("columns of")
    with refused("wide.csv: row 1: .* 16,384 columns"):
        load("wide.csv", "1;" * stated("columns of") + "1")


def test_a_project_s_table_with_too_many_rows():
    with refused('tables › "Long" › rows: a table may have 5,000,000 rows'):
        made(tables=[{"name": "Long", "headings": ["time"], "rows": [[1.0]] * (stated("rows of") + 1)}])


@pytest.mark.parametrize("collection", ["components", "parameters", "models", "studies"])
def test_too_many_items_are_refused_unread(collection):
    with refused(f"a project may have 500,000 {collection}, and this one has 500,001"):
        meantime.from_dict({"format_version": 1, collection: [None] * (stated("items of") + 1)})


@pytest.mark.parametrize("kind", ["block-diagram", "fault-tree", "network", "plant", "hybrid"])
@pytest.mark.parametrize("what", ["nodes", "links"])
def test_too_many_nodes_or_links_are_refused_unread(kind, what):
    with refused(f"may have 500,000 {what}, and this one has 500,001"):
        made({"name": "Large", "kind": kind, what: [None] * (stated(f"{what} of a diagram") + 1)})


def test_a_table_with_too_many_links(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ITEMS", 4)
    assert len(load("links.csv", "from,to,failure_probability\n" + "a,b,0.1\n" * 4).models[0].links) == 4
    with refused("links.csv: a network may have 4 links, and this one has 5"):
        load("links.csv", "from,to,failure_probability\n" + "a,b,faulty\n" * 5)


def nested(levels, path="S>x>E", separate=False, innermost=None):
    """d0 shows d1 at x and at y, and so on down to a block."""
    models = []
    for level in range(levels):
        inner = {"kind": "subdiagram", "diagram": f"d{level + 1}", "separate": separate}
        models.append(blocks(path, f"d{level}", **{name: inner for name in "xy" if name in path}))
    return [*models, innermost or blocks("S>a>E", f"d{levels}")]


def test_subdiagrams_that_nest_too_deeply():
    deepest = made(*nested(stated("levels of subdiagrams"), "S>x>y>E"))
    assert meantime.check(deepest) == []
    assert len(structure_of(deepest, "d0").events) == 1
    too_deep = made(*nested(stated("levels of subdiagrams") + 1))
    assert meantime.check(too_deep) == ['error: Block diagram "d0": subdiagrams nest more than 100 deep']
    assert require_sound(too_deep, ("models", "d1")) == []


def test_copies_that_double_at_each_level_are_counted_and_not_made():
    # The innermost has 3 nodes, and each level 4 and twice the next: 7·2ⁿ − 4.
    assert meantime.check(made(*nested(16, "S>x>y>E", separate=True))) == []
    project = made(
        *nested(60, "S>x>y>E", separate=True), studies=[{"name": "s", "kind": "exact", "model": "d0"}]
    )
    with refused(
        f'"d43": with its subdiagrams and copies it has {7 * 2**17 - 4:,} nodes, and may have 500,000'
    ):
        meantime.run(project)


def test_copies_in_parallel_and_in_a_plant_count_too():
    hundred = blocks("S>a>E", "d12", a={"kind": "block", "component": "a", "copies": 100})
    models = nested(12, "S>x>y>E", separate=True, innermost=hundred)
    units = {name: {"kind": "package", "name": name, "diagram": "d0", "separate": True} for name in "uv"}
    (problem,) = meantime.check(made(plant("S>u>D S>v>D", **units), *models))
    assert f'Plant "System": with its subdiagrams and copies it has {106 * 2**13 - 4:,} nodes' in problem


def test_too_many_copies_of_a_block():
    block = {"kind": "block", "component": "a", "copies": stated("copies of") + 1}
    (problem,) = meantime.check(made(blocks("S>a>E", a=block)))
    assert "In parallel: must be at most 100, not 101" in problem


def test_logic_with_too_many_inputs():
    builder = structure.StructureBuilder()
    builder.any_of([structure.FALSE] * stated("inputs of"))
    with refused("its logic has more than 5,000,000 connections"):
        builder.any_of([builder.event("a")])


def test_too_many_members_of_a_group():
    members = [component(f"c{at}", group="g") for at in range(stated("members of") + 1)]
    assert meantime.check(made(components=members, groups=[{"name": "g"}])) == []
    (problem,) = meantime.check(made(components=members, groups=[{"name": "g", "model": "alpha-factor"}]))
    assert "takes at most 12 members, not 13" in problem


def test_networks_that_are_too_large_to_generate_or_to_write_as_a_matrix():
    with refused("3 to 100,000 nodes"):
        meantime.load(f"ring:{stated('nodes of a generated') + 1}")
    project = meantime.load(f"ring:{stated('nodes of a network') + 1}")
    with refused("A matrix can hold 3,000 nodes"):
        link_tables.matrix_rows(project, project.models[0], [])


def test_transfers_nest_deeper_than_python_s_stack():
    trees = [tree(f"t{level}", top=None, g="or a") for level in range(1200)]
    for level, each in enumerate(trees[:-1]):
        each["nodes"].append({"id": "next", "kind": "transfer", "tree": f"t{level + 1}"})
        each["links"].append({"id": "down", "source": "next", "target": "g"})
    project = made(*trees)
    assert meantime.check(project) == []
    assert len(structure_of(project, "t0").events) == 1


@pytest.mark.parametrize(
    ("what", "field", "text", "message"),
    [
        ("characters of a name", "name", lambda size: "x" * size, "at most 200 characters"),
        ("characters of a note", "notes", lambda size: "x" * size, "at most 100000 characters"),
        ("characters of an expression", "value", lambda size: "1".ljust(size), "longer than 4000 characters"),
        ("levels of an expression", "value", lambda size: "1" + "+1" * size, "more than 150 levels"),
    ],
)
def test_texts_that_are_too_long(what, field, text, message):
    made(parameters=[{"name": "p", field: text(STATED[what])}])
    with refused(f"{field}: .*{message}"):
        made(parameters=[{"name": "p", field: text(STATED[what] + 1)}])


def test_an_open_psa_expression_that_is_too_deep(load):
    def file_with(levels):
        value = "<abs>" * levels + '<float value="0.1"/>' + "</abs>" * levels
        return f"""<opsa-mef><define-fault-tree name="t"><define-gate name="g"><event name="a"/></define-gate>
            <define-basic-event name="a">{value}</define-basic-event></define-fault-tree></opsa-mef>"""

    assert meantime.check(load("tree.xml", file_with(stated("levels of an expression in")))) == []
    with refused("line 2: the expression has more than 50 levels"):
        load("tree.xml", file_with(stated("levels of an expression in") + 1))


def test_hints_at_misspelt_names_thin_out_in_a_large_project():
    """Each compares a name with every parameter."""

    def hints(count):
        parameters = [{"name": f"life_{at}"} for at in range(count)]
        components = [component(f"c{at}", f"lief_{at}") for at in range(count)]
        problems = meantime.check(made(parameters=parameters, components=components))
        assert len(problems) == count
        assert f'"c{count - 1}", Life, Mean' in problems[-1]
        return sum("did you mean" in problem for problem in problems)

    assert hints(20) == 20
    assert 0 < hints(1000) < 10
