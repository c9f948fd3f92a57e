"""Widgets for choosing tables, columns and rows. Each choice edits the recipe."""

from collections.abc import Callable, Mapping, MutableMapping, Sequence
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from tomlkit import TOMLDocument

from bridge.lab import recipes
from bridge.lab.opening import Opened
from bridge.lab.recipes import inline
from bridge.lab.widgets import bound, literal
from bridge.lab.work import History

Choice = TypeVar("Choice")
Setter = Callable[[TOMLDocument, Choice], None]
"""Writes a widget's value into the recipe."""

NONE = "(none)"
SIZES = ("weight", "volume")
EDGES = ("length", "width", "height")
_STEPS = ("minus", "times", "rename")
_FILTERS = {"keep": "keep only", "drop": "leave out"}


def label(file: Mapping[str, object]) -> str:
    return str(file.get("file")) + (f", sheet '{file['sheet']}'" if file.get("sheet") else "")


def ask(history: History, opened: Opened) -> None:
    """Ask for what the recipe needs before it reads: a table, or the answer to a draft's doubt."""
    sections = recipes.parsed(opened.recipe) or {}
    for table in opened.missing:
        if table == "trucks" and (sizes := _sizes(opened, sections.get("items"))):
            _ask_for_a_truck(history, opened, sizes)
        else:
            st.info(f"Upload a file for the table **{table}**, or pick one below.")
    undecided = [n for n, own in sections.items() if isinstance(own, dict) and "undecided" in own]

    def settle(recipe: TOMLDocument) -> None:
        for table in undecided:
            recipe[table].pop("undecided")

    if undecided:
        st.info("Settle the draft's questions under **Pick tables, columns and rows**, if need be.")
        st.button("Go on with these picks", on_click=_write, args=(history, opened, settle))


def _sizes(opened: Opened, items: object) -> list[str]:
    """The sizes that a truck could have, to go with these items."""
    if opened.model not in ("load", "stow") or not _is_plain(items):
        return []
    assert isinstance(items, dict)
    file = next((each for each in opened.files if each["file"] == items.get("file")), None)
    theirs = {title: ours for ours, title in items.get("columns", {}).items()}
    names = [theirs.get(title, title.casefold()) for title in (file["columns"] if file else ())]
    if opened.model == "stow":
        return [*EDGES, *(name for name in names if name == "weight")]
    usual = [name for name in names if name in SIZES]
    return usual or [name for name in names if name not in opened.columns["items"]][:4]


def _ask_for_a_truck(history: History, opened: Opened, sizes: Sequence[str]) -> None:
    def write() -> None:
        typed = {name: st.session_state[f"truck's {name}"].strip() for name in [*sizes, "count"]}
        row = {"truck": "truck"} | {name: text for name, text in typed.items() if text}
        recipe = recipes.with_rows(opened.recipe, "trucks", [row])
        history.do(history.now.with_uploads(recipe=recipe))

    what = "inner edges" if opened.model == "stow" else "capacity"
    with st.form("truck"):
        st.markdown(
            f"**Give the truck's {what}**, in the items' units, or upload a file of trucks."
        )
        *places, last = st.columns(len(sizes) + 1)
        for place, name in zip(places, sizes):
            place.text_input(f"Truck's {literal(name)}", key=f"truck's {name}")
        last.text_input("How many trucks", "1", key="truck's count", help="Or `unlimited`.")
        st.form_submit_button("Use this truck", on_click=write)


def pick(history: History, opened: Opened) -> None:
    recipe = recipes.parsed(opened.recipe)
    if recipe is None:
        st.caption("Mend the recipe first.")
        return
    for table, fields in opened.columns.items():
        with st.container(border=True):
            section = recipe.get(table, {})
            if _is_plain(section):
                _TablePicker(history, opened, table, section).show(fields)
            else:
                st.markdown(f"**{table}**: change it under Recipe.")


def _write(history: History, opened: Opened, change: Callable[[TOMLDocument], object]) -> None:
    history.do(history.now.with_uploads(recipe=recipes.changed(opened.recipe, change)))


def _is_plain(section: object) -> bool:
    """Whether this section of the recipe is simple enough to edit with drop-down lists. It must
    read one file, join at most one other, and have well-formed keys."""
    if not isinstance(section, dict) or "rows" in section:
        return False
    joins = section.get("join", [])
    if not (isinstance(joins, list) and len(joins) < 2):
        return False
    if not all(isinstance(join, dict) and "file" in join for join in joins):
        return False
    mappings = [section.get(key, {}) for key in ("columns", *_STEPS)]
    mappings += [source.get(key, {}) for source in (section, *joins) for key in _FILTERS]
    ignored = section.get("ignore", [])
    return all(isinstance(each, dict) for each in mappings) and isinstance(ignored, list)


def _put(section: MutableMapping[str, object], key: str, value: object) -> None:
    if value:
        section[key] = value
    else:
        section.pop(key, None)


class _TablePicker:
    """The widgets for choosing one table's source file, joined file, columns and rows."""

    def __init__(
        self, history: History, opened: Opened, name: str, section: Mapping[str, Any]
    ) -> None:
        self._history, self._opened, self._name, self._section = history, opened, name, section
        self._files = {label(file): file for file in opened.files}
        self._entry = next((entry for entry in opened.read if entry["table"] == name), {})
        self._join: Mapping[str, Any] = next(iter(section.get("join", ())), {})

    def show(self, fields: Mapping[str, bool]) -> None:
        """Without `fields`, only the file is chosen."""
        first, second, third, _ = st.columns(4)
        own, other = self._file_of(self._section), self._file_of(self._join)
        self._choose(first, f"**{self._name}**", list(self._files), own, self._set_file)
        if own is None or not fields:
            return
        titles = list(self._files[own]["columns"])
        others = [name for name in self._files if name != own]
        self._choose(second, f"{self._name}: joined to", others, other, self._set_join)
        if other:
            on = self._join.get("on")
            shared = [title for title in self._files[other]["columns"] if title in titles]
            now = on if isinstance(on, str) else None
            self._choose(third, f"{self._name}: joined on", shared, now, self._set_key)
            titles += [title for title in self._files[other]["columns"] if title not in titles]
        used = {**self._entry.get("used", {}), **self._section.get("columns", {})}
        sizes = SIZES if self._name in ("items", "trucks") else ()
        names = list(dict.fromkeys([*fields, *used, *sizes]))
        places = [place for _ in names[::4] for place in st.columns(4)]
        for place, ours in zip(places, names):
            theirs = used.get(ours) or next((t for t in titles if t.casefold() == ours), None)
            text = f"{self._name}: {literal(ours)}{' (required)' if fields.get(ours) else ''}"
            self._choose(place, text, titles, theirs, self._column_setter(ours, theirs))
        ignored = [str(title) for title in self._section.get("ignore", ())]
        if doubtful := list(dict.fromkeys([*self._entry.get("doubtful", ()), *ignored])):
            text = f"{self._name}: doubtful columns that the plan may do without"
            st.multiselect(text, doubtful, **self._bound(text, ignored, self._set_ignored))
        self._show_filters(own, other)

    def _show_filters(self, own: str, other: str | None) -> None:
        """Two lists of values for each column that has a filter, or is chosen to get one."""
        values = {**(self._files[other]["values"] if other else {}), **self._files[own]["values"]}
        chosen = st.columns(4)[0].selectbox(
            f"{self._name}: filter rows by", list(values), None, placeholder="a column"
        )
        sources = {False: self._section, True: self._join}
        filtered = [
            (title, joined)
            for joined, source in sources.items()
            for key in _FILTERS
            for title in source.get(key, {})
        ]
        if chosen and chosen not in dict(filtered):
            filtered.append((chosen, chosen not in self._files[own]["values"]))
        for title, joined in dict.fromkeys(filtered):
            known = self._files[other]["values"] if joined and other else values
            for place, (key, words) in zip(st.columns(2), _FILTERS.items()):
                given = sources[joined].get(key, {}).get(title, [])
                now = [str(each) for each in (given if isinstance(given, list) else [given])]
                text = f"{self._name}: {words} rows whose {'joined ' * joined}{literal(title)} is"
                place.multiselect(
                    text,
                    list(dict.fromkeys([*known.get(title, ()), *now, ""])),
                    format_func=lambda value: value or "(empty)",
                    accept_new_options=True,
                    placeholder="values",
                    **self._bound(text, now, partial(self._set_filter, joined, key, title)),
                )

    def _file_of(self, source: Mapping[str, object]) -> str | None:
        exact = label(source) if label(source) in self._files else None
        alike = (name for name, file in self._files.items() if file["file"] == source.get("file"))
        return exact or next(alike, None)

    def _bound(self, text: str, now: object, setter: Setter[Choice]) -> dict[str, Any]:
        def write(choice: Any) -> None:
            value: Any = None if choice == NONE else choice
            _write(self._history, self._opened, lambda recipe: setter(recipe, value))

        return bound(text, now, write)

    def _choose(
        self,
        place: DeltaGenerator,
        text: str,
        options: Sequence[str],
        now: str | None,
        setter: Setter[str | None],
    ) -> None:
        shown = now if now in options else NONE
        place.selectbox(text, [NONE, *options], **self._bound(text, shown, setter))

    def _source(self, name: str) -> dict[str, object]:
        return {key: self._files[name][key] for key in ("file", "sheet") if self._files[name][key]}

    def _set_file(self, recipe: TOMLDocument, name: str | None) -> None:
        """Keep the section's other keys if the new file has all the old one's columns, as next
        week's export does. Settings are always kept."""
        old, section = self._file_of(self._section), recipe.pop(self._name, {})
        titles = self._files[name]["columns"].keys() if name else set()
        fits = name and (old is None or self._files[old]["columns"].keys() <= titles)
        rest = {key: value for key, value in section.items() if key not in ("file", "sheet")}
        kept = rest if fits or self._name == "settings" else {}
        _put(recipe, self._name, (self._source(name) if name else {}) | kept)

    def _set_join(self, recipe: TOMLDocument, name: str | None) -> None:
        section, own = recipe[self._name], self._files[str(self._file_of(self._section))]["columns"]
        section.pop("join", None)
        kept = {ours: title for ours, title in section.get("columns", {}).items() if title in own}
        _put(section, "columns", inline(kept))
        if name:
            shared = (title for title in self._files[name]["columns"] if title in own)
            section["join"] = recipes.array_of([self._source(name) | {"on": next(shared, "#1")}])

    def _set_key(self, recipe: TOMLDocument, title: str | None) -> None:
        recipe[self._name]["join"][0]["on"] = title or "#1"

    def _set_ignored(self, recipe: TOMLDocument, titles: Sequence[str]) -> None:
        _put(recipe[self._name], "ignore", list(titles))

    def _set_filter(
        self, joined: bool, key: str, title: str, recipe: TOMLDocument, values: Sequence[str]
    ) -> None:
        source = recipe[self._name]["join"][0] if joined else recipe[self._name]
        filters = dict(source.get(key, {}))
        _put(filters, title, list(values))
        _put(source, key, inline(filters))

    def _column_setter(self, ours: str, before: str | None) -> Setter[str | None]:
        def set_column(recipe: TOMLDocument, title: str | None) -> None:
            section = recipe[self._name]
            columns = {
                n: t for n, t in section.get("columns", {}).items() if n != ours and t != title
            }
            ignored = [each for each in section.get("ignore", ()) if each != title]
            # A deselected column must be ignored, or the reader would match it by name again.
            if title is None and before is not None:
                ignored.append(before)
            for step in _STEPS:  # these were for the column before
                rest = {name: by for name, by in section.get(step, {}).items() if name != ours}
                _put(section, step, inline(rest))
            _put(section, "ignore", ignored)
            _put(section, "columns", inline(columns | ({ours: title} if title else {})))

        return set_column
