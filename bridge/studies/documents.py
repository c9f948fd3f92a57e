"""Writes a comparison to files: CSV, JSON, Markdown and LaTeX tables, and the HTML report."""

import os
import re
from pathlib import Path

from bridge.studies.comparison import Comparison
from bridge.studies.report import write_comparison_report
from instances.core.rules import Section
from instances.formats.writing import Page, write_csv, write_json, write_text

FILES = (
    *("runs.csv", "summary.csv", "tests.csv", "comparison.json"),
    *("summary.md", "summary.tex", "report.html"),
)
_TEST_COLUMNS = (
    *("instance", "test", "first", "second"),
    *("p", "p_holm", "effect", "effect_kind", "needs"),
)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}"}  # else a preceding \\ takes them as arguments
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"}


def foreign_files(folder: Path) -> list[str]:
    """The user's files in `folder` that a comparison would overwrite. Returns none if the folder
    has a `runs` subfolder, since the files are then taken to be from an earlier comparison."""
    ours = os.path.isdir(folder / "runs")
    return [name for name in FILES if not ours and os.path.exists(folder / name)]


def write_documents(comparison: Comparison, folder: Path) -> None:
    write_csv(folder / "runs.csv", Page.of(comparison._run_rows))
    write_csv(folder / "summary.csv", Page.of(comparison._summary_rows))
    write_csv(folder / "tests.csv", Page(_TEST_COLUMNS, comparison._tests.rows))
    write_json(folder / "comparison.json", comparison.to_dict())
    sections = comparison._sections()
    sentences = [
        _escape_markdown(sentence)
        for sentence in (comparison.finding, comparison._conditions, *comparison.notes)
    ]
    write_text(folder / "summary.md", "\n\n".join([*sentences, *map(_markdown, sections)]) + "\n")
    caption = comparison._conditions + comparison._planless
    write_text(folder / "summary.tex", "\n\n".join(_latex(s, caption) for s in sections) + "\n")
    write_comparison_report(comparison, folder / "report.html")


def _escape_markdown(text: object) -> str:
    return re.sub(r"([\\|*_<>`\[\]])", r"\\\1", " ".join(str(text).split()))


def _markdown(section: Section) -> str:
    lines = [
        f"| {' | '.join(map(_escape_markdown, row))} |" for row in (section.columns, *section.rows)
    ]
    rule = "|" + "---|" * 2 + "--:|" * (len(section.columns) - 2)
    return "\n".join([f"## {section.title}", "", lines[0], rule, *lines[1:]])


def _escape_latex(text: object) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in str(text))


def _latex(section: Section, conditions: str) -> str:
    """A section as a LaTeX table that needs no extra package."""
    head, *rows = (
        " & ".join(map(_escape_latex, row)) + r" \\" for row in (section.columns, *section.rows)
    )
    begin = rf"\begin{{tabular}}{{ll{'r' * (len(section.columns) - 2)}}}"
    body = [begin, r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    caption = rf"\caption{{{section.title}. {_escape_latex(conditions)}}}"
    return "\n".join([r"\begin{table}", r"\centering\small", caption, *body, r"\end{table}"])
