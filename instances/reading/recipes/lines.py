"""Finds the line number of each key in a TOML text, since `tomllib` does not report it."""

import re
import tomllib
from collections import Counter

Key = tuple[str | int, ...]
"""The path to a value: names of keys, and positions in lists."""

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"""(?!")|\'\'\'.*?\'\'\'(?!\')|"(?:\\.|[^"\\])*"|'[^']*\''''
    r"""|\#[^\n]*|[\[\]{}=,\n]|[^\s\[\]{}=,\#"']+""",
    re.DOTALL,
)


def lines_of_keys(text: str) -> dict[Key, int]:
    """The line number of each key path. The text must be valid TOML."""
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        tokens, line = [], 1
        for token in _TOKEN.findall(text):
            if not token.startswith("#"):
                tokens.append((token, line))
            line += token.count("\n")
        self._tokens = [("", line), *reversed(tokens)]
        self._lines: dict[Key, int] = {}

    def scan(self) -> dict[Key, int]:
        table: Key = ()
        repeats = Counter[Key]()
        while self._skip("\n"):
            if self._next != "[":
                self._pair(table)
                continue
            repeated, line = self._tokens[-2][0] == "[", self._tokens[-1][1]
            self._skip("[")
            names, table = self._names("]"), ()
            for at, name in enumerate(names, 1):
                table = (*table, name)
                self._lines.setdefault(table, line)
                repeats[table] += repeated and at == len(names)
                if repeats[table]:
                    table = (*table, repeats[table] - 1)
                    self._lines.setdefault(table, line)
            self._skip("]")
        return self._lines

    @property
    def _next(self) -> str:
        return self._tokens[-1][0]

    def _skip(self, *tokens: str) -> str:
        while self._next in tokens:
            self._tokens.pop()
        return self._next

    def _names(self, end: str) -> list[str]:
        text = ""
        while self._next != end:
            text += self._tokens.pop()[0]
        self._tokens.pop()
        names, value = [], tomllib.loads(f"{text} = 0")
        while isinstance(value, dict):
            ((name, value),) = value.items()
            names.append(name)
        return names

    def _pair(self, key: Key) -> None:
        line = self._tokens[-1][1]
        for name in self._names("="):
            key = (*key, name)
            self._lines.setdefault(key, line)
        self._value(key)

    def _value(self, key: Key) -> None:
        self._lines.setdefault(key, self._tokens[-1][1])
        opening, count = self._tokens.pop()[0], 0
        if opening not in ("[", "{"):
            while self._next not in (",", "]", "}", "\n", ""):  # a date may have a time after it
                self._tokens.pop()
            return
        while self._skip(",", "\n") not in ("]", "}"):
            if opening == "[":
                self._value((*key, count))
            else:
                self._pair(key)
            count += 1
        self._tokens.pop()
