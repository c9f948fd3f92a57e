import re
from pathlib import Path

import pytest

from bridge.models.registry import OWN_MODELS

TOP = Path(__file__).parent.parent
LESSONS = sorted((TOP / "docs/lessons").glob("*.md"))
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
PYTHON = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
EXAMPLES = {
    f"{page.name} {number}": code
    for page in PAGES
    for number, (code, _) in enumerate(PYTHON.findall(page.read_text()))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(EXAMPLES[name], names)
    assert {"result", "run", "outcome"} & set(names)


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.stem)
def test_a_lesson_prints_what_it_shows(lesson, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(OWN_MODELS.clear)
    text, names = lesson.read_text(), {"__name__": "__main__"}
    for code, shown in PYTHON.findall(text):
        exec(code, names)
        printed = capsys.readouterr().out
        assert printed == shown or not shown
    assert text.rpartition("\n## ")[2].startswith("Exercises")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [*PAGES, *LESSONS], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
