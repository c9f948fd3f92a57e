"""Reads a program from a PuLP problem, or from an MPS or LP file through HiGHS's readers."""

import gzip
import io
import os
import re
import tempfile
import zlib
from collections import Counter
from pathlib import Path

import highspy
import numpy as np
import pulp

from instances.core.errors import Fault, InputError, listed
from instances.core.matrix import Matrix
from instances.formats.files import MOST_BYTES, file_error, read_bytes
from instances.program.building import accepted
from instances.program.rules import Mip
from milp.modelling.formulation import PULP_4
from milp.modelling.program import matrix_of

ENDINGS = (".mps", ".lp", ".mps.gz", ".lp.gz")
_NOT_LINEAR = "which evobound does not take; write the model with linear constraints and binaries"
_PULP_4_NUMBER = re.compile(rb"\d\.\d{12}e(\d|-\d\s)")
"""PuLP 4 writes `e0` and `e-2`, where PuLP 3 writes `e+00` and `e-02`."""
_SECTIONS = {
    rb"SOS|SETS": "SOS sets",
    rb"QUADOBJ|QMATRIX|QSECTION|QCMATRIX|CSECTION": "quadratic terms",
    rb"INDICATORS": "indicator constraints",
}


def read_program(source: object) -> Mip | None:
    """The program in a PuLP problem or in a solver's file. None for any other kind of source."""
    if isinstance(source, pulp.LpProblem):
        return _from_pulp(source)
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(ENDINGS):
        return _from_file(Path(source)) if os.path.isfile(source) else None
    return None


def _from_pulp(problem: pulp.LpProblem) -> Mip:
    source = f"the PuLP problem '{problem.name}'"
    if problem.has_sos() if PULP_4 else problem.sos1 or problem.sos2:
        raise InputError(Fault(f"has SOS sets, {_NOT_LINEAR}", source))
    # PuLP 3 adds the variable `__dummy`, fixed at 0, to a problem with a constant objective.
    variables = list(problem.variables())
    matrix, constant = matrix_of(problem, variables)
    real = np.array([variable.name != "__dummy" for variable in variables], bool)
    matrix = matrix if real.all() else matrix.part(real, np.ones(len(matrix.row_lower), bool))
    names = [variable.name for variable in variables if variable.name != "__dummy"]
    rows = [row.name or f"_C{number}" for number, row in enumerate(problem.constraints(), 1)]
    maximise = problem.sense == pulp.LpMaximize
    return accepted(Mip(names, _distinct(rows), matrix, constant, maximise), source)


def _distinct(names: list[str]) -> list[str]:
    """Number the constraints that share a name."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _from_file(path: Path) -> Mip:
    content = _content(path)
    ending = ".mps" if ".mps" in path.name.lower()[-7:] else ".lp"
    _require_complete(content, ending, path)
    model = _parsed(content, ending, path)
    lp, kinds = model.lp_, highspy.HighsVarType
    names, types = list(lp.col_names_), list(lp.integrality_)
    if model.hessian_.dim_:
        raise file_error(path, f"has quadratic terms, {_NOT_LINEAR}")
    if semi := [n for n, t in zip(names, types) if t not in (kinds.kContinuous, kinds.kInteger)]:
        raise file_error(path, f"has semi-continuous variables ({listed(semi, 3)}), {_NOT_LINEAR}")
    # PuLP states a maximum only in a comment, which other readers pass over. PuLP 4 then also
    # negates the costs, and PuLP 3 does not. Only their ways of writing a number tell them apart.
    commented = content.startswith(b"*SENSE:Maximize") and b"OBJSENSE" not in content
    negated = commented and _PULP_4_NUMBER.search(content)
    maximise = commented or lp.sense_ == highspy.ObjSense.kMaximize
    sign, sparse = -1 if maximise and not negated else 1, lp.a_matrix_
    integer = np.array([each == kinds.kInteger for each in types] or [False] * len(names), bool)
    columns = np.repeat(np.arange(len(names)), np.diff(sparse.start_))
    matrix = Matrix.of(
        sign * np.array(lp.col_cost_),
        np.array([lp.col_lower_, lp.col_upper_]),
        integer,
        np.array([lp.row_lower_, lp.row_upper_]),
        (np.array(sparse.index_, np.int64), columns, np.array(sparse.value_)),
    )
    rows = [name.replace("HiGHS_R", "row ") for name in lp.row_names_]
    return accepted(Mip(names, rows, matrix, sign * lp.offset_, maximise), str(path))


def _content(path: Path) -> bytes:
    """The file's text in UTF-8, unpacked if it is gzipped."""
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise file_error(path, f"cannot be unpacked: {error}") from None
    if len(content) > MOST_BYTES:
        raise file_error(path, f"unpacks to more than the limit of {MOST_BYTES:,} bytes")
    if not content.isascii():
        try:
            utf_16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
            content = content.decode("utf-16" if utf_16 else "utf-8-sig").encode()
        except UnicodeError:
            content = content.decode("latin-1").encode()
    if b"\0" in content:
        raise file_error(path, "is not text")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _require_complete(content: bytes, ending: str, path: Path) -> None:
    """Refuse what HiGHS's readers would pass over in silence, or not name."""
    last = "ENDATA" if ending == ".mps" else "End"
    if not re.search(rb"\s%s(\s|$)" % last.encode(), content[-100_000:], re.IGNORECASE):
        raise file_error(path, f"has no line '{last}', so it is cut short, or no {ending} file")
    if ending == ".lp":
        return
    for sections, what in _SECTIONS.items():
        if re.search(rb"\n(%s)\b" % sections, content):
            raise file_error(path, f"has {what}, {_NOT_LINEAR}")
    start = content.find(b"\nCOLUMNS") + 1
    section = re.compile(rb"\n[A-Z]+\s*(\n|\Z)").search(content, start)
    end = section.start() + 1 if section else 0
    for found in re.compile(rb"[ \t][A-Za-z]\S* *\n").finditer(content, start, end):
        line = content[content.rfind(b"\n", 0, found.start()) + 1 : found.end()]
        if start and not re.match(rb"\*|.*\s\$", line):
            cause = "does not end in a number, as a line of COLUMNS must"
            raise file_error(path, cause, content.count(b"\n", 0, found.end()))


def _parsed(content: bytes, ending: str, path: Path) -> highspy.HighsModel:
    """Run HiGHS's reader. Where it would ignore a part of the file, that is an error here."""
    solver, log = highspy.Highs(), list[str]()
    solver.setOptionValue("log_to_console", False)
    solver.setOptionValue("small_matrix_value", 1e-12)
    solver.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory(prefix="evobound-") as folder:
        (copy := Path(folder, f"program{ending}")).write_bytes(content)
        try:
            failed = solver.readModel(str(copy)) == highspy.HighsStatus.kError
        except UnicodeError:  # the reader's message was cut in the middle of a character
            failed = True
    causes = [line for line in log if re.match(r"ERROR|WARNING.*(ignored|same name)", line)]
    if failed or causes:
        message = next(iter(causes), "ERROR: no reason was given")
        cause = message.partition(":")[2].strip().splitlines()[0].replace(str(copy), path.name)
        cause = re.sub(r"(: | is )ignored|HighsSparseMatrix User matrix ", "", cause)
        line = re.search(r"\.lp:(\d+):", message)
        raise file_error(path, f"cannot be read: {cause}", line and int(line[1]))
    return solver.getModel()
