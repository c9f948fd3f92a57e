"""Read an instance, solve it, and check plans."""

from bridge.catalogue import examples, export, generate, template
from bridge.checking import check
from bridge.fronts import Front, front
from bridge.reading import read
from bridge.result import Result
from bridge.search import Progress
from bridge.seasons import SeasonResult, season
from bridge.solving import Interrupted, solve
from instances import EvoboundWarning, InputError

__all__ = [
    "EvoboundWarning",
    "Front",
    "InputError",
    "Interrupted",
    "Progress",
    "Result",
    "SeasonResult",
    "check",
    "examples",
    "export",
    "front",
    "generate",
    "read",
    "season",
    "solve",
    "template",
]
