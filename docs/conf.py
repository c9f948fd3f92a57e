"""Sphinx's settings for `make docs`. The pages are plain Markdown; this adds their navigation."""

import re
from inspect import isfunction
from pathlib import Path
from typing import Any

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

import evobound

project = "evobound"
release = evobound.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
smartquotes = False
myst_heading_anchors = 4

default_role = "literal"  # a `name` in a docstring is code, as in Markdown
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"evobound {release}"
html_show_copyright = False
html_copy_source = False
html_use_index = html_domain_indices = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _toctree(pages: list[str], caption: str = "") -> str:
    lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}" if caption else "", *pages]
    return "\n".join([*lines, "```", ""])


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the lists in index.md. Each lesson goes under the page on teaching,
    and its answers under the lesson."""
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            source[0] += _toctree(re.findall(r"\]\((.*)\.md\)", section), section.split("\n")[0])
    elif page == "teaching":
        # A forge can show a folder, but a site cannot.
        source[0] = source[0].replace("](lessons/answers)", "](lessons/answers/1-a-first-ga.md)")
        lessons = [f"lessons/{file.stem}" for file in Path(app.srcdir).glob("lessons/*.md")]
        source[0] += _toctree(sorted(lessons, key=lambda name: int(re.findall(r"\d+", name)[0])))
    elif Path(page).parent.name == "lessons":
        source[0] += _toctree([f"answers/{Path(page).name}"])


def _hide_signature(*event: object) -> tuple[str, None] | None:
    """A dataclass lists its fields anyway. Hide its signature if that has private arguments, or a
    default that Sphinx cannot print."""
    kind, signature = event[1], str(event[5])
    return ("", None) if kind == "class" and re.search(r"[( ]_\w+: |<factory>", signature) else None


def _hide_generated_text(*event: Any) -> None:
    """Python gives each field of a named tuple a docstring that says nothing."""
    lines = event[5]
    lines[:] = [line for line in lines if not line.startswith("Alias for field number")]


def _hide_inner_methods(
    app: Sphinx, kind: str, name: str, member: object, *_: object
) -> bool | None:
    """Of a model's records, only the fields and what `Instance` has are public."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    inner = re.match(r"instances\.(?!core)", function.__module__) if isfunction(function) else None
    return True if inner else None


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-skip-member", _hide_inner_methods)
    app.connect("autodoc-process-signature", _hide_signature)
    app.connect("autodoc-process-docstring", _hide_generated_text)
