"""Read an instance, solve it, check plans, and compare methods."""

from bridge.catalogue import examples, export, generate, template
from bridge.checking import check
from bridge.chromosomes import breeding
from bridge.editing import tables
from bridge.fronts import Front, front
from bridge.inspection import Inspection, inspect
from bridge.own_models import register
from bridge.papers.reproducing import Reproduction, reproduce
from bridge.reading import read
from bridge.result import Result
from bridge.search import Progress
from bridge.seasons import SeasonResult, season
from bridge.solving import Interrupted, solve
from bridge.studies.comparing import compare
from bridge.studies.comparison import Comparison
from bridge.studies.tuning import Tuning, tune
from instances import EvoboundWarning, InputError

__all__ = [
    "Comparison",
    "EvoboundWarning",
    "Front",
    "InputError",
    "Inspection",
    "Interrupted",
    "Progress",
    "Reproduction",
    "Result",
    "SeasonResult",
    "Tuning",
    "breeding",
    "check",
    "compare",
    "examples",
    "export",
    "front",
    "generate",
    "inspect",
    "read",
    "register",
    "reproduce",
    "season",
    "solve",
    "tables",
    "template",
    "tune",
]
