import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.models.registry import OWN_MODELS

TOP = Path(__file__).parent.parent
LESSONS = sorted((TOP / "docs/lessons").glob("*.md"))
OWN_MODEL = TOP / "docs/lessons/6-your-own-model.md"
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
PYTHON = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
RESEARCHER = TOP / "docs/tutorial-researcher.md"
EXAMPLES = {
    f"{page.name} {number}": example
    for page in PAGES
    if page != RESEARCHER
    for number, example in enumerate(PYTHON.findall(page.read_text()))
}
FILE_OR_CONSOLE = re.compile(r"`([\w./-]+)`:\n\n```csv\n(.*?)```|```console\n(.*?)```", re.DOTALL)
"""A file that the reader is told to save, or commands with their output."""


def require_shown(printed, shown):
    """Lines may be wrapped otherwise, and `...` stands for any text."""
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    if shown and not doctest.OutputChecker().check_output(shown, printed, flags):
        pytest.fail(f"The page shows:\n{shown}\nThe product prints:\n{printed}")


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * ("pymoo" in EXAMPLES[n][0])) for n in EXAMPLES],
)
def test_the_python_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (code, shown), names = EXAMPLES[name], {}
    if "pymoo" in code:
        pytest.importorskip("pymoo")
    exec(code, names)
    assert {"result", "run", "outcome"} & set(names)
    require_shown(capsys.readouterr().out, shown)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.name
)
def test_the_commands_print_what_the_page_shows(page, evobound):
    """Follows the page from the top. Commands in `sh` blocks are not run."""
    for name, content, console in FILE_OR_CONSOLE.findall(page.read_text()):
        if name:
            Path(name).write_text(content)
        for step in re.split(r"^\$ ", console, flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            if command.startswith("evobound "):
                finished = evobound(*shlex.split(command)[1:])
                assert finished.status == (3 if "is not valid" in shown else 0), finished.err
                require_shown(finished.out, shown)
            else:
                require_shown(subprocess.check_output(command, shell=True, text=True), shown)


@pytest.mark.slow
def test_the_researchers_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code, shown in PYTHON.findall(RESEARCHER.read_text()):
        exec(code, names)
        assert capsys.readouterr().out == shown
    for file in "report.html", "summary.tex", "instances.tex", "figures", "runs":
        assert (tmp_path / "study" / file).exists()


@pytest.mark.parametrize(
    "lesson",
    [pytest.param(n, marks=[pytest.mark.slow] * ("paper" in n.stem), id=n.stem) for n in LESSONS],
)
def test_a_lesson_and_its_answers_print_what_they_show(
    lesson, tmp_path, monkeypatch, capsys, request
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: sys.modules["matplotlib.pyplot"].close())
    request.addfinalizer(OWN_MODELS.clear)
    text, names = lesson.read_text(), {"__name__": "__main__"}
    for code, shown in PYTHON.findall(text + (lesson.parent / "answers" / lesson.name).read_text()):
        exec(code, names)
        printed = capsys.readouterr().out
        assert printed == shown or not shown
    assert text.rpartition("\n## ")[2].startswith("Exercises")
    assert {each.name for each in tmp_path.glob("*.png")} == set(re.findall(r"!\[.*\((.*)\)", text))


def test_the_notebooks_have_the_pages_code_and_replace_no_work(evobound, tmp_path):
    assert evobound("lessons", "--out", "class").status == 0
    for lesson in LESSONS:
        cells = json.loads((tmp_path / "class" / f"{lesson.stem}.ipynb").read_text())["cells"]
        code = [cell["source"] + "\n" for cell in cells if cell["cell_type"] == "code"]
        assert code[:-1] == [block for block, _ in PYTHON.findall(lesson.read_text())]
        assert not any(re.search(r"\.md\b|\.png\)|```|Answers", cell["source"]) for cell in cells)
    assert evobound("lessons", "--out", "class").status == 0
    (mine := tmp_path / "class/1-a-first-ga.ipynb").write_text("my work")
    assert (evobound("lessons", "--out", "class").status, mine.read_text()) == (2, "my work")


@pytest.mark.slow
def test_a_notebook_runs_in_a_kernel(evobound, tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)  # which importing Streamlit sets
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    evobound("lessons", "--out", "class")
    for path in tmp_path.rglob("*.ipynb"):
        nbformat.validate(nbformat.read(path, 4))
    notebook = nbformat.read(tmp_path / "class/answers/9-the-allocate-paper.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert "the paper's size" in "".join(output.get("text", "") for output in outputs)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page", [*PAGES, *(TOP / "docs/lessons").rglob("*.md")], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
