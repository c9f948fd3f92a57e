"""`Work`: all that the user has given the Plan tab, as one immutable record, and its history.

Everything on screen, and every download, is derived from the present `Work`. A widget changes
nothing but by handing `History.do` a new one.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from bridge.lab.edits import Edit
from bridge.lab.recipes import base_name

UPLOADED = "your files"
MOST_STEPS = 100


@dataclass(frozen=True)
class Uploads:
    """The uploaded files, and how to read them."""

    files: Mapping[str, bytes] = field(default_factory=dict)
    mends: Mapping[str, bytes] = field(default_factory=dict)
    """The mended copy of a file, by its name."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """What a file is, where the user has overruled the guess."""
    recipe: str | None = None
    """None while the recipe is the draft, which follows the files."""
    options: Mapping[str, str] = field(default_factory=dict)
    """The model, the decimal mark, the order of dates and the encoding, where they are chosen."""

    @property
    def contents(self) -> dict[str, bytes]:
        return {**self.files, **self.mends}


@dataclass(frozen=True)
class Work:
    example: str
    """It is the input unless an uploaded file is."""
    uploads: Uploads = Uploads()
    edits: Mapping[tuple[str, str], Sequence[Edit]] = field(default_factory=dict)
    """By source, which is an example's name or UPLOADED, and table."""

    def with_uploads(self, **changes: object) -> Self:
        return replace(self, uploads=replace(self.uploads, **changes))  # type: ignore[arg-type]

    def with_files(self, files: Sequence[tuple[str, bytes]]) -> Self:
        """Add files. One replaces the file of its name, and a recipe replaces the recipe."""
        added, recipe = {}, self.uploads.recipe
        for name, content in files:
            if name.lower().endswith(".toml"):
                recipe = content.decode("utf-8-sig", errors="replace")
            else:
                added[base_name(name)] = content
        mends = {name: copy for name, copy in self.uploads.mends.items() if name not in added}
        return self.with_uploads(files={**self.uploads.files, **added}, mends=mends, recipe=recipe)

    def without_file(self, name: str, tables: Collection[str]) -> Self:
        """Remove a file, with its mends and the edits of the `tables` that were read from it."""
        own = self.uploads
        if own.files.keys() == {name}:
            return self.without_files()
        rest = {
            part: {key: value for key, value in getattr(own, part).items() if key != name}
            for part in ("files", "mends", "roles")
        }
        return self.with_uploads(**rest).without_edits(UPLOADED, tables)

    def without_files(self) -> Self:
        return replace(self, uploads=Uploads()).without_edits(UPLOADED)

    def edits_of(self, source: str) -> dict[str, Sequence[Edit]]:
        return {table: own for (of, table), own in self.edits.items() if of == source and own}

    def with_edits(self, source: str, table: str, edits: Sequence[Edit]) -> Self:
        return replace(self, edits={**self.edits, (source, table): tuple(edits)})

    def without_edits(self, source: str, tables: Collection[str] | None = None) -> Self:
        gone = {(source, table) for table in (self.edits_of(source) if tables is None else tables)}
        return replace(self, edits={k: own for k, own in self.edits.items() if k not in gone})


class History:
    def __init__(self, first: Work) -> None:
        self.now = first
        self.earlier: list[Work] = []
        self.undone: list[Work] = []

    def do(self, work: Work) -> None:
        if work != self.now:
            self.earlier = [*self.earlier, self.now][-MOST_STEPS:]
            self.now, self.undone = work, []

    def undo(self) -> None:
        if self.earlier:
            self.undone.append(self.now)
            self.now = self.earlier.pop()

    def redo(self) -> None:
        if self.undone:
            self.earlier.append(self.now)
            self.now = self.undone.pop()
