"""Tries to read an instance, and keeps the errors, warnings and sample values for `inspect`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from bridge.input.reading import Opened
from bridge.models.registry import model_for
from instances.core.errors import INSPECT, Fault, InputError, recording_warnings
from instances.core.rules import Instance
from instances.formats.account import Account, account_of, doubts_in
from instances.reading.contents import different
from instances.reading.extracts import Extract
from instances.replenish.season import Season

SAMPLES = 3
MOST_COLUMNS = 200
"""The maximum number of columns shown for one file."""


@dataclass
class ReadAttempt:
    """One attempt to read an instance. It collects faults and warnings instead of raising them."""

    opened: Opened | None = None
    instance: Instance | None = None
    account: Account = ()
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, opening: Callable[[], Opened], settings: Mapping[str, object]) -> "ReadAttempt":
        attempt = cls()
        with recording_warnings(withheld=True) as messages:
            try:
                attempt.opened = opening()
                attempt.instance = attempt.opened.build(settings)
                attempt.account = account_of(attempt.instance)
                attempt.opened.hints.require_used()
            except InputError as error:
                attempt.faults += error.faults
        attempt.warnings += dict.fromkeys(messages)
        return attempt

    @property
    def found_tables(self) -> bool:
        """Whether every table and column was found. Any faults are then in rows."""
        return self.opened is not None and all(fault.row for fault in self.faults)

    def methods(self) -> list[str]:
        """The methods that do not refuse the instance, or a season's first week."""
        if self.instance is None:
            return []
        instance = self.instance.opening if isinstance(self.instance, Season) else self.instance
        methods = model_for(instance).methods
        return [name for name, method in methods.items() if not method.refusal(instance)]

    def extract(self, table: str) -> Extract | None:
        with suppress(InputError), recording_warnings(withheld=True):
            return self.opened.book[table] if self.opened and table in self.opened.book else None
        return None

    def samples(self) -> dict[str, dict[str, list[str]]]:
        extracts = ((entry.table, self.extract(entry.table)) for entry in self.account)
        return {
            table: {
                title: values
                for part in extract.parts
                for title, values in samples_of(part).items()
            }
            for table, extract in extracts
            if extract
        }

    def comments(self) -> dict[str, list[str]]:
        """Return comments for the drafted TOML recipe, by table name. Each names an unused column
        that could change the plan. The key "" holds the first few errors, which head the file."""
        comments = defaultdict(list)
        for entry in self.account:
            for doubt in doubts_in([] if entry.is_unread else [entry]):
                comments[entry.table].append(f"Doubtful: {doubt[doubt.find('column ') :]}")
        errors = (str(fault).removesuffix(INSPECT) for fault in self.faults[:5])
        return {**comments, "": [f"To settle: {error}" for error in errors]}


def samples_of(extract: Extract) -> dict[str, list[str]]:
    shown = extract.columns[:MOST_COLUMNS]
    return {c.title: [text[:30] for text in different(c.texts[:5000], SAMPLES)] for c in shown}
