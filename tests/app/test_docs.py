import json
import re

import pytest
from builders import ROOT

import meantime

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_in(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_in(page, "python")], ids=lambda page: page.name
)
def test_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(code_in(page, "python")), names)
    assert "meantime" in names


def test_the_project_in_the_docs_runs():
    (text,) = code_in(ROOT / "docs" / "file-format.md", "json")
    assert meantime.run(meantime.from_dict(json.loads(text))).measures["availability"].value == pytest.approx(
        720 / 728, abs=2e-4
    )


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {
            (page.parent / each).resolve()
            for each in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
        }
        for page in PAGES
    }
    assert [target for found in targets.values() for target in found if not target.exists()] == []
    assert set(PAGES[1:]) <= targets[PAGES[0]]


def test_the_public_api_is_documented():
    text = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    assert [name for name in meantime.__all__ if f"`{name}" not in text] == []
