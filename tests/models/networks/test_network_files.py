import openpyxl
import pytest
from builders import component, network, project

import meantime

pytestmark = pytest.mark.filterwarnings("ignore::meantime.MeantimeWarning")
CLEAN = "from,to,failure_probability\nKöln,Zürich,0.1\nKöln,Zürich,0.25\nZürich,Genève,1e-2\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def run(tmp_path):
    def on(content, name="links.csv", terminals=("Köln", "Genève")):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return meantime.run(tmp_path / name, terminals=terminals).measures["unreliability"].value

    return on


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        SEMICOLONS,
        "sep=;\r\n" + SEMICOLONS.replace("\n", "\r\n"),
        "Our links, as of May\n\n" + SEMICOLONS.replace("\nZ", "\n;;\n\nZ"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace("from,to,failure_probability", " FROM , To ,Failure probability,,").replace(
            "0.25", '"0,25"'
        ),
        CLEAN.replace("0.25", "25 %").replace("Köln,Z", "Ko\u0308ln\xa0,Z", 1),
        "source,target,reliability\nKöln,Zürich,0.9\nKöln,Zürich,0.75\nZürich,Genève,0.99\nKöln,Köln,0.5",
    ],
)
def test_tables_as_people_save_them(run, content):
    assert run(content) == pytest.approx(1 - (1 - 0.025) * 0.99)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (CLEAN.replace("0.25", "0,25"), "row 3 has 4 cells but there are 3 headings"),
        (CLEAN.replace("0.25", "high"), 'row 3, column "failure_probability": "high" is not a number'),
        (CLEAN.replace("0.25", "25"), "row 3, .* from 0 to 1, not 25"),
        (CLEAN.replace("0.25", ""), "row 3: the link has no failure probability"),
        (CLEAN.replace("Zürich,0.25", ",0.25"), 'row 3, column "to": it is empty'),
        (CLEAN.replace("Köln", '"Köln', 1), "row 2: a quotation mark is not closed"),
        (CLEAN.replace("failure_", ""), "could be of failing or of working"),
        ("from;to;mttf\nKöln;Genève;1,500", 'row 2, column "mttf": "1,500" could be 1500 or 1.5'),
        ("a,b\nc,d", 'no row has the headings "from" and "to"'),
        (b"PK\x03\x04junk", "not a sound .xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(run, content, message):
    with pytest.raises(meantime.MeantimeError, match=f"links.csv: .*{message}"):
        run(content)


def test_probabilities_typed_as_integers(run):
    assert run("from,to,reliability\n1,2,1\n2,3,0.9", terminals=[1, 3]) == pytest.approx(0.1)


def test_adjacency_matrices(run):
    assert run("0,1,0\n1,0,1\n0,1,0", terminals=["1", "3"]) == pytest.approx(1 - 0.99**2)
    assert run(",a,b,c\na,,0.1,0.5\nb,,,0.2\nc", terminals=["a", "c"]) == pytest.approx(0.5 * 0.28)


def test_graphml_with_defaults(run):
    text = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="d0" for="edge" attr.name="failure_probability"><default>0.1</default></key>
    <graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"/><edge source="b" target="a"/>
    <edge source="b" target="a" directed="false"><data key="d0">0.5</data></edge></graph></graphml>"""
    assert run(text, "n.graphml", ["a", "b"]) == pytest.approx(0.05)
    with pytest.raises(meantime.MeantimeError, match='line 3: there is no node "b"'):
        run(text.replace('<node id="b"/>', ""), "n.graphml")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".graphml"])
def test_an_export_reads_back_the_same(suffix, tmp_path):
    model = network(
        "s-a=0.1 s-a=pump a>t=0.3 t>s=0.2 s-b=pump b-t", "st", {"a": 0.05}, link_failure_probability=0.4
    )
    model["nodes"][1]["name"] = "=1+1"
    made = project(model, [component("pump", 100, 30)], kind="exact")
    meantime.save(made, path := tmp_path / f"out{suffix}")
    assert meantime.run(path).measures["probability"].value == pytest.approx(
        meantime.run(made).measures["probability"].value
    )
    assert meantime.load(path).models[0].nodes[1].name == "=1+1"
    if suffix == ".xlsx":
        assert {cell.data_type for row in openpyxl.load_workbook(path).active for cell in row} == {"s", "n"}


def test_a_matrix_reads_back_the_same(tmp_path):
    meantime.save(meantime.load("dodecahedron"), path := tmp_path / "out.matrix.csv")
    assert meantime.run(path, terminals=["1", "18"]).measures["unreliability"].value == pytest.approx(
        2.061891098e-6
    )
