"""Reads public benchmark files: detects the format, and selects one of the file's instances."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from instances.core.errors import InputError, unknown, warn
from instances.formats.files import file_error, is_workbook, read_bytes, read_text
from instances.formats.sheets import Book, Sheet

Sheets = Mapping[str, Sheet]


class Words:
    """A cursor over a file's words, which are split at spaces and commas, with line numbers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.words: list[str] = []
        self.lines: list[int] = []
        self.layout: list[list[str]] = []
        """The words of the first three non-empty lines, used to recognise the format."""
        for number, line in enumerate(read_text(path).splitlines(), 1):
            words = line.replace(",", " ").split()
            self.words += words
            self.lines += [number] * len(words)
            if words and len(self.layout) < 3:
                self.layout.append(words)
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.words) - self.at

    @property
    def line(self) -> int:
        return self.lines[min(self.at, len(self.lines) - 1)] if self.lines else 1

    def begins(self, *widths: int) -> bool:
        """Whether the first non-empty lines have `widths[0]`, `widths[1]`, ... words."""
        return tuple(len(words) for words in self.layout[: len(widths)]) == widths

    def take(self, count: int, what: str) -> tuple[list[str], list[int]]:
        """Return the next `count` words and their line numbers. `what` names them in an error."""
        if count > self.left:
            self.at = len(self.words)
            raise self.error(f"the file ends before all of {what}")
        self.at += count
        return self.words[self.at - count : self.at], self.lines[self.at - count : self.at]

    def word(self, what: str) -> str:
        return self.take(1, what)[0][0]

    def count(self, what: str) -> int:
        word = self.word(what)
        if not (word.isascii() and word.isdigit() and len(word) < 10):
            self.at -= 1
            raise self.error(f"expected {what}, and found '{word[:40]}'")
        return int(word)

    def error(self, cause: str) -> InputError:
        return file_error(self.path, cause, self.line)


@dataclass(frozen=True)
class Format:
    """A benchmark file format. `parse` returns one function per instance, to build its sheets."""

    name: str
    looks_like: Callable[[Words], bool]
    parse: Callable[[Words], Sequence[Callable[[], Sheets]]]


def is_benchmark(path: Path) -> bool:
    """Whether a file looks like a benchmark: it starts with numbers, or as `NAME n 50 c`."""
    words = read_bytes(path, 200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").split()
    numbers = (
        len(words) > 0
        and words[0].isdigit()
        and all(b"," not in w and b";" not in w for w in words)
    )
    named = sum(word[:1].isalpha() for word in words[:4]) > 1
    return not is_workbook(path) and (
        (numbers and not named) or (words[1:2] == [b"n"] and words[3:4] == [b"c"])
    )


def read_public(
    path: Path, formats: Sequence[Format], name: str | None = None, index: int | None = None
) -> Book:
    """Read the instance at `index`, from 0, of a benchmark file. `name` forces a format."""
    words = Words(path)
    if name is not None:
        candidates = [known for known in formats if known.name == name]
        if not candidates:
            raise InputError(unknown("format", name, (known.name for known in formats)))
    else:
        candidates = [known for known in formats if known.looks_like(words)]
    parsed, errors = {}, []
    for known in candidates or formats:
        words.at = 0
        try:
            makers = known.parse(words)
            if words.left:
                raise words.error(f"the file goes on past the end of its {known.name} data")
            parsed[known.name] = makers
        except InputError as error:
            errors.append((words.at, error))
    if len(parsed) > 1:
        cause = f"fits the formats {' and '.join(parsed)}; choose one with --format"
        raise file_error(path, cause)
    if not parsed and candidates:
        raise max(errors, key=lambda failure: failure[0])[1]
    if not parsed:
        names = ", ".join(known.name for known in formats)
        cause = f"is not a .csv, .xlsx or .json file, nor in a benchmark format ({names})"
        raise file_error(path, cause)
    (makers,) = parsed.values()
    return Book(str(path), makers[_pick(path, len(makers), index)]())


def _pick(path: Path, count: int, index: int | None) -> int:
    if count == 0:
        raise file_error(path, "holds no instance")
    if index is None and count > 1:
        warn(f"{path} holds {count} instances; this is the first. --index takes 0 to {count - 1}")
    if index is not None and not 0 <= index < count:
        raise file_error(path, f"has no instance {index}; --index takes 0 to {count - 1}")
    return index or 0
